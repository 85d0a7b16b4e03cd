"""The stand-ins that stay in the heap. They forward to the models in sim/esp32/, which run on the host.

Each answer carries the clock and enough of the board's state that an idle firmware can poll for a
while without asking again. channel.py is the other end, and explains the fields.

MicroPython puts a call's frame in the heap if its variables and operands need more than eleven words. That
counts towards `gc.threshold`, which a board's own functions do not, so the busiest ones here are kept short.
"""

import gc
import io
import os  # noqa: F401  for the expressions that the host sends
import select
import struct
import sys
import time
from array import array

from micropython import const

try:
    import _thread
    from _thread import get_ident
except ImportError:
    _thread, get_ident = None, int
try:
    from micropython import mem_current
except ImportError:
    mem_current = gc.mem_alloc

_CALL = const(0)
_LOOK_UP = const(1)
_WAIT = const(2)
_READ = const(3)
_WRITE = const(4)
_ANY = const(5)
_VALUE = const(6)
_PLAIN_CALL = const(8)

_INTEGER = const(0)
_CONSTANT = const(1)
_ERRNO = const(2)
_BYTES = const(3)
_TEXT = const(4)
_TUPLE = const(5)
_SOCKET = const(6)

_STEP = const(2)
_TICKS = const(3)
_SECONDS = const(4)
_MILLISECONDS = const(5)
_CREDIT = const(6)
_READY = const(7)
_LEVELS = const(8)
_LATCHES = const(9)
_DUE = const(9)  # plus the UART's number
_INTERRUPTS = const(12)
_COLLECT_AT = const(13)
_HEAP_CHANGES = const(14)
_FIELDS = const(15)

# The last fields of a request
_HEAP_USED = const(7)
_IMPORTED = const(8)
_WAKE_UPS = const(9)

# The members of a channel; see _threads.connect
_REQUESTS = const(0)
_ANSWERS = const(1)
_SCRATCH = const(2)
_REQUEST = const(3)
_ANSWER = const(4)

_REQUEST_AT = const(1 << 24)
_MASK = const((1 << 30) - 1)
_HALF = const(1 << 29)
_QUICK_PINS = const(30)
_FIRST_SOCKET = const(1024)
_NONBLOCKING = const(4)
_GET_FILENO = const(10)
_POLL = const(3)
_POLL_TICK_MS = const(10)
_HEAP_EXEC = const(1)
_MAY_GROW = const(8192)  # after such a change in use, the host has to look at Python's areas again
_NEARLY_FULL = const(4096)  # with more room, only a large allocation (see costs.py) makes the heap grow
_MOST_UNMEASURED = const(1024)  # bytes allocated, after which the heap is measured however much room it has

host = None  # the simulator's folder, as a file system
core = None  # asyncio.core
channels = {}  # by thread
methods = set()  # the names that have turned out to be methods
singletons = {}  # by id: objects that a board makes only once
handlers = {}  # by pin id: the handler of its interrupt, and the pin
with_machine_code = ()  # names of modules
imported = 0  # a bit for each of those that has been loaded at some moment since the last request
state = array("i", range(_FIELDS))
heap_rows, heap_changes, heap_then = b"", -1, 0  # the system heap's regions, and how things stood then
measured_at = leeway = 0  # `mem_current` at the last measurement, and how far it may move without another
spent = 0  # milliseconds waited since the last answer, out of its credit
asked = 0  # when, in real time
wake_ups = 0  # of asyncio's tasks, since the last request
# asyncio's queue is C, which reads the real clock and wraps where that does. So its tasks are
# scheduled on a scale of their own, always far ahead of the real one; see poll.ipoll.
task_time = time.ticks_add(time.ticks_ms(), 1 << 27)


def ask(op, target=0, a=0, b=0, text=b"", data=b""):
    begin(op, target, a, b)
    return result(exchange(text, data))


