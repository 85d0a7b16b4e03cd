"""network.WLAN, after ports/esp32/network_wlan.c."""

from collections.abc import Callable
from typing import Any

from p1dongle.sim.clock import SECOND
from p1dongle.sim.esp32 import costs
from p1dongle.sim.esp32.api import Blocking, Exposed, Reset, Until
from p1dongle.sim.esp32.stack import LEASE, SUBNET, Link, Stack
from p1dongle.sim.world import AccessPoint

SCAN_S = 1.5
JOIN_S = 0.3
FAILED_JOIN_S = 2.0
BEACON_TIMEOUT_S = 6.0
IDLE, CONNECTING, GOT_IP = 1000, 1001, 1010
LEFT, BEACON_TIMEOUT, NO_AP, AUTH_FAIL, NO_SECURITY_MATCH, WEAKER_SECURITY = 8, 200, 201, 202, 210, 211
STATUS_CODES = {
    "STAT_IDLE": IDLE,
    "STAT_CONNECTING": CONNECTING,
    "STAT_GOT_IP": GOT_IP,
    "STAT_BEACON_TIMEOUT": BEACON_TIMEOUT,
    "STAT_NO_AP_FOUND": NO_AP,
    "STAT_WRONG_PASSWORD": AUTH_FAIL,
    "STAT_ASSOC_FAIL": 203,
    "STAT_CONNECT_FAIL": 203,
    "STAT_HANDSHAKE_TIMEOUT": 204,
    "STAT_NO_AP_FOUND_W_COMPATIBLE_SECURITY": NO_SECURITY_MATCH,
    "STAT_NO_AP_FOUND_IN_AUTHMODE_THRESHOLD": WEAKER_SECURITY,
    "STAT_NO_AP_FOUND_IN_RSSI_THRESHOLD": 212,
}
ALIASES = {"essid": "ssid", "authmode": "security", "password": "key", "dhcp_hostname": "hostname"}
PROTOCOLS = (1, 3, 7, 8, 9, 11, 15)  # b, bg, bgn, each with or without long range
NO_ADDRESS = ("0.0.0.0",) * 4


def _bytes(text: str | bytes | None, limit: int) -> bytes:
    return (text.encode() if isinstance(text, str) else text or b"")[:limit]


class Radio:
    """What the two interfaces share."""

    def __init__(self, stack: Stack) -> None:
        self.stack, self.chip = stack, stack.chip
        self.shared: dict[str, Any] = {"txpower": 20.0, "pm": WLAN.PM_PERFORMANCE}
        self.name = f"mpy-{self.chip.name}"
        self.station, self.access_point = Station(self), SoftAp(self)
        self.mode: set[WLAN] = {self.access_point}  # outlasts stopping the radio

    @property
    def started(self) -> bool:
        return self.station.is_active or self.access_point.is_active

    def interface(self, number: int = 0) -> "WLAN":
        if number not in (0, 1):
            raise ValueError("invalid WLAN interface identifier")
        self.stack.start()
        self.take("Wi-Fi driver", costs.WIFI_DRIVER)
        return self.access_point if number else self.station

    def take(self, name: str, size: int) -> None:
        if not self.chip.heap.take_once(name, size):
            raise OSError("WiFi Out of Memory")

    def hostname(self, name: str | None = None) -> str | None:
        if name is None:
            return self.name
        if len(name.encode()) > 32:
            raise ValueError("")
        self.name = name
        return None

    def check_supply(self) -> None:
        """While it transmits, clock and transmit power must fit what the supply can give."""
        supply = self.chip.world.supply
        if self.access_point.is_active or self.station.wanted:
            if self.chip.megahertz > supply.max_mhz or self.shared["txpower"] > supply.max_dbm:
                raise Reset("power")


