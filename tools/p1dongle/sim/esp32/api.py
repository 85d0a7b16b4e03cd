"""What the models have in common: how they show themselves to the firmware, block, and fail."""

from collections.abc import Callable, Generator
from enum import IntEnum
from functools import cache
from typing import Any, NamedTuple, TypeVar

METHOD = object()  # the answer to a look-up that finds a method


class Errno(IntEnum):
    """As the ESP32 numbers them."""

    EPERM = 1
    ENOENT = 2
    EIO = 5
    EBADF = 9
    EAGAIN = 11
    ENOMEM = 12
    EACCES = 13
    EEXIST = 17
    ENODEV = 19
    EISDIR = 21
    EINVAL = 22
    EOPNOTSUPP = 95
    ECONNRESET = 104
    ENOBUFS = 105
    ECONNREFUSED = 111
    EADDRINUSE = 112
    ECONNABORTED = 113
    ETIMEDOUT = 116
    EHOSTUNREACH = 118
    EINPROGRESS = 119
    EALREADY = 120
    ENOTCONN = 128


def os_error(number: int) -> OSError:
    return OSError(int(number), "")


class Reset(Exception):
    """Ends the running MicroPython. The cause is "power", "hard", "watchdog" or "soft"."""

    def __init__(self, cause: str, off_seconds: float = 0) -> None:
        super().__init__(cause)
        self.cause, self.off_seconds = cause, off_seconds


class Until(NamedTuple):
    """A model blocks by yielding this. It resumes at the deadline, or once `ready()` is true."""

    deadline: int = 1 << 62
    ready: Callable[[], Any] = bool


T = TypeVar("T")
Blocking = Generator[Until, None, T]


class Source(str):
    """An expression for MicroPython to evaluate in the stand-ins' namespace."""

    __repr__ = str.__str__


_words = cache(str.split)


class Exposed:
    """The firmware sees the names in `API` and the constants, which have upper-case names."""

    API = ""
    STAND_IN = "Remote"  # its class in standins/_board.py
    id = 0

    def __repr__(self) -> str:
        return f"{self.STAND_IN}({self.id})"

    def look_up(self, name: str) -> Any:
        if name in _words(self.API) or name.isupper() and name not in ("API", "STAND_IN"):
            if hasattr(self, name):
                return getattr(self, name)
        raise AttributeError(f"'{type(self).__name__}' object has no attribute '{name}'")


class Namespace(Exposed):
    """A module or a record that is no more than its members."""

    def __init__(self, **members: Any) -> None:
        self._members = members

    def look_up(self, name: str) -> Any:
        if name not in self._members:
            raise AttributeError(f"'module' object has no attribute '{name}'")
        return self._members[name]


def constants(model: type) -> dict[str, int]:
    return {name: value for name, value in vars(model).items() if name.isupper() and type(value) is int}


def constructor(model: type, create: Callable[..., Any]) -> Namespace:
    """A class as the firmware sees it: it can be called, and has the model's constants."""
    return Namespace(__call__=create, **constants(model))
