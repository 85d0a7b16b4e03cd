"""The forms say what the dongle holds, and what a save did."""

import re

import pytest
from playwright.sync_api import expect

from firmware import VERSION
from host_tests.deploy.support import packed, version
from host_tests.firmware.meter.test_values import Scripted, telegram
from host_tests.firmware.web.test_page import sign_in
from host_tests.support.broker import Mosquitto
from host_tests.support.system import free_port
from p1dongle.sim import meters
from p1dongle.sim.world import HOME, ROUTER, AccessPoint

UNKNOWN = "It is not known whether this was saved."
LEAVING = "You have changes that are not saved. Throw them away?"


class Settings:
    """The Settings view of a dongle, signed in. Questions get the answer in `agrees`."""

    def __init__(self, device, page):
        self.device, self.page = device, page
        self.agrees, self.questions = False, []
        self.said = page.locator("#settings .sticky output")
        page.on("dialog", self._answer)
        sign_in(page)
        expect(page.locator("#journal-size")).not_to_be_empty()  # the last thing to load

    def _answer(self, dialog):
        self.questions.append(dialog.message)
        dialog.accept() if self.agrees else dialog.dismiss()

    def field(self, name):
        field = self.page.locator(f'#settings [name="{name}"]')
        expect(field).to_be_enabled()
        field.evaluate("(input) => input.closest('details')?.setAttribute('open', '')")
        return field

    def save(self, values=None):
        for name, value in (values or {}).items():
            self.field(name).fill(str(value))
        self.page.get_by_role("button", name="Save changes").click()
        return expect(self.said)

    def lose_the_answer(self, call):
        """To the next PUT, which does arrive."""

        def lose(route):
            if route.request.method != "PUT" or lost:
                return route.continue_()
            lost.append(route.fetch())
            route.abort()

        lost = []
        self.page.route(f"**/api/{call}*", lose)

    def error(self, name):
        return expect(self.page.locator(f'#settings .field:has([name="{name}"]) .error'))

    def stored(self, password=True):
        return self.device.get_json("/api/settings", password=password)


@pytest.fixture
def settings(online, browse):
    def open_settings(speed=10, meter=None, **options):
        device = online(speed=speed, meter=meter, **options)
        return Settings(device, browse(device.url + "/#settings"))

    return open_settings


def test_a_new_password_and_a_new_network_are_saved_together_or_not_at_all(settings):
    other = AccessPoint("attic", "right-key", channel=11)
    view = settings(speed=20, networks=[HOME, other])
    changes = {"admin.password": "new secret", "mqtt.interval": 7, "wifi.ssid": "attic"}
    view.save(changes | {"again": "new secrte"}).to_contain_text("Nothing was saved.")
    view.error("again").to_have_text("Differs from the first.")
    view.save({"again": "new secret", "wifi.password": "wrong-key"}).to_contain_text(
        re.compile("password is probably wrong.*Nothing was saved.")
    )
    assert (view.stored()["mqtt.interval"], view.stored()["wifi.ssid"]) == (5, HOME.ssid)

    view.save({"wifi.password": other.password, "mqtt.interval": "often"}).to_contain_text("Nothing was")
    assert view.device.radio["joined"] == HOME
    view.save({"mqtt.interval": 7}).to_have_text("Saved. The dongle is at: http://127.0.0.1/")
    assert view.stored("new secret")["mqtt.interval"] == 7 and view.device.radio["joined"] == other
    expect(view.field("admin.password")).to_have_value("")  # and the page is still signed in


def test_set_up_survives_a_reload_and_an_emptied_broker_is_sent(dongle, browse):
    device = dongle(factory_fresh=True, settings={"admin.password": "simulator"}, meter=None, speed=5)
    device.wait_for_port()
    page = browse(device.url)
    sign_in(page)
    page.get_by_role("button", name=HOME.ssid).click()
    page.keyboard.type(HOME.password + "\n")
    expect(page.locator("#setup-wifi output")).to_contain_text("Trying the network")
    page.on("dialog", lambda question: question.accept())
    for _ in "during the trial", "after it":
        page.reload()
        expect(page.locator("#setup-address")).to_contain_text("http://127.0.0.1/")
        expect(page.locator("#networks")).to_be_hidden()

    host, said = page.locator('#setup-broker [name="mqtt.host"]'), page.locator("#setup-broker > * > output")
    for typed, stored in (f"127.0.0.1:{free_port()}", "127.0.0.1"), ("", ""):
        host.fill(typed)
        page.get_by_role("button", name="Save").click()
        expect(said).to_contain_text("Saved. Nothing listens" if stored else "Saved.")
        assert device.get_json("/api/settings", password=True)["mqtt.host"] == stored


