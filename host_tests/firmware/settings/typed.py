"""What people type, and what must come of it. Plain data, so that MicroPython can import it too."""

KEY = "00112233445566778899AABBCCDDEEFF"
PAIRS = [KEY[at : at + 2] for at in range(0, 32, 2)]

# The setting, what is typed, and what is stored: one value, or several by key.
TAKEN = [
    ("mqtt.host", " mqtt://broker.lan:1884 ", {"mqtt.host": "broker.lan", "mqtt.port": 1884}),
    ("mqtt.host", "MQTT://broker/", {"mqtt.host": "broker", "mqtt.port": 1883}),
    ("mqtt.host", "192.168.1.10:1885", {"mqtt.host": "192.168.1.10", "mqtt.port": 1885}),
    ("mqtt.host", "192.168.001.010", "192.168.1.10"),
    ("mqtt.host", "\u200bcore-mosquitto\u00a0", "core-mosquitto"),
    ("mqtt.prefix", " home/meter/ ", "home/meter"),
    ("mqtt.interval", " 10,0", 10),
    ("meter.ct_ratio", "200/5", 40),
    ("meter.ct_ratio", "150 A : 5 A", 30),
    ("meter.ct_ratio", "7,5", "15/2"),
    ("meter.vt_ratio", "15000/110", "15000/110"),
    ("meter.vt_ratio", "20 000 / 100", 200),
    ("meter.vt_ratio", "10,5kV/110V", "10500/110"),
    ("time.zone", "Europe/Helsinki", "EET"),
    ("time.zone", "Europe/Amsterdam", "CET"),
    ("time.zone", "lisbon", "WET"),
    ("time.zone", "utc", "UTC"),
    ("capacity.region", "Norway", "norway"),
    ("meter.line", "9600 7e1", "9600-7E1"),
    ("metrics.enabled", "OFF", False),
    ("meter.scales", "current=0,01", "current=0.01"),
    ("meter.scales", "Current = 0,001; voltage=0,1,energy=10", "current=0.001,voltage=0.1,energy=10"),
    ("capacity.steps", "2,5, 10", "2.5,10"),
    ("capacity.steps", "2,5,10", "2,5,10"),
    ("capacity.steps", "2,5;7,5;10 kW", "2.5,7.5,10"),
    ("capacity.steps", "2.5, 5, 10", "2.5,5,10"),
    ("meter.key", "0x" + KEY, KEY),
    ("meter.key", " ".join(PAIRS).lower(), KEY.lower()),
    ("meter.key", ":".join(PAIRS), KEY),
    ("meter.auth_key", ", ".join("0x" + pair for pair in PAIRS), KEY),
    ("mqtt.user", " café 🏠 ", " café 🏠 "),
    ("network.dns", "9,9,9,9", "9.9.9.9"),
]

# The setting, what is typed, and words of the complaint.
REFUSED = [
    ("mqtt.host", "mqtts://broker", "CA certificate"),
    ("mqtt.host", "http://homeassistant.local:8123", "not HTTP"),
    ("mqtt.host", "mqtt://me:hunter2@broker", "mqtt.user"),
    ("mqtt.host", "broker:port", "port after the colon"),
    ("mqtt.host", "broker/meter", "mqtt.prefix"),
    ("mqtt.host", "fe80::1", "IPv6"),
    ("mqtt.host", "192.168.1", "four numbers"),
    ("mqtt.prefix", "home/#", "without #"),
    ("mqtt.interval", "1.000", "whole number"),
    ("meter.ct_ratio", "5/200", "larger number first"),
    ("meter.ct_ratio", "200/0", "between 1 and 10000"),
    ("meter.vt_ratio", "15.000/110", "thousands"),
    ("time.zone", "GMT+1", "summer time"),
    ("time.zone", "America/New_York", "European zone"),
    ("meter.scales", "0,01", "as in current=0.01"),
    ("capacity.steps", "2,5,10, 15", "may part two steps"),
    ("capacity.steps", "2,5,7,5", "rising"),
    ("meter.key", KEY[1:], "this has 31"),
    ("meter.key", "O" + KEY[1:], "letter O"),
    ("network.address", "192.168.1.50", "needs network.gateway"),
    ("network.address", "192.168.1.255", "no device can have"),
    ("network.address", "192.168.1.50/255.0.255.0", "netmask"),
]


def expected(key, stored):
    return stored if isinstance(stored, dict) else {key: stored}
