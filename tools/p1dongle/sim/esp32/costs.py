"""Every figure of the memory model, in bytes.

Unless a line says otherwise, it is what `esp32.idf_heap_info` showed before and after that step on stock
MicroPython in QEMU: ESP32_GENERIC 1.26.1 and ESP32_GENERIC_C3 1.28.0. No board was involved.
"""

from typing import NamedTuple


class Region(NamedTuple):
    size: int
    free: int  # when boot.py starts, so Python's first area and its stack are taken already
    data: bool = True
    code: bool = True


class Memory(NamedTuple):
    architecture: str
    first_area: int  # of Python's heap; from ports/esp32/mpconfigport.h
    regions: tuple[Region, ...]  # in the order in which ESP-IDF tries them
    bulk: float = 1  # fitted: on the ESP32's image the same code takes this much more of Python's heap


CHIPS = {
    "esp32": Memory(
        "xtensawin",
        56 * 1024,
        (
            Region(13_900, 13_472, data=False),
            Region(16_648, 4_612, code=False),
            Region(86_456, 11_848, code=False),
            Region(15_072, 14_656),
            Region(113_840, 112_968),
        ),
        bulk=1.03,
    ),
    "esp32c3": Memory(
        "rv32imc",
        64 * 1024,
        (Region(126_544, 26_108), Region(10_576, 10_160), Region(116_496, 115_624), Region(6_044, 5_664)),
    ),
    # NOT CALIBRATED: no emulator runs it. The regions are those of ESP-IDF's memory layout, without PSRAM.
    # What the image leaves of the large one is an estimate.
    "esp32s3": Memory(
        "xtensawin",
        64 * 1024,
        (
            Region(32_768, 32_300, code=False),
            Region(22_308, 21_900),
            Region(270_000, 178_000),
            Region(8_152, 7_700, code=False),
        ),
    ),
}

# What the system heap holds
NETWORK_STACK = 4_400  # from the first import of `network` or `socket`
WIFI_DRIVER = 35_400  # from the first WLAN(); it is never given back
WIFI_RADIO = 2_000  # while an interface is active
WIFI_JOINED = 6_100  # from the first address on, chiefly for mDNS
ACCESS_POINT = 3_700
PPP = 3_000  # an estimate: its control block and a frame
UART_DRIVER = 1_560  # beside rxbuf and txbuf
THREAD = 360  # beside its stack
THREAD_STACK, LEAST_THREAD_STACK = 5_120, 4_096  # from ports/esp32/mpthreadport.c
SOCKET = 400
PACKET = 1_700  # the buffer of one full frame, coming or going
HEADERS = 240  # what that is beyond its payload
NAME_LOOKUP = 600  # an estimate: the query and the result
TLS_CONNECTION, TLS_HANDSHAKE = 29_000, 35_000
TLS_RECORD = 16_720  # the largest piece of a connection: mbedTLS's buffer for incoming records
FUNCTION = 8  # beside its machine code
SMALL_PIECE = 400  # an assumption: the size in which drivers take what is not one buffer

# Python's heap
AREA_TABLES = 3 / 128  # the collector's share of an area; from py/gc.c
LEAST_AREA = 2_048  # from py/gc.c
BARE_PYTHON = 4_900  # in use with asyncio imported, and nothing else
STAND_INS = {32: 9_000, 64: 16_000}  # what the simulator itself keeps in the heap, by word size
BYTES_PER_64_BIT_BYTE = 0.61  # fitted to the firmware's set-ups: objects halve, code does not
FULL = 0.96  # the free space is then in pieces too small to use: an ESP32 held out at 0.95, and grew at 0.97
LARGE_ALLOCATION = 3_000  # an assumption, in the interpreter's own bytes; see PythonHeap