def test_leaving_asks_first_and_an_old_message_goes_at_the_next_edit(settings):
    view = settings()
    view.save({"mqtt.interval": " 9 "}).to_have_text("Saved.")
    expect(view.field("mqtt.interval")).to_have_value("9")
    view.field("mqtt.interval").fill("11")
    expect(view.said).to_be_empty()
    with view.page.expect_event("dialog"):
        view.page.get_by_role("link", name="History").click()
    expect(view.page).to_have_url(re.compile("#settings$"))
    with view.page.expect_event("dialog") as closing:
        view.page.evaluate("setTimeout(() => location.reload())")
    assert closing.value.type == "beforeunload" and view.questions[0] == LEAVING
    expect(view.field("mqtt.interval")).to_have_value("11")

    view.agrees = True
    view.page.get_by_role("link", name="Diagnostics").click()
    expect(view.page.locator("#summary")).to_be_visible()
    view.page.get_by_role("link", name="Settings").click()
    expect(view.field("mqtt.interval")).to_have_value("9")
    assert len(view.questions) == 3


def test_a_save_without_an_answer_claims_nothing_and_can_be_repeated(settings):
    view = settings()
    view.lose_the_answer("settings")
    view.save({"mqtt.interval": 9, "admin.password": "new secret", "again": "new secret"}).to_contain_text(
        UNKNOWN
    )
    assert view.stored("new secret")["mqtt.interval"] == 9
    view.save({"mqtt.interval": 5}).to_have_text("Saved.")  # as it was before
    assert view.stored("new secret")["mqtt.interval"] == 5


def test_edits_outlast_a_slow_load_and_nobody_leaves_during_a_save(settings):
    view = settings()
    page, calls = view.page, []
    page.route("**/api/form", lambda route: calls.append(route), times=1)
    page.get_by_role("link", name="Diagnostics").click()
    with page.expect_request("**/api/form"):
        page.get_by_role("link", name="Settings").click()
    view.field("mqtt.interval").fill("33")
    with page.expect_response("**/api/journal"):
        calls.pop().continue_()
    expect(view.field("mqtt.interval")).to_have_value("33")

    view.agrees = True
    page.route("**/api/settings", lambda route: calls.append(route), times=1)
    view.save()
    with page.expect_event("dialog"):
        page.get_by_role("link", name="History").click()
    calls.pop().continue_()
    expect(view.said).to_have_text("Saved.")
    expect(view.said).to_be_visible()
    assert "Wait for the answer" in view.questions[0]


def test_a_port_that_is_taken_is_refused_at_its_field(settings):
    view = settings()
    view.save({"modbus.port": 502, "raw.port": 502}).to_contain_text("Nothing was saved.")
    view.error("raw.port").to_have_text("modbus.port has this port already.", ignore_case=True)
    view.save({"raw.port": 2000, "modbus.port": 80})
    view.error("modbus.port").to_have_text("The page has this port already.")
    view.save({"modbus.port": 502}).to_have_text("Saved.")
    view.save({"modbus.port": 2000})
    view.error("modbus.port").to_contain_text("has this port already")
    assert (view.stored()["raw.port"], view.stored()["modbus.port"]) == (2000, 502)


def test_the_brokers_port_is_the_one_that_is_shown(settings, broker):
    view = settings(settings={"mqtt.host": "localhost", "mqtt.port": broker.port})
    view.save({"mqtt.host": "mqtt://127.0.0.1"}).to_have_text("Saved. The broker lets the dongle in.")
    assert (view.stored()["mqtt.host"], view.stored()["mqtt.port"]) == ("127.0.0.1", broker.port)
    for typed, shown in ("mqtt://name:1883", "1883"), ("mqtts://name", "8883"):
        view.field("mqtt.host").fill(typed)
        expect(view.field("mqtt.port")).to_have_value(shown)


