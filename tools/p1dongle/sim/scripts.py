"""Keeps a simulated dongle's scripts the same as the files that are being edited."""

from pathlib import Path

from p1dongle.errors import UserError
from p1dongle.scripts.source import MAX_SCRIPTS, Source, read_script
from p1dongle.sim.simulator import Simulator

FOLDER = "/data/scripts"
PIECE = 400  # a whole file in one expression would not fit a small chip's heap
HUB = "sys.modules['firmware.app'].running"
WRITE = "(lambda file: (file.write({data!r}), file.close()))(open({path!r}, {mode!r}))"


class ScriptFiles:
    def __init__(self, paths: list[Path]) -> None:
        self._saved_at = {path: _saved_at(path) for path in paths}
        self._sources = [read_script(path) for path in paths]
        if len({source.name for source in self._sources}) < len(paths):
            raise UserError("two of the scripts have the same name")
        if len(paths) > MAX_SCRIPTS:
            raise UserError(f"a dongle holds at most {MAX_SCRIPTS} scripts")

    def install(self, simulator: Simulator) -> None:
        """Before the start."""
        for source in self._sources:
            simulator.write_file(f"{FOLDER}/{source.name}.py", source.data)

    def reload(self, simulator: Simulator) -> None:
        """Those that have been saved since the last call."""
        for path, before in self._saved_at.items():
            saved_at = _saved_at(path)
            if saved_at not in (before, None):  # an editor may remove the file for a moment
                try:
                    if simulator.evaluate(f"{HUB}.uptime") < 1:
                        continue  # it has yet to judge the version that restarted it
                    _replace(simulator, read_script(path))
                except UserError as error:
                    simulator.say(str(error))
                except (RuntimeError, TimeoutError):
                    continue  # the dongle is starting, or hangs; the next call tries again
                self._saved_at[path] = saved_at


def _saved_at(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


def _replace(simulator: Simulator, source: Source) -> None:
    """As the web call does, which would need the admin password and a network."""
    draft, path = "/data/script.new", f"{FOLDER}/{source.name}.py"
    for start in range(0, len(source.data), PIECE):
        piece = source.data[start : start + PIECE]
        simulator.evaluate(WRITE.format(path=draft, mode="ab" if start else "wb", data=piece))
    simulator.evaluate(f"'scripts' in _board.os.listdir('/data') or _board.os.mkdir({FOLDER!r})")
    simulator.evaluate(f"_board.os.rename({draft!r}, {path!r})")
    simulator.evaluate(f"{HUB}.emit('on_script', {source.name!r}), {HUB}.changed.append('scripts')")
