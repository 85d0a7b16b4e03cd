"""A meter that can go wrong, and a dongle with the real clock, guard and history, on MicroPython."""

import json

from firmware.journal import days, open_day
from firmware.meter.guard import Guard
from firmware.runtime import clock
from firmware.settings import store
from host_tests.firmware.journal import household
from host_tests.firmware.journal.household import START, UNIX_2000
from host_tests.support.littlefs import Flash
from meterport import Decoder
from meterport.timestamps import to_date

PERIOD = 450  # seconds between telegrams
HOUR, DAY = 3600, 86400


class Rtc:
    """Stands in for `time` and `machine` in clock.py."""

    seconds = 0
    gmtime = staticmethod(lambda seconds: to_date(seconds) + (0, 0))

    def time(self):
        return self.seconds

    def RTC(self):
        return self

    def datetime(self, fields):
        self.seconds = household.to_seconds(*(fields[:3] + fields[4:7]))


class Dongle(household.Dongle):
    """From one start until the power goes."""

    broker = None
    uptime = 0

    def __init__(self, settings, own_id):
        super().__init__()
        self.rtc = clock.time = clock.machine = Rtc()
        self.settings, self.clock = settings, clock.Clock()
        self.guard, self.power, self.id = Guard(self), self, own_id
        self.decoder = Decoder(self.publish)

    def publish(self, reading):
        self.clock.compare(reading, False)
        self.guard.screen_reading(reading)
        if self.guard._should_save():
            self.guard._saved_at = self.uptime
            self.guard.stop()
        self.reading = reading
        self.quarters.on_reading(reading)
        self.quarters.save()
        assert self.quarters.status() is None
        if self.quarters._due and not self.clock.is_tentative and open_day.is_over(self):
            self.sum_days()
        self.quarters._due = False

    def mqtt_id(self):
        return self.settings["mqtt.id"] or self.id

    async def pace(self, _):
        pass

    def emit(self, event):
        getattr(self.guard, event)(None)

    def ask(self, question):
        return getattr(self.guard, question)()


class Home:
    """`used` is what really passed the meters, and `seen` has that by the true time of each telegram."""

    name, id = "", "a1a1a1"
    late = too_high = 0  # the meter's clock and its register

    def __init__(self, watts=lambda: 1000, blocks=128):
        self.flash, self.settings, self.watts = Flash(blocks), store.load(), watts
        self.now, self.meter, self.register = START, 1, 5_000_000
        self.used, self.seen = 0, {}
        self.start()

    def start(self):
        self.dongle = Dongle(self.settings, self.id)

    def wait(self, seconds):
        wh = self.watts() * seconds // HOUR
        self.now, self.register, self.used = self.now + seconds, self.register + wh, self.used + wh
        self.dongle.uptime += seconds
        self.dongle.rtc.seconds += seconds

    def send(self):
        self.seen[self.now] = self.used
        self.dongle.hear(self.now + self.late, self.register + self.too_high, meter="4%03d" % self.meter)

    def begin(self):
        """The first telegram only sets the clock."""
        self.now -= PERIOD
        self.send()
        self.wait(PERIOD)
        self.used, self.seen = 0, {}
        self.send()
        return self

    def live(self, seconds):
        for _ in range(seconds // PERIOD):
            self.wait(PERIOD)
            self.send()
        return self

    def spoil(self, telegrams, late=0, too_high=0):
        self.late, self.too_high = late, too_high
        self.live(telegrams * PERIOD)
        self.late = self.too_high = 0
        return self

    def power_cut(self, seconds):
        self.wait(seconds)
        self.flash.mount()
        self.start()
        return self

    def swap_meter(self, register):
        """What the old meter counted after its last telegram cannot be known."""
        self.wait(PERIOD)
        self.meter, self.register, self.used = self.meter + 1, register, self.seen[max(self.seen)]
        self.send()
        return self

    def change_zone(self, zone):
        self.settings["time.zone"] = zone
        self.dongle.sum_days()
        return self

    def table(self, path, **query):
        answer = json.loads(self.dongle.text(path, **query))
        return answer, [dict(zip(answer["fields"], row)) for row in answer["rows"]]

    def quarters(self, first=0):
        return self.table("/api/quarters", detail="1", **{"from": str(first)})[1]

    def booked(self):
        """As a client adds it up."""
        answer, summed = self.table("/api/days")
        return sum(row["import_wh"] or 0 for row in summed + self.quarters(answer["until"]))

    def check(self):
        """The rule. Returns how many quarters and days were exact, and so could be compared."""
        assert self.booked() == self.used, (self.name, self.used, self.booked())
        spans = [
            (row["time"] - UNIX_2000, row["time"] - UNIX_2000 + 900, row["import_wh"], row["estimated"])
            for row in self.quarters()
        ]
        end = None
        for totals in [totals for _, totals in days.between(0, open_day.load(self.dongle)["day"]) if totals]:
            assert end in (None, totals[days.START]), (self.name, "days overlap, or leave a gap")
            end = totals[days.END]
            spans.append((totals[days.START], end, totals[1], totals[days.START - 1]))
        exact = 0
        for start, end, wh, is_estimated in spans:
            if wh is not None and not is_estimated and start in self.seen and end in self.seen:
                assert wh == self.seen[end] - self.seen[start], (self.name, start - START, end - START, wh)
                exact += 1
        return exact
