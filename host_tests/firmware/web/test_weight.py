"""Loading the page takes no more than the power simulation allows for."""

from datetime import UTC, date, datetime

from playwright.sync_api import expect

from board import load
from host_tests.firmware.web.test_languages import LANGUAGES
from host_tests.firmware.web.test_page import sign_in
from p1dongle.demo.past import send_prices
from p1dongle.sim import meters
from p1dongle.sim.history import Past, midnight, quarters_between
from p1dongle.sim.install import PASSWORD

FIRST_ANSWERS = """Object.fromEntries(
  [...performance.getEntriesByType("navigation"), ...performance.getEntriesByType("resource")]
    .reverse().map(({ name, transferSize }) => [new URL(name).pathname, transferSize]))"""


def test_the_first_screen_keeps_within_the_budget_and_the_admin_script_comes_later(dongle, browse):
    now = datetime(2026, 12, 1, 22, 46, tzinfo=UTC)  # with all of a day's quarters
    settings = {"capacity.region": "flanders"}
    device = dongle(meter="emucs", settings=settings, start_time=now, heap=None, speed=20, start=False)
    times = quarters_between(midnight(date(2026, 12, 1)), now)
    device.flash.write_files(Past(meters.create("emucs"), now).quarter_files(times))
    device.start().wait_for_port()
    send_prices(device, PASSWORD)
    device.set_speed(5)
    page = browse(device.url)
    expect(page.locator("#prices")).to_be_visible()
    sizes = page.evaluate(FIRST_ANSWERS)
    assert {"/api/reading", "/api/capacity", "/api/quarters"} <= set(sizes) and "/admin.js" not in sizes
    language = max(len(device.get(f"/languages/{code}.json").body) for code in LANGUAGES)
    print("page", sizes["/"], "language", language, "figures", sum(sizes.values()) - sizes["/"])
    assert sizes.pop("/") + language <= load.PAGE_BYTES and sum(sizes.values()) <= load.FIGURES_BYTES

    page.route("**/admin.js", lambda route: route.abort(), times=1)
    page.get_by_role("link", name="Settings").click()
    sign_in(page)
    expect(page.locator("#groups")).to_contain_text("MQTT broker")
