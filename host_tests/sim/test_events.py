"""Waiting for a UART, a flag or a socket through asyncio's poll."""

import socket


def test_a_wait_for_the_uart_ends_at_the_tick_after_its_first_byte(program):
    board = program(
        """
        async def main():
            uart = listen()
            stream = asyncio.StreamReader(uart)
            for _ in range(3):
                first = await asyncio.wait_for_ms(stream.read(2048), 60_000)
                await asyncio.sleep_ms(300)
                note(first[:1], len(first) <= 12 * 20, b"!" in uart.read())
        asyncio.run(main())
        """,
        meter="dsmr5",
    )
    assert board.notes(3) == [(b"/", True, True)] * 3


def test_waits_cost_neither_wake_ups_nor_polls(program):
    board = program(
        """
        class Flag(asyncio.ThreadSafeFlag):
            polls = 0
            def ioctl(self, request, flags):
                Flag.polls += 1
                return super().ioctl(request, flags)
        async def main():
            asyncio.create_task(Flag().wait())
            asyncio.create_task(asyncio.StreamReader(listen()).read(1))
            await asyncio.sleep(3600)
            note(Flag.polls)
        asyncio.run(main())
        """,
        speed=1e6,
    )
    assert board.notes(1)[0] < 30
    assert board.wake_ups == 4  # three starts, and the end of the sleep


def test_fed_bytes_end_a_wait_without_a_timeout(program):
    board = program("""
        async def main():
            stream = asyncio.StreamReader(listen())
            note("waiting")
            note(await stream.readexactly(5))
        asyncio.run(main())
    """)
    board.notes(1)
    board.run_for(5)
    board.feed(b"hello")
    assert board.notes(2)[1] == b"hello"


def test_polling_a_closed_uart_raises_as_on_a_chip(program):
    board = program("""
        import select
        uart, poller = listen(), select.poll()
        poller.register(uart, select.POLLIN)
        uart.deinit()
        note(attempt(poller.poll, 100))
    """)
    assert board.notes(1)[0][0] == "OSError"


def test_an_interrupt_sets_a_flag_at_each_edge(program):
    board = program("""
        async def main():
            flag, button = asyncio.ThreadSafeFlag(), Pin(0, Pin.IN, Pin.PULL_UP)
            button.irq(lambda pin: flag.set(), Pin.IRQ_FALLING | Pin.IRQ_RISING)
            note("waiting")
            await flag.wait()
            pressed, level = time.ticks_ms(), button.value()
            await asyncio.wait_for_ms(flag.wait(), 60_000)
            note(level, button.value(), round(time.ticks_diff(time.ticks_ms(), pressed) / 1000))
        asyncio.run(main())
    """)
    board.notes(1)
    board.press_button(3)
    assert board.notes(2)[1] == (0, 1, 3)


def test_a_thread_sets_a_flag(program):
    board = program("""
        import _thread
        def work(flag, seconds):
            if seconds:
                time.sleep(seconds)
            flag.set()
        async def main():
            for seconds in 0, 2:
                flag, start = asyncio.ThreadSafeFlag(), time.ticks_ms()
                _thread.start_new_thread(work, (flag, seconds))
                await asyncio.wait_for_ms(flag.wait(), 60_000)
                note(round(time.ticks_diff(time.ticks_ms(), start) / 1000))
        asyncio.run(main())
    """)
    assert board.notes(2) == [0, 2]


def test_a_datagram_ends_a_wait(program):
    board = program("""
        def readable(sock):
            yield asyncio.core._io_queue.queue_read(sock)
        async def main():
            join()
            sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
            sock.bind(("0.0.0.0", 53))
            sock.setblocking(False)
            note("waiting")
            await readable(sock)
            note(sock.recv(9))
        asyncio.run(main())
    """)
    board.notes(1)
    with socket.socket(type=socket.SOCK_DGRAM) as client:
        client.sendto(b"hello", ("127.0.0.1", board.port(53, "udp")))
    assert board.notes(2)[1] == b"hello"
