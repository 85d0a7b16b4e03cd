"""The journal on MicroPython and real littlefs, behind a stand-in for the hub."""

import asyncio
import gc
import json
import os
import random

from firmware.journal import delta, segments
from firmware.journal import replay as replaying
from firmware.journal.outbox import Outbox
from firmware.runtime.memory.queue import Queue
from host_tests.support.littlefs import Flash, PowerCut

replaying.longest_message = lambda: 1 << 20  # measuring this large heap for each reading takes long

FORMAT_1 = (  # readings 9, 10 and 11
    "010036005bf40c067b2274696d657374616d70223a22323032362d31322d32305431323a30303a30392b30313a3030222c22"
    "706f7765725f77223a3737310101130093d7621b2c2274657874223a22222c22736571223a397d00021a005ed9a2620d30f3"
    "10c01d00e074b3101321000b30f11c01d00e0741391121"
)


class Hub:
    settings = {}
    uptime = 0
    waiting = 0  # live readings
    cause = ""
    queue = Queue()

    def __init__(self):
        self.power = self.broker = self
        self.received = []
        self.acknowledgements = 10**9

    def ask(self, question):
        return {"readings_waiting": self.waiting}[question]

    def is_denied(self, leaf):
        return False

    async def pace(self, _):
        pass

    async def send(self, leaf, payload):
        payload = b"".join(payload)
        assert leaf == "history" and len(payload) <= 4100
        self.acknowledgements -= 1
        if self.acknowledgements < 0:
            return False
        self.received += [reading["seq"] for reading in json.loads(payload)]
        return True


def reading(seq, text=""):
    text = b'{"timestamp":"2026-12-20T12:%02d:%02d+01:00","power_w":%d,"text":"%s","seq":%d}' % (
        seq // 60 % 60,
        seq % 60,
        seq * 7919 % 3000 - 1500,
        text,
        seq,
    )
    cut = text.index(b',"text"')
    return [text[:cut], text[cut:]]


def bulky(seq):
    """Stored whole, as its text changes: 1 KB a reading."""
    return reading(seq, "ab"[seq % 2] * 950)


def replay(outbox):
    asyncio.run(replaying.replay(outbox.backlog()))
    return outbox.hub.received


def random_pieces():
    """Three members, cut at some of their commas."""
    letters = '01.-T"é:'[: random.choice((6, 6, 8))]
    values = ("".join(random.choice(letters) for _ in range(random.choice((0, 2, 40)))) for _ in range(3))
    text = "{%s}" % "|".join('"a":' + value for value in values)
    for _ in range(2):
        text = text.replace("|", random.choice((",", "\n,")), 1)
    return text.encode().split(b"\n")


def test_any_change_is_restored_exactly_or_declined():
    random.seed(1)
    restored = 0
    for _ in range(2000):
        before, after = random_pieces(), random_pieces()
        change = delta.difference(before, after)
        if change is not None:
            assert b"".join(delta.apply(before, change)) == b"".join(after)
            restored += 1
    assert restored > 1000


def test_the_released_format_still_opens():
    Flash(64)
    os.mkdir("/data/journal")
    with open("/data/journal/7.j1", "wb") as file:
        file.write(bytes.fromhex(FORMAT_1))
    assert replay(Outbox(Hub())) == [9, 10, 11]


class Limited(Hub):
    """Its broker hangs up on a message of over 1,000 bytes."""

    json = reading(0)

    async def send(self, leaf, payload):
        self.cause = "the broker hung up" if sum(map(len, payload)) > 1000 else ""
        return not self.cause and await super().send(leaf, payload)


def test_a_reading_that_no_message_can_hold_costs_only_itself():
    Flash(64)
    outbox = Outbox(Limited())
    for seq in range(100):
        outbox.on_undelivered(bulky(seq) if seq == 50 else reading(seq))
    for _ in range(12):
        received = replay(outbox)
    assert received == [seq for seq in range(100) if seq != 50]
    assert outbox.tally.dropped == 1 and not outbox.has_files()


def test_a_segment_that_the_owner_drops_is_counted_and_later_readings_arrive():
    Flash(64)
    outbox = Outbox(Hub())
    for seq in range(300):
        outbox.on_undelivered(reading(seq))
    outbox.on_segment_dropped((1, segments.remove(1)))
    outbox.on_undelivered(reading(300))
    assert replay(outbox) == [300] and outbox.tally.dropped == 300


def test_replay_is_in_order_and_leaves_nothing_behind():
    Flash(64)
    outbox = Outbox(Hub())
    for seq in range(6000):
        outbox.on_undelivered(reading(seq))
    assert len(os.listdir("/data/journal")) > 1
    assert replay(outbox) == list(range(6000))
    assert os.listdir("/data/journal") == []
    assert outbox.status() == {
        "backlog": True,
        "lasts_s": None,
        "stored": 6000,
        "replayed": 6000,
        "dropped": 0,
        "problem": "",
    }


def test_a_replay_that_breaks_off_goes_on_where_it_was():
    Flash(64)
    outbox = Outbox(Hub())
    for seq in range(100):
        outbox.on_undelivered(bulky(seq))
    outbox.hub.acknowledgements = 3
    assert 0 < len(replay(outbox)) < 30
    outbox.hub.acknowledgements = 1000
    assert replay(outbox) == list(range(100))


