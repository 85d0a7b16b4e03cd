"""The heaps that the firmware must fit in, and ways to run them out."""

from itertools import pairwise
from statistics import median

DEFAULT = "122K"  # P1, MQTT, discovery, journal and the dashboard
SMALL = "112K"  # holds the default set-up, but not S1 too
TINY = "98K"  # the same without MQTT
EVERYTHING = "180K"

# Again and again: a job that is under way the first time gives its memory back later.
_FILL = """
import asyncio, esp32, gc
def free():
    gc.collect()
    return gc.mem_free() - max(region[2] for region in esp32.idf_heap_info(esp32.HEAP_DATA))
async def fill():
    ballast = None
    while True:
        try:
            while not leave or free() > leave:
                ballast = [ballast, bytes(300)] if leave else (ballast,)
        except MemoryError:
            pass
        await asyncio.sleep(1)
asyncio.create_task(fill())
"""


def default(options):
    """A test that names a chip gets that chip's memory. Others get an S3 with about an ESP32's room."""
    return None if options.keys() & {"chip", "board"} else DEFAULT


def fill(dongle, leave):
    """Until the next reset, take all but that many bytes of the running dongle's heap."""
    dongle.evaluate(f"exec({_FILL!r}, {{'leave': {leave}}})")


def leak(free):
    """What a typical round cost, given the free heap after each.

    A leak costs something every time. Names are interned only once, some of them at the first saves after
    15 minutes, and a stale pointer can keep a borrowed module for a while.
    """
    return median(before - after for before, after in pairwise(free))
