"""The meter's port: finds its line, and publishes what it says. It waits for nothing but the meter."""

from machine import Pin
from micropython import const

from firmware.meter.receiver import PATIENCE_S, Receiver
from firmware.part import Part
from meterport import Decoder
from meterport.timestamps import Zone

if False:  # types only
    from firmware.hub import Hub
    from meterport.reading import Reading

_SILENT_S = const(30)
_SAMPLE_BYTES = const(2560)
_SAMPLE_FOR_S = const(20)


class Meter(Part):
    routes = ("/api/raw",)
    _searching = True
    _no_memory = 0

    def __init__(self, hub: "Hub") -> None:
        from firmware.hardware.pins import wiring

        super().__init__(hub)
        settings = self.settings
        decoder = Decoder(
            self._take,
            bytes.fromhex(settings["meter.key"]) or None,
            bytes.fromhex(settings["meter.auth_key"]) or None,
            ct_ratio=settings["meter.ct_ratio"],
            vt_ratio=settings["meter.vt_ratio"],
            zone=Zone(settings["time.zone"]),
            scales=settings["meter.scales"] or None,
            merge=True,
            value_list=settings["meter.list"] or None,
        )
        self._receiver = Receiver(hub, decoder, wiring(settings))

    async def run(self) -> None:
        from firmware.meter.lines import find

        receiver = self._receiver
        request = receiver.pins.get("request")
        if request is not None:
            Pin(request, Pin.OUT, value=not self.settings["pins.request_active_low"])
        try:
            while True:
                if self._searching:
                    await find(receiver)
                    self._searching = False
                await receiver.listen()
                self._searching = receiver.failing_for() > PATIENCE_S
        finally:
            if request is not None:
                Pin(request, Pin.IN)  # released: Data Request may never be pulled low

    def on_zone(self, _: None) -> None:
        self._receiver.decoder.set_zone(Zone(self.settings["time.zone"]))

    def stop(self) -> None:
        """The hub keeps the last reading. That must not keep this decoder alive beside the next."""
        self._receiver.decoder.reading.source = None

    def _take(self, reading: "Reading") -> None:
        try:
            self.hub.publish(reading)
        except MemoryError:
            # A restart of this part would stop the meter for up to a minute, and cost many more readings.
            self._no_memory += 1
            if self.hub.is_fresh():
                return
            raise
        if self.hub.uptime < self._receiver.sample_until:
            self._receiver.sample = b""
            try:
                self._receiver.sample = reading.raw[:_SAMPLE_BYTES]
            except MemoryError:
                pass  # only the diagnostics miss it

    def serve(self, path: str, query: "dict[str, str]") -> "tuple[str, tuple[bytes]]":
        """The last message, or the last bytes if none decodes. They are kept only while someone asks."""
        self._receiver.sample_until = self.hub.uptime + _SAMPLE_FOR_S
        return "application/octet-stream", (self._receiver.sample,)

    def status(self) -> dict:
        receiver, decoder = self._receiver, self._receiver.decoder
        return {
            "line": receiver.line,
            "searching": self._searching,
            "bytes": receiver.byte_count,
            "quiet_s": self._quiet_for(),
            "messages": decoder.messages,
            "crc_errors": decoder.crc_errors,
            "oversize": decoder.oversize,
            "odd_objects": decoder.odd_objects,
            "undecrypted": decoder.undecrypted,
            "unsupported": decoder.unsupported,
            "overruns": receiver.overruns,
            "no_memory": self._no_memory,
            "hint": self._hint(),
        }

    def _quiet_for(self) -> "int | None":
        """Seconds since the last byte."""
        heard_at = self._receiver.heard_at
        return None if heard_at is None else self.hub.uptime - heard_at

    def _hint(self) -> str:
        """Why there are no readings, for someone with the wires in hand."""
        quiet, problem = self._quiet_for(), self._receiver.decoder.problem
        if self.hub.is_fresh():
            return problem or ""
        if quiet is None or quiet >= min(_SILENT_S, self.hub.age() or _SILENT_S):  # or since the last reading
            return "no bytes: is the port enabled, and does Data Request get 5 V?"
        if problem and (not self._searching or self._receiver.decoder.unsupported):
            return problem
        return "bytes but no message yet: if this stays, check the pull-up, the ground and the line settings"
