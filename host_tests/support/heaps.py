"""The heaps that the firmware must fit in, and ways to run them out."""

DEFAULT = "122K"  # P1, MQTT, discovery, journal and the dashboard
SMALL = "112K"  # holds the default set-up, but not S1 too
TINY = "98K"  # the same without MQTT
EVERYTHING = "180K"
NOISE = 320  # bytes by which two samples at rest may differ, as the tables of modules change
LEAST_SYSTEM_HEAP = 16_000
LEAST_UNDER_LOAD = 12_000  # with less, no name can be looked up

# Again and again: a job that is under way the first time gives its memory back later.
_FILL = """
import asyncio, esp32, gc
def free():
    gc.collect()
    return gc.mem_free() - max(region[2] for region in esp32.idf_heap_info(esp32.HEAP_DATA))
async def fill():
    ballast = None
    for _ in range(seconds):
        try:
            while not leave or free() > leave:
                ballast = [ballast, bytes(300)] if leave else (ballast,)
        except MemoryError:
            pass
        await asyncio.sleep(1)
    while ballast:  # one by one, since a stale pointer would keep them all
        ballast = ballast.pop(0)
asyncio.create_task(fill())
"""


def default(options):
    """A test that names a chip gets that chip's memory. Others get an S3 with about an ESP32's room."""
    return None if options.keys() & {"chip", "board"} else DEFAULT


def least_garbage(options):
    """A starting firmware collects every 1,500 bytes to pack its heap, which is half of a start's CPU time.

    Tests that name a chip or a tight heap get that. The others do with a heap that has a few more holes.
    """
    is_about_memory = "chip" in options or options["heap"] in (SMALL, TINY)
    return 0 if is_about_memory else 8000


def fill(dongle, leave, seconds=10**6):
    """For so long, take all but that many bytes of the running dongle's heap."""
    dongle.evaluate(f"exec({_FILL!r}, {{'leave': {leave}, 'seconds': {seconds}}})")


def leak(free):
    """The most that any later round has lost, given the free heap after each.

    The better of the first two is the baseline, because names are interned once.
    """
    return max(free[:2]) - min(free[2:])
