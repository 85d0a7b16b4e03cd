"""Prepares a run: the code and settings in the flash, and the folder that MicroPython starts from."""

import json
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path

from p1dongle import build, provision
from p1dongle.errors import UserError
from p1dongle.sim import library, rom
from p1dongle.sim.flash import Flash
from p1dongle.sim.interpreter import Interpreter
from p1dongle.sim.world import HOME

PASSWORD = "simulator"
DEFAULT_SETTINGS = {"wifi.ssid": str(HOME.ssid), "wifi.password": HOME.password, "admin.password": PASSWORD}
RESIDENT_STANDINS = ("_board.mpy", "_threads.mpy", "_tls.mpy")
PROVISION = "/data/provision.json"
SETTINGS = "/data/settings.json"

firmware_files = cache(build.board_files)  # tests make hundreds of simulators


def provide_settings(flash: Flash, given: Mapping[str, str], factory_fresh: bool) -> dict[str, str]:
    """Write provision.json. Returns the settings that are new in it, before any hashing."""
    data = flash.files("/data")
    pending = _json_object(data.get(PROVISION))
    saved = _json_object(data.get(SETTINGS)).get("values", {}) | pending
    defaults = (
        {} if factory_fresh else {key: value for key, value in DEFAULT_SETTINGS.items() if not saved.get(key)}
    )
    if saved.get("wifi.ssid"):
        defaults.pop("wifi.password", None)  # an open network has none
    new = defaults | dict(given)
    if new:
        values = pending | provision.parse(f"{key}={value}" for key, value in new.items())
        provision.check_together(saved | values)
        flash.write_files({PROVISION: json.dumps(values, ensure_ascii=False).encode()})
    return new


def saved_settings(flash: Flash) -> dict:
    data = flash.files("/data")
    return _json_object(data.get(SETTINGS)).get("values", {}) | _json_object(data.get(PROVISION))


def fill_folder(folder: Path, interpreter: Interpreter, lib: Path | None, say: Callable[[str], None]) -> None:
    """The stand-ins, and in rom/ the libraries that a board has frozen in."""
    standins = library.standin_files()
    build.write_tree(standins, folder)
    files = library.lib_files(lib, interpreter.arch) if lib else {}
    if not any(name.startswith("umqtt/simple.") for name in files):
        try:
            files |= library.umqtt_files()
        except UserError as error:
            say(f"MQTT will not work: {error}")
    files |= {name: standins[name] for name in RESIDENT_STANDINS}
    build.write_tree(files, folder / "rom")
    build.write_tree(rom.image_files(files, interpreter.arch), folder)


def unpack(flash: Flash, folder: Path) -> None:
    """For an interpreter without littlefs, which gets a plain folder as its root."""
    folder.mkdir()
    build.write_tree({name[1:]: data for name, data in flash.files().items()}, folder)


def repack(flash: Flash, folder: Path) -> None:
    paths = (path for path in folder.rglob("*") if path.is_file())
    flash.write_files(
        {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}, keep_only=()
    )


def _json_object(data: bytes | None) -> dict:
    try:
        value = json.loads(data or b"{}")
    except ValueError:
        return {}  # the firmware has its own way with a damaged file
    return value if isinstance(value, dict) else {}
