"""The 2 MB of NOR flash that hold an ESP32's littlefs, as an image file."""

import mmap
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import Any

from littlefs import LittleFS, LittleFSError, UserContext

from p1dongle.errors import UserError
from p1dongle.sim.esp32.api import Reset

BLOCK_SIZE = 4096
BLOCK_COUNT = 512
# What vfs.VfsLfs2 uses by default. The cache size also bounds the files kept inside a directory.
GEOMETRY = {"read_size": 32, "prog_size": 32, "cache_size": 128, "lookahead_size": 32, "block_cycles": 100}
ERASE_US = 40_000
PROGRAM_US_PER_BYTE = 3


class Flash:
    def __init__(self, path: Path) -> None:
        self.path = path
        if not path.exists():
            draft = path.with_suffix(".new")
            draft.write_bytes(_image_with(()))
            draft.rename(path)
        if path.stat().st_size != BLOCK_SIZE * BLOCK_COUNT:
            raise UserError(f"{path} is not a 2 MB flash image; move it away to start afresh")
        with path.open("r+b") as file:
            self._image = mmap.mmap(file.fileno(), 0)
        self.erases = [0] * BLOCK_COUNT
        self.writes = 0  # programs and erases
        self.cut_at: int | None = None  # the value of `writes` at which the power fails

    def program(self, block: int, offset: int, data: bytes) -> int:
        """Clears bits and never sets them. Returns the microseconds it takes."""
        torn = self._count()
        data = data[: len(data) // 2] if torn else data
        span = slice(block * BLOCK_SIZE + offset, block * BLOCK_SIZE + offset + len(data))
        self._image[span] = (int.from_bytes(self._image[span]) & int.from_bytes(data)).to_bytes(len(data))
        if torn:
            raise Reset("power")
        return len(data) * PROGRAM_US_PER_BYTE

    def erase(self, block: int) -> int:
        torn = self._count()
        size = BLOCK_SIZE // 2 if torn else BLOCK_SIZE
        self._image[block * BLOCK_SIZE : block * BLOCK_SIZE + size] = b"\xff" * size
        self.erases[block] += 1
        if torn:
            raise Reset("power")
        return ERASE_US

    def _count(self) -> bool:
        self.writes += 1
        return self.writes == self.cut_at

    @contextmanager
    def mounted(self, write: bool = False) -> Iterator[LittleFS]:
        """A copy of the file system. It replaces the image only if `write`, and only if all went well."""
        copy = bytearray(self._image)
        files = _littlefs(copy)
        try:
            files.mount()
            yield files
            files.unmount()
        except LittleFSError as error:
            raise UserError(f"the file system in {self.path} is damaged or full: {error}") from None
        if write:
            self._image[:] = copy

    def files(self, folder: str = "/") -> dict[str, bytes]:
        """Every file under a folder, by its path from the root."""
        found = {}
        with self.mounted() as files:
            for parent, folders, names in files.walk("/"):
                if parent == "/" and folder != "/":  # walking the slots takes long
                    folders[:] = [name for name in folders if PurePosixPath(folder).parts[1] == name]
                for path in (PurePosixPath(parent, name) for name in names):
                    if path.is_relative_to(folder):
                        with files.open(str(path), "rb") as file:
                            found[str(path)] = file.read()
        return found

    def write_files(self, contents: dict[str, bytes], keep_only: tuple[str, ...] | None = None) -> None:
        """With `keep_only`, all else in the root is removed first."""
        with self.mounted(write=True) as files:
            for name in files.listdir("/") if keep_only is not None else ():
                if name not in (keep_only or ()):
                    files.remove(name, recursive=True)
            _write(files, contents.items())

    def install(self, code: dict[str, bytes]) -> None:
        """Replace all but /data."""
        if self._image[:] == _image_with(()):
            self._image[:] = _image_with(tuple(code.items()))
        else:
            self.write_files(code, keep_only=("data",))

    def close(self) -> None:
        self._image.close()


@lru_cache(maxsize=8)
def _image_with(contents: tuple[tuple[str, bytes], ...]) -> bytes:
    """A new file system with these files. It is kept, because making it takes longer than a short test."""
    image = bytearray(b"\xff") * (BLOCK_SIZE * BLOCK_COUNT)
    files = _littlefs(image)
    files.format()
    files.mount()
    _write(files, contents)
    files.unmount()
    return bytes(image)


def _write(files: LittleFS, contents: Iterable[tuple[str, bytes]]) -> None:
    for name, data in contents:
        if (parent := PurePosixPath("/", name).parent).name:
            files.makedirs(str(parent), exist_ok=True)
        with files.open(name, "wb") as file:
            file.write(data)


class _QuietContext(UserContext):
    """Without the log line that littlefs-python formats at each small read, which takes most of the time."""

    def read(self, cfg: Any, block: int, off: int, size: int) -> bytearray:
        start = block * BLOCK_SIZE + off
        return self.buffer[start : start + size]

    def prog(self, cfg: Any, block: int, off: int, data: bytes) -> int:
        start = block * BLOCK_SIZE + off
        self.buffer[start : start + len(data)] = data
        return 0

    def erase(self, cfg: Any, block: int) -> int:
        return self.prog(cfg, block, 0, b"\xff" * BLOCK_SIZE)


def _littlefs(image: bytearray) -> LittleFS:
    context = _QuietContext(buffer=image)
    return LittleFS(context, mount=False, block_size=BLOCK_SIZE, block_count=BLOCK_COUNT, **GEOMETRY)  # type: ignore[arg-type]
