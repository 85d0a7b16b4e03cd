"""The HTTP API as outside programs use it, and its guards."""

import gzip
import json
import re
import urllib.request

from host_tests.support.system import free_port
from p1dongle.sim.install import PASSWORD
from p1dongle.sim.world import HOME

ADMIN_CALLS = [
    *(("GET", "/api/" + name) for name in ("settings", "form", "networks", "wifi")),
    *(("POST", "/api/" + name) for name in ("wifi", "broker", "update", "restart")),
    ("PUT", "/api/settings"),
]
READINGS = ["/api/reading", "/api/status", "/api/raw", "/api/quarters", "/api/quarters.csv", "/metrics"]


def put(one, body, password=True, **options):
    return one.request("PUT", "/api/settings", body, password=password, **options)


def test_readings_and_the_routes_of_other_parts(online):
    one = online()
    assert one.get_json("/api/reading")["protocol"] == "dsmr"
    assert one.get("/api/reading").headers["Age"].isdigit()
    assert one.get_json("/api/status")["wifi"]["ssid"] == HOME.ssid
    metrics = one.get("/metrics")
    assert metrics.headers["Transfer-Encoding"] == "chunked" and "energy_import" in metrics.text
    assert one.get("/api/quarters.csv?from=0&to=1").headers["Content-Disposition"] == "attachment"
    refused = one.get("/api/quarters?from=yesterday")
    assert refused.status == 400 and "Unix" in refused.json()["error"]
    assert one.get("/api/capacity").status == one.get("/nothing").status == 404
    assert one.request("POST", "/api/reading").status == one.get("/api/restart").status == 405
    assert one.request("HEAD", "/metrics")[::2] == (200, b"")


def test_there_is_no_reading_before_the_meter_speaks(online):
    assert online(meter=None).get("/api/reading").status == 503


def test_the_page_is_gzipped_and_complete_in_itself(online):
    page = online().get("/")
    assert page.headers["Content-Encoding"] == "gzip" and len(page.body) < 36_000
    html = gzip.decompress(page.body).decode()
    assert not re.search(r'\b(src|href)="(?!#|data:)', html)
    assert "unsafe-inline" not in html and "Success" not in html  # Apple takes that word for "online"


def test_admin_calls_need_the_password(online):
    one = online()
    for method, path in ADMIN_CALLS:
        response = one.request(method, path)
        assert response.status == 401 and response.headers["WWW-Authenticate"].startswith("Basic "), path
    assert one.get("/api/settings", password="wrong").status == 401
    assert one.get("/api/settings", headers={"Authorization": "Basic ???"}).status == 401
    assert not one.resets

    passwords = urllib.request.HTTPPasswordMgrWithDefaultRealm()
    passwords.add_password(None, one.url, "anyone", PASSWORD)
    handlers = urllib.request.HTTPBasicAuthHandler(passwords), urllib.request.ProxyHandler({})
    change = urllib.request.Request(one.url + "/api/settings", b'{"mqtt.interval": 7}', method="PUT")
    assert urllib.request.build_opener(*handlers).open(change).status == 200
    assert one.get_json("/api/settings", password=True)["mqtt.interval"] == 7


def test_a_setting_guards_the_readings(online):
    one = online(settings={"admin.guard_readings": True})
    assert {one.get(path).status for path in READINGS} == {401}
    assert {one.get(path, password=True).status for path in READINGS} == {200}
    assert one.get("/").status == 200 and one.get_json("/api/access")["guarded"]


def test_a_new_password_ends_the_old_one(online):
    one = online()
    assert put(one, {"admin.password": "sm:örgås 🔑"}).status == 200
    assert one.get("/api/settings", password=True).status == 401
    assert one.get("/api/settings", password="sm:örgås 🔑").status == 200
    assert "örgås".encode() not in b"".join(one.read_files("/data").values())


def test_guesses_are_slowed_and_the_owner_stays_in(online):
    one = online(speed=1)
    assert one.get("/api/settings", password=True).status == 200
    guesses = [one.get("/api/settings", password=f"guess {number}") for number in range(8)]
    assert [guess.status for guess in guesses[:4]] == [401] * 4
    slowed = [guess for guess in guesses if guess.status == 429]
    assert slowed and 0 < int(slowed[-1].headers["Retry-After"]) <= 60
    assert one.get("/api/settings", password=True).status == 200

    # Under another user name the right password is a new guess, and must wait like one.
    other = {"Authorization": "Basic b3RoZXI6c2ltdWxhdG9y"}  # other:simulator
    one.wait_for(lambda: one.get("/api/settings", password="x").headers.get("Retry-After", "0") > "2")
    assert one.get("/api/settings", headers=other).status == 429
    one.set_speed(100)
    one.run_for(61)
    assert one.get("/api/settings", headers=other).status == 200
    assert one.uart_dropped == 0