class WLAN(Exposed):
    API = "active connect disconnect status scan isconnected config ifconfig"
    IF_STA, IF_AP = 0, 1
    SEC_OPEN, SEC_WEP, SEC_WPA, SEC_WPA2, SEC_WPA_WPA2, SEC_WPA2_ENT, SEC_WPA3, SEC_WPA2_WPA3 = range(8)
    PM_NONE, PM_PERFORMANCE, PM_POWERSAVE = range(3)

    def __init__(self, radio: Radio, link: Link, **settings: Any) -> None:
        self.radio, self.link, self.chip = radio, link, radio.chip
        self.is_active = self.connecting = False
        self.settings = {"protocol": 7, "channel": 1, "mac": self.chip.world.mac, **settings}

    def __repr__(self) -> str:
        return f"singletons.setdefault({self.id}, {super().__repr__()})"

    def active(self, on: object = None) -> bool:
        if on is not None and bool(on) != self.is_active:
            radio = self.radio
            if not radio.started:
                if self.chip.powered_seconds < self.chip.world.supply.charge_seconds:
                    raise Reset("power")  # calibration comes before any limit on transmit power
                radio.shared["txpower"] = 20.0
                radio.take("Wi-Fi radio", costs.WIFI_RADIO)
            if on and self is radio.access_point:
                radio.take("access point", costs.ACCESS_POINT)
            self.is_active = bool(on)
            if not radio.access_point.is_active:
                self.chip.heap.release("access point")
            if not radio.started:
                self.chip.heap.release("Wi-Fi radio")
            radio.mode = {
                wlan for wlan in (radio.station, radio.access_point) if wlan.is_active
            } or radio.mode
            self.switched()
        return self.is_active

    def switched(self) -> None:
        self.radio.stack.set_up(self.link, self.is_active)

    def config(self, query: str | None = None, **changes: Any) -> Any:
        if query is not None:
            if changes:
                raise TypeError("either pos or kw args are allowed")
            values = self.settings | self.radio.shared | {"hostname": self.radio.name}
            name = ALIASES.get(query, query)
            if name not in values or name == "key":
                raise ValueError("unknown config param")
            return values[name]
        settings = dict(self.settings)
        for name, value in changes.items():
            self._change(settings, ALIASES.get(name, name), value)
        if self not in self.radio.mode:
            raise OSError("Wifi Invalid Mode")
        if self.connecting:
            raise OSError("Wifi Internal State Error")
        if settings.get("security", 0) >= self.SEC_WPA and len(_bytes(settings["key"], 63)) < 8:
            raise OSError("Wifi Invalid Password")
        self.settings = settings
        return None

    def _change(self, settings: dict[str, Any], name: str, value: Any) -> None:
        if name == "txpower" and not self.radio.started:
            raise OSError("Wifi Not Started")
        if name == "txpower" and not 2 <= value <= 21 or name == "protocol" and value not in PROTOCOLS:
            raise RuntimeError("Wifi Unknown Error 0x0102")
        if name == "hostname":
            self.radio.hostname(value)
        elif name in self.radio.shared:
            self.radio.shared[name] = float(min(value, 20)) if name == "txpower" else value
        elif name in ("ssid", "key", "security", "hidden", "max_clients") and "security" not in settings:
            raise OSError("AP required")
        elif name in settings:
            settings[name] = value
        else:
            raise ValueError("unknown config param")

    def ifconfig(self, addresses: tuple[str, str, str, str] | None = None) -> tuple[str, ...] | None:
        if addresses is None:
            return self.link.addresses if self.link.up or self is self.radio.access_point else NO_ADDRESS
        address, netmask, gateway, dns = addresses
        self.link.addresses = (address, netmask, gateway, dns)
        return None


class SoftAp(WLAN):
    def __init__(self, radio: Radio) -> None:
        name = "ESP_" + radio.chip.world.mac[3:].hex().upper()
        link = radio.stack.access_point
        super().__init__(radio, link, ssid=name, key="", security=0, hidden=False, max_clients=4)

    def isconnected(self) -> bool:
        return self.is_active and self.chip.world.phone_on_ap

    def status(self, query: str | None = None) -> list[tuple[bytes, str]] | None:
        if query not in (None, "stations"):
            raise OSError("STA required")
        phones = [(b"\x02phone", self.radio.stack.phone_address)] if self.isconnected() else []
        return phones if query else None