def begin(op, target, a, b):
    """Fills in the request's row. Nothing may be allocated from here until `exchange` has sent it."""
    global wake_ups, imported
    channel = channels[get_ident()]
    request = channel[_REQUEST]
    if channel[_ANSWER] is state:
        request[_HEAP_USED] = heap_used() if must_measure(op, target) else 0
        note_imports()
        request[_IMPORTED], imported = imported, 0
        request[_WAKE_UPS], wake_ups = wake_ups, 0
    request[0], request[1], request[2] = op, target, a
    request[3], request[6] = b, spent


def exchange(text, data):
    """Sends the request, and returns the channel once the answer is in it."""
    global spent, asked, task_time
    channel = channels[get_ident()]
    scratch, request = channel[_SCRATCH], channel[_REQUEST]
    if text or data:
        scratch.seek(_REQUEST_AT)
    request[4] = scratch.write(text)
    request[5] = scratch.write(data)
    channel[_REQUESTS].write(request)
    if not channel[_ANSWERS].readinto(channel[_ANSWER]):
        raise EOFError  # the host has died; the last answer must not pass for this one
    if channel[_ANSWER] is state:
        task_time = time.ticks_add(task_time, spent + state[_STEP])
        spent, asked = 0, time.ticks_ms() >> 1
    return channel


def result(channel, into=None):
    scratch, answer = channel[_SCRATCH], channel[_ANSWER]
    if answer[0] >= _BYTES:
        scratch.seek(0)  # a file, not the pipe, so that a MemoryError here leaves nothing unread
        if into is not None:
            return scratch.readinto(into, answer[1])
    return unpack(scratch, answer[0], answer[1])


def must_measure(op, target):
    """Measuring walks the whole heap, so it is left out while the heap cannot have run full."""
    if target or op == _WAIT:
        return abs(mem_current() - measured_at) >= leeway
    return op != _WRITE  # a finaliser may write to the flash in the middle of a collection