def test_no_secret_comes_back_and_a_round_trip_changes_nothing(online):
    secrets = {"mqtt.password": "broker-secret", "meter.auth_key": "AB" * 16, "portal.key": "portal-secret"}
    one = online(settings=secrets)
    stored = one.read_files("/data")["/data/settings.json"]
    shown = one.get_json("/api/settings", password=True)
    assert [shown[key] for key in (*secrets, "wifi.password", "admin.password")] == [None] * 5
    assert shown["meter.key"] == ""
    assert put(one, shown).status == 200
    assert one.read_files("/data")["/data/settings.json"] == stored

    paths = [*READINGS, "/api/access", *(path for method, path in ADMIN_CALLS if method == "GET")]
    seen = one.log + "".join(one.get(path, password=True).text for path in paths)
    for secret in (*secrets.values(), HOME.password, PASSWORD, "pbkdf2"):
        assert secret not in seen


def test_bad_settings_are_named_and_nothing_is_saved(online):
    one = online()
    before = one.get_json("/api/settings", password=True)
    response = put(one, {"mqtt.interval": 9, "mqtt.port": 70000, "mqtt.user": None, "nope": 1})
    assert response.status == 400 and set(response.json()["errors"]) == {"mqtt.port", "mqtt.user", "nope"}
    for body in b"{", b"[1]", b"{1: 2}", b'{"mqtt.user": "\xff"}', b'{"mqtt.user": "\\ud83d"}', b"[" * 6000:
        assert put(one, body).status == 400, body
    assert put(one, {"mqtt.port": [[1]]}).status == 400
    assert put(one, {"mqtt.user": "x" * 7000}).status == 413
    assert one.get_json("/api/settings", password=True) == before


def test_a_change_applies_without_a_restart(online):
    one = online()
    text = 'a "b" & 100% 한 ⚡🏠'
    assert put(one, json.dumps({"mqtt.user": text, "metrics.enabled": False}).encode()).status == 200
    one.wait_for(lambda: one.get("/metrics").status == 404)
    assert one.get_json("/api/settings", password=True)["mqtt.user"] == text
    assert not one.resets


def test_foreign_hosts_and_sites_read_and_change_nothing(online):
    one = online(settings={"admin.hostname": "Meter.Example"})
    name = one.get_json("/api/access")["name"]
    for host in "localhost:80", "10.1.2.3", "[::1]:80", name, name.upper() + ".local.", "meter.example:8080":
        assert one.get("/api/reading", headers={"Host": host}).status == 200, host
    for domain in "fritz.box", "lan", "home", "home.arpa", "internal", "localdomain":
        assert one.get("/api/status", headers={"Host": f"{name}.{domain}"}).status == 200
        for other in f"printer.{domain}", f"{name}.{domain}.example", f"{name}.x.{domain}":
            assert "admin.hostname" in one.get("/api/status", headers={"Host": other}).json()["error"]
    ours = {"Origin": one.url, "Referer": one.url + "/", "Sec-Fetch-Site": "same-origin"}
    assert put(one, {}, headers=ours).status == 200

    link = {"Referer": "http://site.example/", "Sec-Fetch-Site": "cross-site"}
    assert one.get("/", headers=link).status == 200
    foreign = [
        *({"Host": host} for host in ("site.example", name + ".site.example", "127.0.0.1.site.example", "")),
        *({"Origin": origin} for origin in ("http://site.example", "null", "http://127.0.0.1:1", "")),
        {"Referer": "http://site.example/" + one.url},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ]
    for headers in foreign:
        assert one.get("/api/reading", headers=headers).status == 403, headers
        assert put(one, {"mqtt.interval": 9}, headers=headers).status == 403, headers
    assert one.get_json("/api/settings", password=True)["mqtt.interval"] != 9


def test_a_dongle_without_a_password_takes_that_first(online):
    one = online(factory_fresh=True, settings={"wifi.ssid": HOME.ssid, "wifi.password": HOME.password})
    assert one.get("/api/reading").status == 200
    for method, path in ADMIN_CALLS[:-1]:
        assert one.request(method, path, password="any").status == 403, path
    for body in {"mqtt.interval": 9}, {"admin.password": None}, {"admin.password": ""}:
        assert list(put(one, body, None).json()["errors"]) == ["admin.password"]
    assert put(one, {"admin.password": "first one"}, None).status == 200
    assert put(one, {"admin.password": "second one"}, None).status == 401


def test_the_broker_test_saves_nothing(online, broker):
    one = online()

    def try_broker(port):
        return one.request(
            "POST", "/api/broker", {"mqtt.host": "127.0.0.1", "mqtt.port": port}, password=True
        )

    assert try_broker(broker.port).json() == {"connected": True, "problem": ""}
    assert try_broker(free_port()).json()["problem"]
    assert list(try_broker(0).json()["errors"]) == ["mqtt.port"]
    assert one.get_json("/api/settings", password=True)["mqtt.host"] == ""


def test_restart(online):
    one = online()
    assert one.request("POST", "/api/restart", password=True).json() == {"restarting": True}
    one.wait_for_log("starts after: asked over HTTP")