class Station(WLAN):
    def __init__(self, radio: Radio) -> None:
        super().__init__(radio, radio.stack.station, ssid="", reconnects=-1)
        self.joined: AccessPoint | None = None
        self.wanted = self._is_fixed = False
        self._target: tuple[bytes, bytes, bytes | None] = (b"", b"", None)
        self._reason = self._failures = 0
        self._turn = 0  # a timer from an earlier turn does nothing

    def switched(self) -> None:
        if not self.is_active:
            self._leave()

    def connect(
        self, ssid: str | bytes, key: str | bytes | None = None, *, bssid: bytes | None = None
    ) -> None:
        if bssid is not None and len(bssid) != 6:
            raise ValueError("")
        if self not in self.radio.mode or not self.is_active:
            raise OSError("Wifi Not Started" if self in self.radio.mode else "Wifi Invalid Mode")
        if self.connecting or self.joined:
            raise OSError("Wifi Internal State Error" if self.connecting else "Wifi Internal Error")
        if not ssid:
            raise OSError("Wifi SSID Invalid")
        self._target = (_bytes(ssid, 32), _bytes(key, 64), bssid)
        self.settings["ssid"] = self._target[0].decode(errors="replace")
        self.wanted, self._failures = True, 0
        self._try()

    def disconnect(self) -> None:
        if not self.radio.started:
            raise OSError("Wifi Not Started")
        self._leave()

    def isconnected(self) -> bool:
        return self.link.up

    def ifconfig(self, addresses: Any = None) -> tuple[str, ...] | None:
        """A fixed address stops DHCP, and "dhcp" starts it again for the next join."""
        if addresses == "dhcp":
            if not self._is_fixed:
                raise RuntimeError("Wifi Unknown Error 0x5004")
            self._is_fixed, self.link.addresses = False, LEASE
            return None
        current = super().ifconfig(addresses)
        if addresses:
            self._is_fixed = True
            self._take_address()
        return current

    def _take_address(self) -> None:
        if self.joined and (self._is_fixed or self.chip.world.dhcp):
            self.connecting, self._reason = False, 0
            self.radio.stack.set_up(self.link, True)
            self.radio.stack.set_silent(self.link, not self.link.addresses[0].startswith(SUBNET))

    def status(self, query: str | None = None) -> int:
        """The reason for the last failure stays until the next success, whatever is being tried."""
        if query == "rssi":
            if not self.joined:
                raise OSError("Wifi Not Connected")
            return (self._in_range() or self.joined).rssi
        if query is not None:
            raise ValueError("unknown status param")
        if self.link.up:
            return GOT_IP
        if self._reason in (NO_AP, AUTH_FAIL, NO_SECURITY_MATCH, WEAKER_SECURITY):
            return self._reason
        return IDLE if self._reason == LEFT else CONNECTING if self.connecting else self._reason or IDLE

    def scan(self) -> Blocking[list[tuple[Any, ...]]]:
        if not self.is_active:
            raise OSError("STA must be active")
        if self.connecting:
            return []
        yield Until(self.chip.world.clock.now + int(SCAN_S * SECOND))
        return [
            (b"" if ap.hidden else ap.name, ap.bssid, ap.channel, ap.rssi, 3 if ap.password else 0, False)
            for ap in sorted(self.chip.world.in_range, key=lambda ap: -ap.rssi)
        ]

    def air_changed(self) -> None:
        """A vanished access point is noticed only when its beacons have been missed for a while."""
        if self.joined:
            self.radio.stack.set_silent(self.link, not self._in_range())
            self._later(BEACON_TIMEOUT_S, self._check_beacons)

    def _check_beacons(self) -> None:
        if not self._in_range():
            self._fail(BEACON_TIMEOUT)

    def _in_range(self) -> AccessPoint | None:
        joined = self.joined
        same = (ap for ap in self.chip.world.in_range if joined and ap.bssid == joined.bssid)
        return next((ap for ap in same if joined and ap.password == joined.password), None)

    def _match(self) -> AccessPoint | int:
        """The access point or a reason. The driver takes the first that it hears, not the strongest."""
        ssid, key, bssid = self._target
        found = [ap for ap in self.chip.world.in_range if ap.name == ssid and bssid in (None, ap.bssid)]
        if not found:
            return NO_AP
        ap = min(found, key=lambda ap: ap.channel)
        if bool(key) != bool(ap.password):
            return WEAKER_SECURITY if key else NO_SECURITY_MATCH
        return ap if key == ap.password.encode() else ap.refusals[self._failures % len(ap.refusals)]

    def _try(self) -> None:
        self.connecting = True
        self._later(FAILED_JOIN_S if isinstance(self._match(), int) else JOIN_S, self._conclude)

    def _conclude(self) -> None:
        match = self._match()
        if isinstance(match, int):
            return self._fail(match)
        self.chip.heap.take_once("Wi-Fi joined", costs.WIFI_JOINED)  # without it, only mDNS is missing
        self.joined = match
        self.settings["channel"] = self.radio.access_point.settings["channel"] = match.channel
        self._take_address()

    def _fail(self, reason: int) -> None:
        self._leave()
        self._reason = reason
        self._failures += 1
        if not 0 <= self.settings["reconnects"] < self._failures:
            self.wanted = True
            self._try()

    def _leave(self) -> None:
        self._reason = LEFT if self.joined else self._reason
        was_idle = not (self.joined or self.connecting)
        self.joined, self.connecting, self.wanted = None, False, False
        self._turn += 1
        if not was_idle:
            self.radio.stack.set_up(self.link, False)

    def _later(self, seconds: float, action: Callable[[], None]) -> None:
        turn = self._turn = self._turn + 1
        self.chip.after(seconds, lambda: action() if turn == self._turn else None)
