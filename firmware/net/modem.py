"""A cellular modem on the second UART: the only uplink, or the fallback while Wi-Fi is away."""

import asyncio
from binascii import crc32

import network
from machine import UART
from micropython import const

from firmware.net import at
from firmware.part import Part
from firmware.runtime import storage
from firmware.runtime.log import log

if False:  # types only
    from collections.abc import Callable

_UART = const(2)
_SWITCH_AFTER_S = const(30)  # how long Wi-Fi must be gone, or back
_REGISTER_S = const(180)
_PPP_S = const(45)
_PPP_CONNECTING = const(3)
# PPP cannot tell that a modem has fallen silent, but the broker is then out of reach.
_REDIAL_AFTER_S = const(180)
_LONGEST_PAUSE_S = const(300)
_RESET_EVERY = const(3)  # failures in a row

_opened: "tuple[UART, network.PPP] | None" = None


def _open_once(rx: int, tx: int) -> "tuple[UART, network.PPP]":
    """When an old PPP is collected it turns off the UART's interrupt, which a new one needs."""
    global _opened
    if not _opened:
        uart = UART(_UART, baudrate=115200, rx=rx, tx=tx, rxbuf=4096, txbuf=2048, timeout=0, timeout_char=2)
        _opened = uart, network.PPP(uart)
    return _opened


class Modem(Part):
    state = "idle"
    problem = ""
    calls = 0
    _calling = False
    _uart: UART

    def is_calling(self) -> bool:
        return self._calling

    async def run(self) -> None:
        from firmware.hardware.pins import wiring
        from firmware.net.modem_causes import advice

        pins = wiring(self.settings)
        if "aux_rx" not in pins or self.settings["s1.enabled"]:
            self.problem = "No second UART is free for the modem. Turn S1 off, or use an ESP32 or S3."
            return
        self._uart, ppp = _open_once(pins["aux_rx"], pins["aux_tx"])
        self._failures = 0
        while True:
            self.state = "idle"
            if self.settings["wifi.ssid"]:
                await self._until(lambda: "wifi" not in self.hub.links, _SWITCH_AFTER_S)
            try:
                await self._ppp_ended(ppp)
                await self._dial()
                await self._carry(ppp)
            except at.ModemError as error:
                self.problem = advice(str(error))
                log("modem", "%s. %s" % (error, self.problem))
                self._failures += 1
            finally:
                self._calling = False
            self.state = "waiting"
            await asyncio.sleep(min(5 << min(self._failures, 6), _LONGEST_PAUSE_S))

    async def _until(self, condition: "Callable[[], bool]", seconds: int) -> None:
        """Until the condition has held for that long without a break."""
        held = 0
        while held < seconds:
            await asyncio.sleep(1)
            held = held + 1 if condition() else 0

    async def _optional(self, text: str) -> bytes:
        """For commands that some modems lack."""
        try:
            return await at.command(self._uart, text)
        except at.Silent:
            raise
        except at.ModemError:
            return b""

    async def _dial(self) -> None:
        uart = self._uart
        self.state = "setting up"
        await at.wake(uart)
        if self._failures and self._failures % _RESET_EVERY == 0:
            await self._optional("AT+CFUN=1,1")
            await asyncio.sleep(20)
            await at.wake(uart)
        for text in ("ATE0", "ATH", "AT+CMEE=2"):
            await self._optional(text)
        await self._unlock()
        await at.command(uart, 'AT+CGDCONT=1,"IP","%s"' % self.settings["modem.apn"])
        self.state = "registering"
        await self._register()
        self.state = "dialling"
        self._calling = True
        while self.settings["wifi.ssid"] and self.hub.ask("open_portal"):
            await asyncio.sleep(1)  # beside an open portal, each failed Wi-Fi attempt takes the route
        await at.command(uart, "ATD*99#", 60, b"CONNECT")

    async def _unlock(self) -> None:
        reply = await at.command(self._uart, "AT+CPIN?", 10)
        if b"READY" in reply:
            return
        if b"SIM PIN" not in reply:
            raise at.ModemError("the SIM is blocked: unlock it in a phone")
        pin = self.settings["modem.pin"]
        if not pin:
            raise at.ModemError("the SIM wants a PIN: set modem.pin")
        # Three wrong tries block a SIM, so a try is noted in flash first: no restart may repeat it.
        tried = {"version": 1, "pin": crc32(pin.encode())}
        if storage.load("sim", {}) == tried:
            raise at.ModemError("the SIM refused this PIN, so it is not tried again")
        if not storage.save("sim", tried):
            raise at.ModemError("the flash is full, so the PIN is not tried")
        await at.command(self._uart, 'AT+CPIN="%s"' % pin, 20)
        storage.remove("sim")
        await asyncio.sleep(3)  # the SIM is busy for a moment

    async def _register(self) -> None:
        began = self.hub.uptime
        while self.hub.uptime - began < _REGISTER_S:
            states = []
            for name in ("+CEREG", "+CGREG"):  # LTE, then 2G and 3G
                for line in (await self._optional("AT%s?" % name)).split(b"\n"):
                    if line.startswith(name.encode()) and b"," in line:
                        states.append(line.split(b",")[1].strip())
            if b"1" in states or b"5" in states:  # at home, or roaming
                return
            if b"3" in states and b"2" not in states:  # denied, and not searching either
                raise at.ModemError("the network refused the SIM")
            await asyncio.sleep(2)
        raise at.ModemError("no cellular network")

    async def _carry(self, ppp: network.PPP) -> None:
        """Run PPP until Wi-Fi is back. A call that fails or ends by itself raises ModemError."""
        hub, user = self.hub, self.settings["modem.user"]
        try:
            ppp.connect(
                security=ppp.SEC_PAP if user else ppp.SEC_NONE, user=user, key=self.settings["modem.password"]
            )
            for _ in range(_PPP_S):
                if ppp.status() != _PPP_CONNECTING:
                    break
                await asyncio.sleep(1)
            if not ppp.isconnected():
                raise at.ModemError("PPP failed (status %d): check the APN and its password" % ppp.status())
            self.state, self.problem = "connected", ""
            self.calls += 1
            self._failures = 0
            log("modem", "connected")
            hub.set_link("modem", True)
            await self._stay(ppp)
        finally:
            ppp.disconnect()
            if "wifi" in hub.links:
                # PPP took the default route and the name servers. Only joining again gives them back.
                network.WLAN(network.STA_IF).disconnect()
            hub.set_link("modem", False)

    async def _ppp_ended(self, ppp: network.PPP) -> None:
        """PPP reads the UART until the other end has agreed to close, or it has given up on that."""
        for _ in range(_PPP_S):
            if ppp.status() < _PPP_CONNECTING:
                return
            await asyncio.sleep(1)
        raise at.ModemError("PPP does not close")

    async def _stay(self, ppp: network.PPP) -> None:
        hub = self.hub
        wifi_for = no_broker_for = 0
        while wifi_for < _SWITCH_AFTER_S:
            await asyncio.sleep(1)
            if "wifi" in hub.links:
                wifi_for += 1
            elif wifi_for:
                return  # Wi-Fi came and went, and took the default route along
            no_broker_for = no_broker_for + 1 if self.settings["mqtt.host"] and not hub.broker else 0
            if not ppp.isconnected():
                raise at.ModemError("carrier lost")
            if no_broker_for > _REDIAL_AFTER_S:
                raise at.ModemError("no broker over this call")

    def status(self) -> dict:
        return {"state": self.state, "calls": self.calls, "problem": self.problem}
