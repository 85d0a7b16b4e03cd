"""The one rule by which long work takes turns, on MicroPython."""

import asyncio

import micropython

from firmware.runtime.memory import queue as rules

rules._LOOK_MS = 1


class Chip:
    def __init__(self, python, system=100_000):
        self.python, self.queue, self.order, self.most_at_once = python, rules.Queue(), [], 0
        rules.has_room = lambda size: self.python >= size
        rules.system_free = lambda: system

    async def work(self, name):
        async with self.queue:
            self.order.append(name)
            self.most_at_once = max(self.most_at_once, self.queue.running)
            await asyncio.sleep_ms(30)

    async def all_of(self, names):
        await asyncio.gather(*[self.work(name) for name in names])
        assert self.queue.running == self.queue.waiting == 0


def test_as_many_run_at_once_as_both_heaps_have_room_for_and_in_their_order():
    for python, system, at_once in (30_000, 100_000, 1), (40_000, 100_000, 2), (90_000, 20_000, 1):
        chip = Chip(python, system)
        asyncio.run(chip.all_of("abcd"))
        assert chip.order == list("abcd") and chip.most_at_once == at_once


def test_work_waits_for_a_shortage_to_pass():
    async def play():
        task = asyncio.create_task(chip.work("a"))
        for _ in range(5):
            await asyncio.sleep_ms(0)
        assert chip.order == [] and chip.queue.waiting == 1
        chip.python = 20_000
        await task

    chip = Chip(2_000)
    asyncio.run(play())
    assert chip.order == ["a"]


def test_a_shortage_that_lasts_still_lets_work_through_one_at_a_time():
    chip = Chip(2_000)
    asyncio.run(chip.all_of("ab"))
    assert chip.order == ["a", "b"] and chip.most_at_once == 1


def test_a_turn_ends_although_nothing_can_be_allocated():
    async def play():
        try:
            async with chip.queue:
                micropython.heap_lock()
                bytearray(100)
        except MemoryError:
            micropython.heap_unlock()

    chip = Chip(20_000)
    asyncio.run(play())
    assert chip.queue.running == 0


def test_work_that_is_cancelled_gives_its_turn_or_its_place_in_line_up():
    async def play():
        tasks = [asyncio.create_task(chip.work(name)) for name in "abcd"]
        for _ in range(3):
            await asyncio.sleep_ms(0)
        for task in tasks[:3]:  # one that runs, the first in line, and one behind it
            task.cancel()
        await tasks[3]

    chip = Chip(20_000)
    asyncio.run(play())
    assert chip.order == ["a", "d"] and chip.queue.running == chip.queue.waiting == 0
