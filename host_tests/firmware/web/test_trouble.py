"""The first screen says what is wrong, and what to do."""

from playwright.sync_api import expect

from host_tests.firmware.meter.test_values import Scripted, telegram
from host_tests.firmware.web.test_page import sign_in
from host_tests.support import heaps
from host_tests.support.system import free_port


def test_an_outage_a_leap_and_a_partial_month_are_shown_and_the_leap_can_be_accepted(online, browse):
    meter = Scripted(
        lambda seconds, when: telegram(when, 5_000_000 * (1 if seconds < 20 else 10) + seconds), 2
    )
    settings = {"mqtt.host": "127.0.0.1", "mqtt.port": free_port(), "capacity.region": "flanders"}
    one = online(meter=meter, settings=settings | {"mqtt.password": "hush-hush"}, heap=heaps.EVERYTHING)
    one.run_for(60)
    page = browse(one.url, permissions=["clipboard-read"])
    troubles = page.locator("#troubles")
    for words in "Nothing listens on this port", "It has room for about", "only part of this month":
        expect(troubles).to_contain_text(words)
    expect(troubles).to_contain_text("is held back: Energy import.")
    page.get_by_role("link", name="Look at it").click()
    sign_in(page)
    expect(page.locator("#held dd")).to_contain_text("→ 50,000.")
    page.get_by_role("button", name="Accept").click()
    expect(page.locator("#totals")).to_contain_text("50,000.")
    expect(troubles).not_to_contain_text("held back")

    one.set_meter(None)
    expect(troubles).to_contain_text("The meter has been silent for")
    page.get_by_role("link", name="Diagnostics").click()
    expect(page.locator("#summary")).to_contain_text("and the network has")
    page.get_by_role("button", name="Copy a report").click()
    expect(page.locator("#report output")).to_have_text("Copied.")
    report = page.evaluate("navigator.clipboard.readText()")
    assert "system_free" in report and not any(word in report for word in ("simulated-", "hush", "127.0"))


def test_a_missing_key_is_named(online, browse):
    one = online(meter="smarty", settings={"meter.key": ""})
    expect(browse(one.url).locator("#troubles")).to_contain_text("the key is missing or wrong")


def test_an_hourly_meter_and_a_part_that_is_left_out_are_named(online, browse):
    one = online(meter="kaifa", settings={"s1.enabled": True}, speed=20, heap=heaps.EVERYTHING)
    one.evaluate_later("__import__('machine').reset()")  # so soon after a start, a crash counts as no memory
    one.wait_for_log("starts after: no memory for s1")
    one.wait_for_port()
    troubles = browse(one.url).locator("#troubles")
    expect(troubles).to_contain_text("S1 is left out")
    expect(troubles).to_contain_text("only on the hour")
