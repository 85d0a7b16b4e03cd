"""The part `quarters` on MicroPython, with the real decoder and as much of a hub as it needs."""

import asyncio
import io
import json

from firmware.journal import quarters, summing, weeks  # noqa: F401
from meterport import Decoder
from meterport.timestamps import Zone, to_date, to_seconds

UNIX_2000 = 946_684_800
START = to_seconds(2026, 10, 1, 0, 0, 0)  # the clocks go back on the 25th


class Dongle:
    source = reading = None
    is_tentative = False

    def __init__(self):
        self.settings = {"meter.ct_ratio": 1, "meter.vt_ratio": 1, "time.zone": "CET"}
        self.clock = self
        self.quarters = quarters.Quarters(self)
        self.decoder = Decoder(self.publish)
        self.offsets = {}

    def publish(self, reading):
        self.reading = reading
        self.quarters.on_reading(reading)
        self.quarters.save()

    def now(self):
        return self.reading.time if self.reading else None

    def awaits_time(self):
        return False

    def emit(self, event, value=None):
        pass

    def ask(self, question):
        return {"register_offsets": self.offsets}[question]

    def hear(self, utc, wh, watts=100, meter="4131", gas=None):
        offset = Zone().offset(utc)
        year, *rest = to_date(utc + offset)
        stamp = "%02d%02d%02d%02d%02d%02d" % tuple([year % 100] + rest) + "WS"[offset == 7200]
        lines = ["/ABC5 x", "", "0-0:1.0.0(%s)" % stamp, "0-0:96.1.1(%s)" % meter]
        lines += ["1-0:1.8.0(%d*Wh)" % wh, "1-0:1.7.0(%d*W)" % watts]
        if gas is not None:
            lines += ["0-1:24.1.0(003)", "0-1:96.1.0(4731)", "0-1:24.2.1(%s)(%d.000*m3)" % (stamp, gas)]
        self.decoder.feed("\r\n".join(lines + ["!", ""]).encode())

    def text(self, path="/api/quarters", **query):
        text = io.StringIO()
        for piece in self.quarters.serve(path, query)[1]:
            text.write(piece)
        return text.getvalue()

    def rows(self, **query):
        return [[row[0] - UNIX_2000 - START] + row[1:] for row in json.loads(self.text(**query))["rows"]]

    def sum_days(self):
        while asyncio.run(summing.sum_next_day(self, lambda: False)):
            pass

    def days(self, **query):
        answer = json.loads(self.text("/api/days", **query))
        return [dict(zip(answer["fields"], row)) for row in answer["rows"]]