def heap_used():
    """With a collection where a chip would need one; see esp32/python_heap.py."""
    global measured_at, leeway
    used = gc.mem_alloc()
    if used > state[_COLLECT_AT]:
        gc.collect()
        used = gc.mem_alloc()
    # A quarter of the room, because `mem_current` does not round allocations up to whole blocks.
    measured_at, leeway = mem_current(), min((state[_COLLECT_AT] - used) // 4, _MOST_UNMEASURED)
    return used


def note_imports():
    global imported
    bits = 0
    for name in with_machine_code:
        bits = bits << 1 | (name in sys.modules)
    imported |= bits


def unpack(scratch, kind, value):
    """Everyday results do without `eval`, whose parser needs more heap than the real call would."""
    if kind == _INTEGER:
        return value
    if kind == _CONSTANT:
        return (None, False, True)[value] if value < 3 else methods  # a constant tuple needs no heap
    if kind == _ERRNO:
        raise OSError(value)
    if kind == _SOCKET:
        return Socket(value)
    if kind == _TUPLE:
        return unpack_tuple(scratch, value)
    data = scratch.read(value)
    return data if kind == _BYTES else data.decode() if kind == _TEXT else eval(data, globals())


def unpack_tuple(scratch, length):
    items = ()
    for _ in range(length):
        items += (unpack(scratch, *array("i", scratch.read(8))),)
    return items


def call(target, name, *args, **kwargs):
    if not args and not kwargs:
        return ask(_PLAIN_CALL, target, 0, 0, name)
    if args and type(args[0]) in (bytes, bytearray, memoryview):
        return ask(_CALL, target, 1, 0, repr((name, args[1:], kwargs)), args[0])
    return ask(_CALL, target, 0, 0, repr((name, args, kwargs)))


def prepared(target, name):
    """A call without arguments, which then needs no heap."""
    return lambda target=target, name=name: ask(_PLAIN_CALL, target, 0, 0, name)  # smaller than a closure


def idf_heap_info(capabilities):
    """With about as little garbage as the real one, as it is called between `mem_free` and `mem_alloc`."""
    global heap_rows, heap_changes, heap_then
    used = gc.mem_alloc()
    is_nearly_full = used > state[_COLLECT_AT] - _NEARLY_FULL
    if is_nearly_full:
        gc.collect()  # the host needs the size of what makes the heap grow, and garbage would hide that
    if is_nearly_full or heap_changes != state[_HEAP_CHANGES] or abs(used - heap_then) > _MAY_GROW:
        heap_rows = ask(_PLAIN_CALL, 0, 0, 0, "data_regions")
        heap_changes, heap_then = state[_HEAP_CHANGES], gc.mem_alloc()
    rows = ask(_PLAIN_CALL, 0, 0, 0, "code_regions") if capabilities & _HEAP_EXEC else heap_rows
    regions = []
    for offset in range(0, len(rows), 16):
        regions.append(struct.unpack_from("4i", rows, offset))
    return regions


def run(function, *args):
    """Whether it ran to its end. If not, the traceback is printed, as the REPL would."""
    try:
        function(*args)
        return True
    except SystemExit:
        call(0, "soft_reset")
    except BaseException as error:
        call(0, "failed")
        sys.print_exception(error)


def elapsed():
    """Milliseconds since the last answer. Asking again every 2 ms keeps CPU time on the clock."""
    if time.ticks_ms() >> 1 != asked:
        ask(_WAIT)
    return spent


def task_ticks():
    if time.ticks_ms() >> 1 != asked:
        ask(_WAIT)
    return time.ticks_add(task_time, spent)


def ticks_ms():
    return elapsed() + state[_TICKS] & _MASK


def ticks_add(ticks, delta):
    if not -_HALF < delta < _HALF:
        raise OverflowError("ticks interval overflow")
    return ticks + delta & _MASK


def ticks_diff(end, start):
    end = end - start & _MASK
    return end if end < _HALF else end - _MASK - 1


def seconds():
    return (elapsed() + state[_MILLISECONDS]) // 1000 + state[_SECONDS]


class Remote(io.IOBase):
    """A module, class or object that lives on the host."""

    def __init__(self, target):
        self._id = target

    def __repr__(self):
        return "{%d}" % self._id  # how the host knows it among a call's arguments

    def __call__(self, *args, **kwargs):
        return call(self._id, "__call__", *args, **kwargs)

    def __getattr__(self, name):
        if name not in methods:
            value = ask(_LOOK_UP, self._id, 0, 0, name)
            if value is not methods:
                setattr(self, name, value)
                return value
            methods.add(name)
        return lambda *args, **kwargs: call(self._id, name, *args, **kwargs)


class Pin(Remote):
    def value(self, level=None):
        number = self._id - 1  # pins have the first ids
        if number < _QUICK_PINS:
            if level is None:
                elapsed()
                return state[_LEVELS] >> number & 1
            if state[_LATCHES] >> number & 1 == bool(level):
                return None
        return ask(_VALUE, self._id, -1 if level is None else bool(level))

    def irq(self, handler=None, trigger=3):
        handlers[self._id] = handler, self
        call(self._id, "irq", trigger if handler else 0)


def handle_interrupts():
    while state[_INTERRUPTS]:
        handler, pin = handlers[ask(_PLAIN_CALL, 0, 0, 0, "take_interrupt")]
        try:
            handler(pin)
        except Exception as error:
            sys.print_exception(error)


class Socket(Remote):
    def read(self, size=-1):
        elapsed()
        if size == 0 or self._id < _FIRST_SOCKET or state[_READY] >> 3 * (self._id & 15) & 5 != _NONBLOCKING:
            return ask(_READ, self._id, size)

    def readinto(self, buffer, size=_MASK):
        begin(_READ, self._id, min(size, len(buffer)), 0)
        return result(exchange(b"", b""), buffer)

    def write(self, data, start=_MASK, size=-1):
        return ask(_WRITE, self._id, start, size, b"", data)

    def close(self):
        self.ioctl(4, 0)

    def ioctl(self, request, mask):
        if request == _GET_FILENO:
            return -1
        if self._id < 0:
            return request == _POLL and 32  # POLLNVAL
        if request == _POLL:
            ready = state[_READY] >> 3 * (self._id & 15)
            return (ready & 1 | (ready & 2) << 1) & mask
        ask(_PLAIN_CALL, self._id, 0, 0, "close")
        self._id = -1
        return 0


class UART(Socket):
    def any(self):
        return elapsed() >= state[_DUE + (self._id & 3)] and ask(_ANY, self._id) or 0

    def readinto(self, buffer, size=_MASK):
        if elapsed() >= state[_DUE + (self._id & 3)]:
            return Socket.readinto(self, buffer, size)

    def ioctl(self, request, mask):
        if request != _POLL:
            return -1
        return mask & (4 | (state[_DUE + (self._id & 3)] < 0 or self.any() > 0))


class poll:
    def __init__(self):
        self._poller = select.poll()
        self._poller.register(1, 4)  # stdout is writable, which keeps the real poll from sleeping
        self._calm = -1  # the sockets' state when last nothing was ready
        self._others = False  # flags and UARTs change without a word from the host
        self._uarts = 0  # a bit for the number of each

    def register(self, stream, mask=5):
        self._others |= type(stream) is not Socket and type(stream).__name__ != "SSLSocket"
        if type(stream) is UART:
            self._uarts |= 1 << (stream._id & 3)
        self._poller.register(stream, mask)
        self._calm = -1

    def unregister(self, stream):
        if type(stream) is UART:
            self._uarts &= ~(1 << (stream._id & 3))
        self._poller.unregister(stream)

    def modify(self, stream, mask):
        self._poller.modify(stream, mask)
        self._calm = -1

    def poll(self, ms=-1):
        end = time.ticks_add(task_ticks(), ms)
        while True:
            ready = list(self.ipoll(ms))
            if ready or (ms := time.ticks_diff(end, task_ticks())) <= 0:
                return ready

    def ipoll(self, ms=-1):
        """With a timeout it may return early with nothing, which asyncio takes in its stride."""
        global spent, wake_ups
        if ms <= 0 and self is core._io_queue.poller:  # asyncio does this once before each task that it runs
            wake_ups += 1
        task = core._task_queue.peek()
        if task and time.ticks_diff(task.ph_key, task_time) < -1000:  # cheaper than reading the clock
            requeue()
        while True:
            if state[_INTERRUPTS]:
                handle_interrupts()
            if self._calm != state[_READY] or self._others:
                if self._has_events():
                    return self._ready()
                self._calm = state[_READY]
            wait = self._until_a_byte(ms) if self._uarts else ms
            if 0 <= wait <= state[_CREDIT] - spent:
                spent += wait
            elif wait:
                ask(_WAIT, 0, wait, self._uarts)
            if ms >= 0:
                return ()

    def _has_events(self):
        for event in self._poller.ipoll(0):
            if event[0] != 1:
                return True

    def _until_a_byte(self, ms):
        """Shortens a wait. A UART does not wake an ESP32's poll, which looks again at each tick."""
        for number in range(1, 3):
            if self._uarts >> number & 1:
                due = min(max(state[_DUE + number], spent), _HALF)
                wait = due - spent + _POLL_TICK_MS - (state[_TICKS] % _POLL_TICK_MS + due) % _POLL_TICK_MS
                ms = wait if ms < 0 else min(ms, wait)
        return ms

    def _ready(self):
        for event in self._poller.poll(0):
            if event[0] != 1:
                yield event
        requeue()


def requeue():
    """Move tasks that C has queued for the real "now" to the simulated one, behind timers that are due."""
    queue = core._task_queue
    while (task := queue.peek()) and time.ticks_diff(task.ph_key, time.ticks_ms()) <= 0:
        cancellation = task.data  # which `push` wipes
        queue.push(queue.pop(), time.ticks_add(task_time, spent))
        task.data = cancellation


class Flash:
    """Reads go straight to the image; the host does the writing, so that it can tear and count it."""

    def __init__(self, image):
        self._image = image

    def readblocks(self, block, buffer, offset):
        if not offset:  # often enough to see a module that is forgotten again before the next request
            note_imports()
        self._image.seek(block << 12 | offset)
        self._image.readinto(buffer)

    def writeblocks(self, block, data, offset):
        ask(_WRITE, 0, block, offset, b"", data)

    def ioctl(self, request, block):
        if request == 6:
            ask(_WRITE, 0, block, -1)
        return 512 if request == 4 else 4096 if request == 5 else 0
