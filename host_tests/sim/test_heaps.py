"""The two heaps of a chip, as a program finds them."""

import pytest

from p1dongle import build
from p1dongle.sim import machine_code

HEAPS = """
        import esp32, gc
        def system_free():
            return sum(region[1] for region in esp32.idf_heap_info(esp32.HEAP_DATA))
        def largest():
            return max(region[2] for region in esp32.idf_heap_info(esp32.HEAP_DATA))
        def total():
            return gc.mem_free() - largest() + gc.mem_alloc()
        def grow():
            ballast, before = [], total()
            while total() < before + 1500:
                ballast.append(bytearray(1000))
            return ballast
"""


@pytest.mark.parametrize(
    "chip, emulator",
    [
        ("esp32", [(144_084, 110_592), (95_560, 94_208), (91_056, 90_112)]),
        ("esp32c3", [(157_556, 114_688), (110_244, 102_400), (105_772, 98_304)]),
    ],
)
def test_a_bare_board_has_what_the_emulated_one_has(program, chip, emulator):
    main = """
        note(system_free(), largest())
        join()
        note(system_free(), largest())
        network.WLAN(network.AP_IF).active(True)
        note(system_free(), largest())
    """
    notes = program(HEAPS + main, chip=chip).notes(3)
    assert [free for free, _ in notes] == pytest.approx([free for free, _ in emulator], abs=1500)
    assert [block for _, block in notes] == pytest.approx([block for _, block in emulator], abs=4096)


def test_python_doubles_and_then_takes_the_largest_block(program):
    main = """
        join()
        note(total())
        first = grow()
        note(total())
        block, second = largest(), grow()
        note(total(), block, system_free())
    """
    first, second, (third, block, free) = program(HEAPS + main, chip="esp32", heap="400K").notes(3)
    assert (first, second) == pytest.approx((56_000, 112_000), abs=1500)
    assert third - second == pytest.approx(block, rel=0.06) and free < 4000


def test_garbage_does_not_make_it_grow_and_an_empty_area_is_given_back(program):
    main = """
        def hold():
            large = bytearray(90_000)
            note(system_free())
        note(system_free())
        for _ in range(1000):
            bytearray(1000), gc.mem_free()
        note(system_free())
        hold()
        [bytearray(n) for n in range(9)]  # so that no stale pointer on the C stack keeps it
        gc.collect()
        note(system_free())
    """
    start, after_garbage, held, after = program(HEAPS + main, chip="esp32c3", heap="400K").notes(4)
    assert start == after_garbage == after == held + 64 * 1024


def test_a_filler_sizes_the_second_area(program):
    main = """
        network.WLAN()
        filler = UART(1, rx=4, tx=5, rxbuf=largest() - 49_152)
        kept = grow()[-1]
        filler.deinit()
        gc.collect()
        note(total(), gc.mem_alloc(), system_free())
    """
    total, used, free = program(HEAPS + main, chip="esp32c3").notes(1)[0]
    assert 108_000 < total < 114_000 and used < 20_000 and free > 66_000


def test_starvation_is_an_oserror_or_silence_and_never_a_memoryerror(program):
    main = """
        import _thread
        join()
        early = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        ballast = []
        while largest() > 2047:
            ballast += grow()
        note(attempt(UART, 1, rx=4, tx=5, rxbuf=4096))
        note(attempt(_thread.start_new_thread, print, ()))
        note(attempt(network.WLAN(network.AP_IF).active, True))
        note(attempt(early.sendto, bytes(1400), ("127.0.0.1", 123)))
        note(attempt(lambda: [socket.socket() for _ in range(9)]))
        note(attempt(socket.getaddrinfo, "broker.example", 1883))
        note(gc.mem_free() > 2000)
    """
    board = program(HEAPS + main, chip="esp32", heap="400K")
    errors = [-1, "can't create thread", "WiFi Out of Memory", 12, 105, -203]
    assert board.notes(7) == [*(("OSError", error) for error in errors), True]
    assert "the system heap is out of memory: UART needs" in board.log


def test_a_soft_reset_gives_back_what_python_had_but_not_wifi(program):
    main = """
        note(system_free())
        join()
        note(system_free())
        if machine.reset_cause() != machine.SOFT_RESET:
            kept = grow(), listen(), socket.socket()
            machine.soft_reset()
    """
    main = main.replace("join()", "network.WLAN().isconnected() or join()")
    boot, joined, again = program(HEAPS + main).notes(3)
    assert boot - 40_000 > joined == again


@pytest.mark.parametrize("architecture", ["xtensawin", "rv32imc"])
def test_machine_code_is_found_in_an_mpy_file(architecture):
    plain = b"TABLE = ('a long text, as an object', (1.5, b'x'))\nclass A:\n def f(self): return 1\n"
    fast = b"@micropython.viper\ndef g(a: int) -> int:\n" + b" a = a * a + 1\n" * 50 + b" return a\n"
    without, both = (build.compile_source(source, "m", architecture) for source in (plain, plain + fast))
    [size] = machine_code.function_sizes(both)
    assert machine_code.function_sizes(without) == [] and 0 < len(both) - len(without) - size < 50


def test_polling_and_reading_allocate_nothing(program):
    main = """
        import micropython, select
        if not hasattr(micropython, "mem_total"):
            note(None)
        uart, chunk, poller = listen(), bytearray(4), select.poll()
        poller.register(socket.socket(socket.AF_INET, socket.SOCK_DGRAM), select.POLLIN)
        def work():
            before = micropython.mem_total()
            for _ in range(20):
                poller.ipoll(10)
                uart.any()
                uart.readinto(chunk)
                uart.write(chunk)
            return micropython.mem_total() - before
        time.sleep(2)
        work()
        note(work())
    """
    [allocated] = program(main, meter="dsmr5").notes(1)
    if allocated is None:
        pytest.skip("this MicroPython does not count its allocations")
    assert allocated == 0
