"""Gives each thread its own line to the host. Loaded for a thread's lifetime only, to spare the heap."""

import sys
from array import array

import _board
from micropython import const

_END = const(7)

del sys.modules["_threads"]


def connect(name, answer):
    """The files for requests, answers and scratch, and a row of integers for each direction."""
    files = [_board.host.open(name + end, mode) for end, mode in zip("qas", ("wb", "rb", "r+b"))]
    return files + [array("i", bytes(40)), answer]


def start(function, args, kwargs=None):
    if not _board._thread:
        return function(*args, **kwargs or {})
    channel = connect(_board.call(0, "new_thread"), array("i", _board.state))
    requests, answers, scratch, request, answer = channel

    def body():
        answers.readinto(answer)  # wait for our turn
        _board.channels[_board.get_ident()] = channel
        _board.run(lambda: function(*args, **kwargs or {}))
        del _board.channels[_board.get_ident()]
        answers.close()
        scratch.close()
        request[0] = _END
        requests.write(request)
        requests.close()

    return _board._thread.start_new_thread(body, ())