def test_nothing_on_the_form_locks_the_owner_out(settings):
    view = settings(settings={"portal.key": "on-the-label", "mqtt.password": "optional"})
    for name, removers in ("portal.key", 0), ("admin.password", 0), ("mqtt.password", 1):
        expect(view.field(name).locator("..").get_by_label("Remove the saved value")).to_have_count(removers)
    view.save({"wifi.ssid": ""}).to_contain_text("Nothing was saved.")
    view.error("wifi.ssid").to_contain_text("you could not reach this page")
    with view.page.expect_event("dialog"):
        view.save({"modem.apn": "internet"})  # with a modem, it may be meant
    assert "Do you have its key?" in view.questions[0] and view.stored()["wifi.ssid"] == HOME.ssid


def test_an_updates_outcome_is_shown_where_it_was_uploaded(settings, tmp_path):
    view = settings(speed=60)
    page, said = view.page, view.page.locator("#update output")
    page.get_by_text("Backup and update").click()

    def upload(files):
        (tmp_path / "bundle").write_bytes(packed(files))
        page.set_input_files("#bundle", tmp_path / "bundle")
        page.get_by_role("button", name="Upload and restart").click()

    upload({"firmware/mark.txt": b"this cannot run"})
    expect(said).to_contain_text(f"did not hold, and version {VERSION} is back. Rolled back: it crashed")
    page.reload()
    page.get_by_text("Backup and update").click()
    expect(said).to_contain_text("Rolled back")

    view.device.set_speed(20)
    with page.expect_event("load", timeout=120_000):
        upload(version())
        expect(said).to_contain_text("is on trial", timeout=90_000)
        view.device.set_speed(100)
    expect(said).to_have_text(f"Version {VERSION} is installed.")
    expect(said).to_be_visible()


def test_a_meter_keys_outcome_is_told(settings):
    view = settings(meter="smarty")
    right = meters.needed_settings("smarty")["meter.key"]
    view.save({"meter.key": "0" * 32}).to_contain_text("Saved. The key is wrong")
    view.save({"meter.key": right}).to_have_text("Saved. The meter is heard.")


def test_a_broker_logins_outcome_is_told(settings, tmp_path):
    port = free_port()
    strict = Mosquitto(tmp_path, f"listener {port} 127.0.0.1\nallow_anonymous false")
    try:
        login = {"mqtt.host": f"127.0.0.1:{port}", "mqtt.user": "nobody", "mqtt.password": "wrong"}
        settings().save(login).to_contain_text("Saved. The broker refuses the login.")
    finally:
        strict.close()


def test_a_fixed_addresss_outcome_is_told_with_a_link(settings):
    view = settings()
    view.save({"network.address": "127.0.1.50", "network.gateway": "127.0.1.1"}).to_contain_text(
        "Saved. The fixed address is not in this network"
    )
    view.page.route("**/api/status", lambda route: route.abort())  # as when the dongle has moved
    view.save({"network.address": "127.0.0.050/24", "network.gateway": ROUTER}).to_contain_text(
        "open it there"
    )
    expect(view.said.get_by_role("link").first).to_have_attribute("href", "http://127.0.0.50/")
    view.page.unroute_all()
    expect(view.said).to_have_text("Saved. The dongle is at: http://127.0.0.50/")


def test_only_the_held_register_that_was_shown_is_accepted(online, browse):
    now = {"wh": 5_000_000, "gas": 700}
    device = online(meter=Scripted(lambda _, when: telegram(when, now["wh"], now["gas"]), 2), speed=10)

    def meter_says(**values):
        now.update(values)
        device.run_for(8)
        return device.get_json("/api/status")["guard"]["holding"]

    assert meter_says() == [] and meter_says(wh=50_000_000) == ["energy_import_kwh"]
    page = browse(device.url + "/#held")
    sign_in(page)
    expect(page.locator("#held dd")).to_have_text(["5,000.000 kWh → 50,000.000 kWh"])
    assert len(meter_says(wh=80_000_000, gas=7000)) == 2
    page.get_by_role("button", name="Accept").click()
    expect(page.locator("#held-note")).to_contain_text("another value meanwhile, so nothing was accepted")
    assert len(meter_says(gas=0)) == 2

    page.locator("#held .rows > div", has_text="80,000.000").get_by_role("button").click()
    expect(page.locator("#held .rows > div")).to_have_text([re.compile("Gas.*0.000.m³.*cannot be accepted")])
    expect(page.get_by_role("button", name="Accept")).to_have_count(0)
    assert meter_says() == ["gas_m3"] and device.get_json("/api/reading")["energy_import_kwh"] == 80_000
    assert device.request("POST", "/api/accept", {"gas_m3": 0}, password=True).status == 409
    assert device.request("POST", "/api/accept", {"gas_m3": "0"}, password=True).status == 400
