"""Puts the stand-ins in place. Runs once, and is then forgotten to spare the heap."""

import gc
import os
import sys

import _board
import _threads
import vfs
from _board import call, prepared


def module(name, **local):
    stand_in = sys.modules[name] = call(0, "module", name)
    for attribute, value in local.items():
        setattr(stand_in, attribute, value)
    return stand_in


folder = sys.argv.pop()
_board.host = vfs.VfsPosix(folder)
_board.channels[_board.get_ident()] = _threads.connect("/0", _board.state)

module("select", poll=_board.poll, POLLIN=1, POLLOUT=4)
from asyncio import core  # noqa: E402  it must see our `select`, and the real `time`

_board.core = core
core.ticks = _board.task_ticks

module(
    "time",
    ticks_ms=_board.ticks_ms,
    ticks_add=_board.ticks_add,
    ticks_diff=_board.ticks_diff,
    time=_board.seconds,
)
hasattr(module("machine"), "reset")  # looked up now, while there is room
_board.with_machine_code = call(0, "with_machine_code")
module("gc", collect=gc.collect, mem_alloc=prepared(0, "mem_alloc"), mem_free=prepared(0, "mem_free"))
for name in "_thread", "network", "esp32", "errno", "os":
    module(name)
try:
    __import__("tls")
    module("tls")
except ImportError:
    pass
sys.modules["usocket"] = module("socket")  # umqtt.simple 1.3.4's name for it

if "files" in os.listdir(folder):  # this interpreter has no littlefs
    files = vfs.VfsPosix(folder + "/files")
else:
    files = vfs.VfsLfs2(_board.Flash(_board.host.open("/image", "rb")))
vfs.umount("/")
vfs.mount(files, "/")
os.chdir("/")
sys.path[:] = ["/rom", "", ".frozen", "/lib"]
del sys.modules["_start"], sys.modules["_rom"]
