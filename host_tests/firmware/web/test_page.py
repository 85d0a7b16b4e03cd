"""The page in a real Chromium."""

import re
import socket
import threading
from decimal import Decimal
from functools import partial
from http.server import BaseHTTPRequestHandler, SimpleHTTPRequestHandler, ThreadingHTTPServer

from playwright.sync_api import expect

from host_tests.deploy.support import slot
from host_tests.firmware.meter.test_values import Scripted
from host_tests.meterport.ascii.object_cases import device
from host_tests.meterport.ascii.telegrams import telegram
from host_tests.support import heaps
from host_tests.support.system import free_port
from p1dongle.deploy import bundle
from p1dongle.sim.install import PASSWORD
from p1dongle.sim.world import HOME, AccessPoint

MARKUP = "<img src=x onerror=alert(1)>"
WATTS = re.compile(r"-?[\d,]+ W")
PHONE = {"width": 360, "height": 740}


def sign_in(page, password=PASSWORD):
    page.locator("#sign-in-password").fill(password)
    page.keyboard.press("Enter")


def fits_the_screen(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_factory_fresh_dongle_is_set_up_through_the_page(dongle, browse, broker):
    home = AccessPoint('🏠 "Ann & Bo" 100%', "p&ss %20 '🔑'")
    one = dongle(
        factory_fresh=True, speed=10, heap=heaps.DEFAULT, networks=[home, AccessPoint(MARKUP, rssi=-80)]
    )
    one.wait_for_port()
    page = browse(one.url, viewport=PHONE)
    expect(page.locator("#setup-meter")).to_contain_text("The meter is heard")

    page.fill("#new-password", "sésame ouvre-toi")
    page.fill("#new-password-again", "sesame")
    page.keyboard.press("Enter")
    expect(page.locator("#new-password-again-error")).to_be_visible()
    page.fill("#new-password-again", "sésame ouvre-toi")
    page.keyboard.press("Enter")

    expect(page.locator("#networks span")).to_have_text([home.ssid, MARKUP])
    page.get_by_role("button", name=home.ssid).press("Enter")
    page.keyboard.type("not the password\n")
    expect(page.locator("#setup-wifi output")).to_contain_text("password is probably wrong")
    page.locator("#setup-wifi").get_by_label("Show").check()
    expect(page.locator("#network-password")).to_have_attribute("type", "text")
    page.fill("#network-password", home.password)
    page.keyboard.press("Enter")
    expect(page.locator("#setup-address")).to_contain_text(
        f"http://127.0.0.1/ · http://{one.radio['hostname']}.local/"
    )

    states = broker.record("p1dongle/+/state")
    page.fill('#setup-broker [name="mqtt.host"]', f"127.0.0.1:{free_port()}")
    page.get_by_role("button", name="Test broker").click()
    expect(page.locator("#setup-broker")).to_contain_text("Nothing listens on this port")
    page.fill('#setup-broker [name="mqtt.host"]', f" mqtt://127.0.0.1:{broker.port} ")
    page.get_by_role("button", name="Test broker").click()
    expect(page.locator("#setup-broker")).to_contain_text("The broker lets the dongle in")
    assert fits_the_screen(page)
    page.get_by_role("button", name="Save").click()
    one.wait_for(lambda: states.messages, "a reading at the broker")

    page.get_by_role("link", name="Show live readings").click()
    expect(page.locator("#power")).to_have_text(WATTS)
    expect(page.locator("#totals")).not_to_have_text(page.locator("#totals").text_content())
    assert fits_the_screen(page) and not one.resets


def test_three_browsers_and_a_stalled_client_cost_no_telegram(online, browse, broker):
    settings = {"mqtt.host": "127.0.0.1", "mqtt.port": broker.port, "mqtt.interval": 0}
    one = online(speed=5, heap=heaps.DEFAULT, meter="emucs", settings=settings)
    enough = one.sent_count + 15
    pages = [browse(f"{one.url}/#{view}") for view in ("live", "live", "diagnostics")]
    while one.sent_count < enough:
        with socket.create_connection(("127.0.0.1", one.port(80)), timeout=60) as stalled:
            stalled.sendall(b"GET /api/reading HTTP/1.1\r\nHost: local")
            assert stalled.recv(100).startswith(b"HTTP/1.1 408 ")
        pages[1].reload()
    for page in pages[:2]:
        expect(page.locator("#power")).to_have_text(WATTS)
    expect(pages[2].locator("#raw")).to_contain_text("1-0:1.8.1")

    # With the meter unplugged the two counts can be compared exactly.
    one.set_meter(None)
    one.run_for(2)
    status = one.get_json("/api/status")
    assert status["meter"]["messages"] == one.sent_count
    assert status["failures"] == {} and "[web]" not in one.log
    assert one.uart_dropped == 0 and one.sockets_peak <= 10 and not one.resets


def test_values_are_exact_and_meter_text_stays_text(online, browse):
    one = online(speed=5, meter=None)
    page = browse(one.url)
    expect(page.locator("#troubles")).to_contain_text("is the port enabled")
    lines = "1-0:1.8.0(99999999.9999999*kWh)", "1-0:2.7.0(00.250*kW)", "1-0:1.7.0(00.000*kW)"
    message = telegram(*lines, f"0-0:96.13.0({MARKUP.encode().hex()})", header="/ABC5<b>x</b>")
    one.feed(message * 2)
    expect(page.locator("#power")).to_have_text("-250 W")
    sent = re.search(r'"energy_import_kwh":([\d.]+)', one.get("/api/reading").text)[1]
    expect(page.locator("#totals .value")).to_have_text([f"{Decimal(sent):,} kWh"])
    expect(page.locator("#phases")).to_be_hidden()
    page.get_by_text("All fields").click()
    expect(page.locator("#fields")).to_contain_text(MARKUP)
    page.get_by_role("link", name="Diagnostics").click()
    expect(page.locator("#raw")).to_contain_text("Waiting")
    one.feed(message)
    expect(page.locator("#raw")).to_contain_text("/ABC5<b>x</b>")
    assert page.locator("img, #raw b").count() == 0


def test_settings_show_errors_beside_the_field(online, browse):
    one = online(
        speed=5, settings={"admin.guard_readings": True, "mqtt.password": "kept", "modem.password": "gone"}
    )
    page = browse(one.url + "/#settings", viewport=PHONE)
    sign_in(page, "wrong")
    expect(page.locator("#sign-in output")).to_have_text("Wrong password.")
    sign_in(page)
    before = one.get_json("/api/settings", password=True)
    expect(page.locator("#settings .setting [name]")).to_have_count(len(before))
    assert fits_the_screen(page) and page.evaluate("document.body.scrollHeight") < 2 * PHONE["height"] + 400

    for fold in "Passwords and access", "Mobile modem":
        page.get_by_text(fold).click()
    page.fill('[name="mqtt.port"]', "70000")
    page.fill('#settings [name="admin.password"]', "a new password")
    page.fill('#settings [name="again"]', "a new password")
    page.locator('.field:has([name="modem.password"])').get_by_label("Remove the saved value").check()
    page.get_by_role("button", name="Save changes").click()
    expect(page.locator('.field:has([name="mqtt.port"]) .error')).to_contain_text("1 to 65535")
    expect(page.locator('[name="mqtt.port"]')).to_be_focused()
    page.fill('[name="mqtt.port"]', "8883")
    page.keyboard.press("Enter")
    expect(page.locator("#settings .sticky output")).to_have_text("Saved.")
    assert one.get_json("/api/settings", password="a new password") == before | {
        "mqtt.port": 8883,
        "modem.password": "",
    }

    with page.expect_event("load"):
        page.get_by_role("button", name="Restart", exact=True).click()
    expect(page.locator("#state")).to_have_text("Live")
    assert len(one.resets) == 1


class BreaksOff(BaseHTTPRequestHandler):
    def do_GET(self):
        self.wfile.write(b'HTTP/1.1 200 OK\r\nContent-Length: 100\r\n\r\n{"boot": ')


def test_an_answer_that_breaks_off_counts_as_none(online, browse):
    page = browse(online(speed=5).url + "/#settings")
    expect(page.locator("#state")).to_have_text("Live")
    with ThreadingHTTPServer(("127.0.0.1", 0), BreaksOff) as site:
        threading.Thread(target=site.serve_forever, args=(0.05,), daemon=True).start()
        page.route("**/api/*", lambda route: route.continue_(url=f"http://127.0.0.1:{site.server_port}/"))
        sign_in(page)
        expect(page.locator("#sign-in output")).to_have_text("The dongle does not answer.")
        expect(page.locator("#state")).to_have_text("No connection")
        page.unroute_all(behavior="wait")
        site.shutdown()
    expect(page.locator("#state")).to_have_text("Live")


def test_history_is_empty_at_first_and_works_behind_the_password(online, browse):
    one = online(speed=5000, meter="dsmr22", settings={"admin.guard_readings": True})
    one.run_for(12 * 60)
    one.set_meter(None)
    one.set_speed(5)
    page = browse(one.url + "/#history")
    sign_in(page)
    expect(page.locator("#history-electricity .import rect")).not_to_have_count(0)
    expect(page.locator("#history-totals .cost")).to_contain_text("unknown")
    page.locator("#history-electricity figure").press("ArrowLeft")
    expect(page.locator("#history-electricity figcaption")).to_contain_text("23:45–00:00 · Imported unknown")
    page.get_by_role("button", name="Previous").click()
    expect(page.locator("#history-note")).to_contain_text("Nothing was recorded")


def test_capacity_and_s1_appear_when_they_are_on(online, browse):
    one = online(
        speed=1,
        meter="s1",
        heap=heaps.EVERYTHING,
        settings={"s1.enabled": True, "capacity.region": "flanders"},
    )
    page = browse(one.url, viewport=PHONE)
    expect(page.locator("#capacity dl")).to_contain_text("Forecast")
    expect(page.locator("#waveform .line")).to_have_count(6)
    expect(page.locator("#harmonics rect")).to_have_count(2 * 3 * 7)
    assert fits_the_screen(page)
    assert one.request("PUT", "/api/settings", {"s1.enabled": False}, password=True).status == 200
    expect(page.locator("#waveform")).to_be_hidden()


def test_an_update_is_uploaded_from_the_page(online, browse, tmp_path):
    one = online(speed=30)
    page = browse(one.url + "/#settings")
    sign_in(page)
    expect(page.locator("#journal-size")).not_to_be_empty()  # until then, what loads moves the buttons
    page.locator("summary", has_text="Update").click()

    def upload(data):
        (tmp_path / "bundle").write_bytes(data)
        page.set_input_files("#bundle", tmp_path / "bundle")
        page.get_by_role("button", name="Upload and restart").click()

    upload(bytes(100_000))
    expect(page.locator("#update output")).to_contain_text("not a bundle")
    files = {"firmware/mark.txt": bytes(range(256)) * 20}  # cannot run, so the old version comes back
    upload(bundle.pack(files, None))
    expect(page.locator("#update output")).to_contain_text("Rolled back")
    assert slot(one, "b") == files and one.resets
    expect(page.locator("#state")).to_have_text("Live")


def test_another_site_can_only_link_to_the_dongle(online, browse, tmp_path):
    one = online(
        speed=1, factory_fresh=True, settings={"wifi.ssid": HOME.ssid, "wifi.password": HOME.password}
    )
    (tmp_path / "index.html").write_text(
        f'<a href="{one.url}/">Meter</a>'
        f'<form method="post" action="{one.url}/api/settings"><button>Go</button></form>'
    )
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as site:
        threading.Thread(target=site.serve_forever, args=(0.05,), daemon=True).start()
        page = browse(f"http://localhost:{site.server_port}/")
        page.get_by_role("button").click()
        expect(page.locator("body")).to_contain_text("cross-site requests are refused")
        page.go_back()
        page.get_by_role("link").click()
        site.shutdown()
    expect(page.locator("#setup-meter")).to_contain_text("The meter is heard")
    page.fill("#new-password", PASSWORD)
    page.fill("#new-password-again", PASSWORD)
    page.keyboard.press("Enter")
    expect(page.locator("#power")).to_have_text(WATTS)  # it has a network, so that was all


def test_a_second_water_meter_has_a_tile_of_its_own(online, browse):
    waters = device(1, 7, "100.25*m3") + device(2, 7, "40.125*m3", name="4732")
    one = online(meter=Scripted(lambda seconds, when: telegram("1-0:1.7.0(00.700*kW)", *waters), 2))
    one.run_for(10)
    expect(browse(one.url).locator("#totals")).to_contain_text(
        re.compile(r"Water.*100\.25.*Water 2.*40\.125")
    )