def test_a_replay_that_keeps_breaking_off_works_out_no_reading_twice_over():
    Flash(64)
    outbox, applied = Outbox(Hub()), []
    for seq in range(1000):
        outbox.on_undelivered(reading(seq, "ab"[seq // 300 % 2]))  # whole ones among the differences
    apply, delta.apply = delta.apply, lambda *both: applied.append(1) or apply(*both)
    try:
        while os.listdir("/data/journal"):
            outbox.hub.acknowledgements = 2
            replay(outbox)
    finally:
        delta.apply = apply
    assert outbox.hub.received == list(range(1000)) and outbox.tally.dropped == 0
    assert len(applied) < 1500  # only the third message, which fails, is made again


def test_failed_replays_start_no_new_segments():
    Flash(64)
    outbox = Outbox(Hub())
    outbox.hub.acknowledgements = 0
    for seq in range(50):
        outbox.on_undelivered(reading(seq))
        replay(outbox)
    assert len(os.listdir("/data/journal")) <= 2
    outbox.hub.acknowledgements = 1000
    replay(outbox)
    assert replay(outbox) == list(range(50))


def test_a_replay_leaves_while_live_readings_pile_up():
    Flash(64)
    outbox = Outbox(Hub())
    for seq in range(100):
        outbox.on_undelivered(reading(seq))
    outbox.hub.waiting = 2
    assert replay(outbox) == []
    outbox.hub.waiting = 0
    assert replay(outbox) == list(range(100))


def test_beyond_a_megabyte_the_oldest_go_and_are_counted():
    Flash(512)
    outbox = Outbox(Hub())
    for seq in range(1500):
        outbox.on_undelivered(bulky(seq))
    assert sum(entry[3] for entry in os.ilistdir("/data/journal")) <= 1 << 20
    received = replay(outbox)
    assert 900 < len(received) < 1100
    assert received == list(range(outbox.tally.dropped, 1500))


def test_a_small_disk_keeps_room_for_the_settings():
    Flash(80)
    outbox = Outbox(Hub())
    for seq in range(600):
        outbox.on_undelivered(bulky(seq))
        assert os.statvfs("/data")[3] >= 20
    assert replay(outbox) == list(range(outbox.tally.dropped, 600))


def test_a_full_disk_is_counted_and_passes():
    Flash(64)
    with open("/data/filler", "wb") as file:
        file.write(bytes(58 * 4096))
    outbox = Outbox(Hub())
    for seq in range(10):
        outbox.on_undelivered(bulky(seq))
    assert (outbox.tally.dropped, outbox.tally.problem) == (10, "the flash is full")
    os.remove("/data/filler")
    outbox.on_undelivered(reading(10))
    assert replay(outbox) == [10]
    assert outbox.tally.problem == ""


def test_damage_costs_the_rest_of_one_segment_and_is_counted():
    Flash(64)
    outbox = Outbox(Hub())
    for seq in range(60):
        outbox.on_undelivered(bulky(seq))
    with open("/data/journal/1.j1", "r+b") as file:
        file.seek(5000)
        file.write(b"?")
    received = replay(outbox)
    assert received[:4] == [0, 1, 2, 3] and received[-25:] == list(range(35, 60))
    assert len(received) + outbox.tally.dropped == 60 and outbox.tally.dropped > 0


def test_a_power_cut_at_any_write_keeps_all_that_was_saved():
    flash = Flash(48)
    fresh = bytes(flash.data)
    for cut in range(10_000):
        flash.data[:] = fresh
        flash.mount()
        flash.writes_left = cut
        outbox, saved = Outbox(Hub()), 0
        try:
            for seq in range(400):
                outbox.on_undelivered(reading(seq))
                saved = seq + 1 - sum(record[1] for record in outbox.backlog().unsaved)
            replay(outbox)
        except PowerCut:
            pass
        else:
            break
        before = outbox.hub.received
        gc.collect()  # or a file that was left open would write when it is collected
        flash.mount()
        restarted = Outbox(Hub())
        restarted.on_undelivered(reading(1000))
        after = replay(restarted)
        assert after[-1] == 1000 and after[:-1] == list(range(len(after) - 1))
        assert max(len(before), len(after) - 1) >= saved
    assert 30 < cut < 9_999


def test_files_that_are_not_segments_are_left_alone():
    Flash(64)
    os.mkdir("/data/journal")
    os.mkdir("/data/journal/3.j1")
    foreign = ["notes.j1", "007.j1", "0.j1", "-1.j1", "1.j2", "1.j1.bak", "3.j1/inner"]
    for name in foreign:
        open("/data/journal/" + name, "w").close()
    outbox = Outbox(Hub())
    assert not outbox.has_files()
    outbox.on_undelivered(reading(1))
    assert replay(outbox) == [1] and len(os.listdir("/data/journal")) == len(foreign)


def test_a_segment_without_its_first_reading_does_not_block_the_next():
    Flash(64)
    os.mkdir("/data/journal")
    with open("/data/journal/1.j1", "wb") as file:
        file.write(bytes.fromhex(FORMAT_1)[-34:])
    outbox = Outbox(Hub())
    outbox.on_undelivered(reading(20))
    assert (replay(outbox), outbox.tally.dropped) == ([20], 2)


def test_a_save_that_runs_out_of_memory_repeats_nothing():
    real = segments.crc32

    def scarce(*args):
        if not budget:
            raise MemoryError
        budget.pop()
        return real(*args)

    for calls in range(8):
        Flash(64)
        outbox = Outbox(Hub())
        for seq in range(45):
            outbox.backlog().add(reading(seq))
        budget, segments.crc32 = [None] * calls, scarce
        try:
            outbox.stop()
        except MemoryError:
            pass
        segments.crc32 = real
        assert budget == []
        assert replay(outbox) == list(range(45))
