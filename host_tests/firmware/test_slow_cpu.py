"""An ESP32 at 80 MHz is some hundreds of times slower than a host. The meter must be read all the same."""

from host_tests.support import heaps

BUSY_PART = """
import asyncio, time
async def work():
    while True:
        time.sleep_ms(400)
        await asyncio.sleep_ms(0)
asyncio.create_task(work())
"""


def test_the_reader_keeps_up_while_another_part_takes_long_turns(dongle):
    device = dongle(meter="emucs", speed=100, heap=heaps.DEFAULT)
    device.wait_for(lambda: device.get_json("/api/status")["meter"]["messages"])
    device.evaluate(f"exec({BUSY_PART!r}, {{}})")
    device.run_for(60)
    assert device.uart_dropped == 0 and device.resets == []
