"""What the firmware imports besides itself: the stand-ins, and the modules frozen into a stock ESP32."""

import os
import ssl
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

from p1dongle import build, syntax
from p1dongle.errors import UserError

UMQTT = "micropython-umqtt.simple==1.3.4"
UMQTT_SHA256 = "b6a2520239e3992c63a7de9370ee9b3d9d27819a90359c521f1c0f7ccab8d12f"
MAX_LIB_MODULES = 500


@cache
def standin_files() -> dict[str, bytes]:
    return build.compile_tree(Path(__file__).parent / "standins", None)


def lib_files(folder: Path, arch: str | None) -> dict[str, bytes]:
    """The modules of a `--lib` folder, compiled, since source would be compiled in the firmware's heap."""
    if not folder.is_dir():
        raise UserError(f"--lib: {folder} is not a folder")
    paths = [path for path in folder.rglob("*") if path.suffix in (".py", ".mpy")]
    if len(paths) > MAX_LIB_MODULES:
        raise UserError(f"--lib: {folder} holds more than {MAX_LIB_MODULES} modules; name a smaller folder")
    files = {}
    for path in sorted(paths):
        name, data = path.relative_to(folder).as_posix(), path.read_bytes()
        try:
            if path.suffix == ".py":
                name, data = name[:-3] + ".mpy", build.compile_source(data, name, arch)
        except UserError:
            pass  # left as source: it matters only if the firmware imports it, and then says why
        files[name] = data
    return files


def umqtt_files() -> dict[str, bytes]:
    source = build.cached(f"umqtt-{UMQTT_SHA256}.py", _download_umqtt)
    return {"umqtt/simple.mpy": build.compile_source(source, "umqtt/simple.py", None)}


def _download_umqtt() -> bytes:
    """pip cannot install this package, but its settings say where to look."""
    from unearth import PackageFinder  # slow to import, and needed once
    from unearth.fetchers import PyPIClient

    pip = _pip_settings()
    hashes = {"sha256": [UMQTT_SHA256]}
    try:
        verify = ssl.create_default_context(cafile=pip["cert"]) if pip.get("cert") else True
        session: Any = PyPIClient(trusted_hosts=pip.get("trusted-host", "").split(), verify=verify)
        finder = PackageFinder(session, index_urls=pip.get("index-url", "").split())  # none gives its default
        for url in pip.get("extra-index-url", "").split():
            finder.add_index_url(url)
        for url in pip.get("find-links", "").split():
            finder.add_find_links(url)
        package = finder.find_best_match(UMQTT).best
        if package is None:
            raise LookupError("the package index cannot be reached, or does not have it")
        with tempfile.TemporaryDirectory() as folder:
            unpacked = finder.download_and_unpack(package.link, Path(folder, "unpacked"), folder, hashes)
            return (unpacked / "umqtt" / "simple.py").read_bytes()
    except Exception as error:  # network, archive and hash errors share no narrower class
        raise UserError(f"cannot fetch {UMQTT} ({error}); name a folder with umqtt/ in --lib") from None


def _pip_settings() -> dict[str, str]:
    listing = subprocess.run([sys.executable, "-m", "pip", "config", "list"], capture_output=True, text=True)
    settings = {}
    for line in listing.stdout.splitlines():
        key, _, value = line.partition("=")
        settings[key.rpartition(".")[2]] = syntax.literal(value)
    for name, value in os.environ.items():  # these win, and serve where there is no pip
        if name.startswith("PIP_"):
            settings[name[4:].lower().replace("_", "-")] = value
    return settings
