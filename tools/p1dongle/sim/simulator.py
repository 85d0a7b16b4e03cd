"""A simulated dongle that can be started and stopped. `controls.py` has what can be done to it."""

import re
import shutil
import tempfile
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from datetime import datetime, timedelta
from pathlib import Path
from typing import Self

from p1dongle import boards
from p1dongle.errors import UserError
from p1dongle.sim import install, interpreter, machine_code, meters
from p1dongle.sim.board import Board
from p1dongle.sim.clock import Clock
from p1dongle.sim.controls import Controls
from p1dongle.sim.esp32 import costs, python_heap
from p1dongle.sim.flash import Flash
from p1dongle.sim.inputs import Replay, TcpSource
from p1dongle.sim.meters.base import Line, Meter
from p1dongle.sim.meters.household import INSTALLED
from p1dongle.sim.state import State
from p1dongle.sim.world import AccessPoint, Supply, World

Firmware = Callable[[str | None], dict[str, bytes]]  # as `build.board_files`
LEAST_HEAP = 32 << 10  # the interpreter itself does not start in less


class Simulator(Controls):
    """docs/simulator.md describes the arguments. The world exists from here on, so it can be
    arranged before `start`, and it stays the same through `stop` and `start` until `close`."""

    def __init__(
        self,
        state: Path | None = None,
        *,
        settings: Mapping[str, object] | None = None,
        meter: str | Meter | None = "dsmr5",
        faults: Iterable[str] = (),
        source: str | None = None,
        line: Line | None = None,
        chip: str = "esp32s3",
        board: str | None = None,
        heap: str | None = None,
        speed: float = 1,
        start_time: datetime | None = None,
        first_tick_ms: int = 0,
        slowdown: float = 1,
        least_garbage: int = 0,
        http_port: int = 0,
        factory_fresh: bool = False,
        networks: Iterable[AccessPoint] | None = None,
        supply: Supply | None = None,
        isolated: bool = True,
        micropython: str | None = None,
        lib: Path | None = None,
        main: str | None = None,
        firmware: bool | Firmware = True,
        record: int = 20_000,
        on_output: Callable[[bytes], None] | None = None,
    ) -> None:
        if heap is not None and not re.fullmatch(r"[1-9]\d*[kKmM]?", heap):
            raise UserError(f"--heap takes a size such as 160K or 2M, not {heap!r}")
        if not 0 < speed <= 1e6:
            raise UserError("--speed must be above 0, and at most a million")
        if start_time and start_time < INSTALLED:
            raise UserError(f"--start must be in {INSTALLED.year} or later")
        model = boards.find(board) if board else None
        if model:
            chip, settings = model.chip, {**model.settings(), **(settings or {})}
        self._interpreter = interpreter.probe(micropython)
        cap = int(heap.rstrip("kKmM")) << {"k": 10, "m": 20}.get(heap[-1].lower(), 0) if heap else None
        if cap and cap < LEAST_HEAP:
            raise UserError("--heap must be at least 32K")
        heap = str(python_heap.interpreter_heap(costs.CHIPS[chip], self._interpreter.bits, cap))
        self._tcp = TcpSource(source) if source and source.startswith("tcp://") else None
        self._running = False
        with ExitStack() as cleanup:
            self._folder = Path(tempfile.mkdtemp(prefix="p1dongle-"))
            cleanup.callback(shutil.rmtree, self._folder, ignore_errors=True)
            self._state = State(state or self._folder / "state")
            cleanup.callback(self._state.close)
            self.flash = Flash(self._state.image)
            cleanup.callback(self.flash.close)
            clock = Clock((start_time or self._state.time).replace(microsecond=0), speed)
            self.world = World(chip, self._state.mac, clock, http_port, record)
            cleanup.callback(self.world.close)
            self.world.on_output = on_output or self.world.on_output
            self.world.first_tick_ms, self.world.isolated = first_tick_ms, isolated
            self.world.least_garbage = least_garbage
            self.world.supply = supply or Supply()
            self.world.wires["rx"].feed_line = line
            self.board = Board(self.world, self.flash, self._interpreter, heap, self._folder)
            cleanup.callback(self.board.close)
            self.board.slowdown = slowdown

            self.set_meter(None if self._tcp else Replay(Path(source), line) if source else meter, faults)
            install.fill_folder(self._folder, self._interpreter, lib, self.world.say)
            (self._folder / "image").symlink_to(self._state.image.resolve())
            named = isinstance(meter, str) and not source and main is None
            implied = meters.needed_settings(str(meter)) if named else {}
            self.provisioned = self._install({**implied, **(settings or {})}, factory_fresh, main, firmware)
            # Without a board's name, the wires go wherever the settings expect them at this start.
            saved = install.saved_settings(self.flash)
            self.world.wiring = boards.wiring(chip, model.settings() if model else saved)
            self.board.chip.gpio.rewire()
            if networks is not None:
                self.world.networks = list(networks)
            elif ssid := saved.get("wifi.ssid"):  # whichever network it is set up for is in range
                self.world.networks = [AccessPoint(ssid, saved.get("wifi.password", ""))]
            self._cleanup = cleanup.pop_all()

    def _install(
        self, settings: Mapping[str, object], factory_fresh: bool, main: str | None, firmware: bool | Firmware
    ) -> dict[str, str]:
        given = {
            key: str(value).lower() if type(value) is bool else str(value) for key, value in settings.items()
        }
        code = {} if main is None else {"main.py": main.encode()}
        if firmware and main is None:
            files = firmware if callable(firmware) else install.firmware_files
            code = files(self._interpreter.arch)
            self.board.machine_code = machine_code.by_module(files(self.board.chip.memory.architecture))
        self.flash.install(code)
        return install.provide_settings(self.flash, given, factory_fresh or main is not None or not firmware)

    def start(self) -> Self:
        """Switch the power on."""
        if not self._interpreter.has_littlefs:
            self.world.say(
                "this MicroPython has no littlefs, so flash wear, size and power cuts are not modelled"
            )
            install.unpack(self.flash, self._folder / "files")
        self.board.start()
        if self._tcp:
            self._tcp.start(self.feed, lambda: self.world.wires["rx"].backlog, self.say)
        self._running = True
        return self

    def stop(self) -> None:
        """Pull the plug. The clock stands still until the next `start`."""
        if self._running:
            self._running = False
            if self._tcp:
                self._tcp.stop()
            self.board.stop()
            self.save_time()
            if not self._interpreter.has_littlefs:
                install.repack(self.flash, self._folder / "files")
                shutil.rmtree(self._folder / "files")

    def save_time(self, margin_s: float = 0) -> None:
        """So that the meter does not go back in time on the next run with this state."""
        self._state.save(self.now + timedelta(seconds=margin_s))

    def close(self) -> None:
        self.stop()
        self._cleanup.close()

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *error: object) -> None:
        self.close()
