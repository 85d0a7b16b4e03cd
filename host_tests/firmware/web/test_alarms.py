"""What the first screen makes of a reading: its warnings, and its digits."""

import re
from datetime import timedelta

from playwright.sync_api import expect

from host_tests.firmware.meter.test_values import Scripted
from host_tests.firmware.web.test_page import MARKUP, PHONE, fits_the_screen
from host_tests.meterport.ascii.object_cases import device as submeter
from host_tests.meterport.ascii.telegrams import telegram
from host_tests.support import heaps
from host_tests.support.dongle import START_TIME
from p1dongle.bench import replay


def belgian(breaker=1, gas=1, water=1, amperes=10, volts=(230, 0, 231), text=""):
    """On a grid without a neutral, where L2 has no voltage."""
    lines = ["0-0:96.1.4(50217)", "1-0:1.7.0(00.700*kW)", f"0-0:96.3.10({breaker})", "1-0:31.4.0(040*A)"]
    lines += [f"1-0:{code}.7.0({value:05.1f}*V)" for code, value in zip((32, 52, 72), volts)]
    lines += ["1-0:31.7.0(002.00*A)", f"1-0:71.7.0({amperes:06.2f}*A)", f"0-0:96.13.0({text.encode().hex()})"]
    lines += [*submeter(1, 3, "100.25*m3"), f"0-1:24.4.0({gas})"]
    lines += [*submeter(2, 7, "40.125*m3", name="4732"), f"0-2:24.4.0({water})"]
    log = "(261108152415W)(0000007500*s)(000101000001W)(2147483647*s)"
    return telegram(*lines, f"1-0:99.97.0(2)(0-0:96.7.19){log}")


def test_the_first_screen_warns_from_the_reading(online, browse):
    now = {}
    page = browse(online(meter=Scripted(lambda *_: belgian(**now), 1), speed=3).url, timezone_id="Asia/Tokyo")
    notices = page.locator("#troubles p")
    expect(page.locator("#failures .rows > div")).to_have_text(["8 Nov 2026, 15:242 hours"])
    expect(notices).to_have_count(0)
    now.update(breaker=0, gas=2, water=0, amperes=36.5, volts=(253.1, 0, 206.9), text=MARKUP)
    expect(notices).to_contain_text(
        [
            "its breaker is open, so the power is off. Ask your grid operator",
            "gas meter says that its valve is closed. It is released",
            "water meter says that its valve is closed",
            "L3 carries 36.5\u00a0A, and its fuse limit is 40\u00a0A",
            "Voltage L1 is 253.1\u00a0V, outside 207 to 253 V",
            "Voltage L3 is 206.9\u00a0V",
            "Message from your grid operator: " + MARKUP,
        ]
    )
    now.clear()
    now.update(volts=(170, 0, 0))
    expect(notices).to_contain_text(["Voltage L1 is 170"])
    for volts in (253, 0, 207), (110, 110, 110), (400, 400, 400):
        now.clear()
        now.update(volts=volts, amperes=35.9)
        expect(page.locator("#phases")).to_contain_text(f"{volts[0]}")
        expect(notices).to_have_count(0)


def test_an_industrial_meter_has_megawatts_and_an_axis_that_fits(online, browse):
    ratios = {"meter.ct_ratio": "200/5", "meter.vt_ratio": "15000/110"}
    message = telegram(
        "1-0:2.8.0(020044.569*kWh)", "1-0:1.7.0(00.000*kW)", "1-0:2.7.0(00.698*kW)", "1-0:32.7.0(063.5*V)"
    )
    device = online(meter=Scripted(lambda *_: message, 1), settings=ratios, speed=2)
    page = browse(device.url, viewport=PHONE)
    expect(page.locator("#power")).to_have_text("-3.807 MW")
    expect(page.locator("#phases small")).to_have_text("8,659\u00a0V")
    expect(page.locator("#totals .value")).to_have_text("109,334,013 kWh")
    expect(page.locator("#power-chart text").first).to_have_text("MW")
    page.evaluate("""drawChart($("#peaks figure"), {from: 0, to: 1, series: [{bars: [[0, 1, -3807272]]}]})""")
    page.evaluate("""showCapacity = () => ($("#peaks").hidden = false)""")
    expect(page.locator("#peaks text", has_text="-4,000,000")).to_be_visible()
    assert page.evaluate("[...document.querySelectorAll('svg text')].every((text) => text.getBBox().x >= -1)")
    assert fits_the_screen(page) and page.locator("#troubles").text_content() == ""


def test_a_meter_that_stops_is_not_blamed_on_its_wiring_and_a_silent_s1_port_is_named(online, browse):
    device = online(meter="emucs", settings={"s1.enabled": True}, heap=heaps.EVERYTHING, speed=10)
    device.run_for(10)
    device.set_meter(None)
    device.run_for(17)
    device.set_speed(1)
    assert device.get_json("/api/status")["meter"]["hint"].startswith("no bytes")
    notices = browse(device.url).locator("#troubles p")
    for silence in r"[12]\d seconds", "2 minutes":
        stopped = re.compile(f"^The meter has been silent for {silence}. It was heard until then[^?]*$")
        expect(notices).to_have_text(
            [stopped, re.compile("^S1 is on, but.*has the grid operator enabled S1")]
        )
        device.set_speed(100)
        device.run_for(100)
        device.set_speed(1)


def test_the_note_on_hourly_totals_goes_once_today_has_use(online, browse):
    def han_list(seconds, when):
        register = 5_000_000 + seconds // 4 if when.minute == when.second == 0 else None
        return bytes.fromhex(replay.han_list(0, when, 900, register)[3])

    device = online(meter=Scripted(han_list, 60), start_time=START_TIME - timedelta(minutes=7), speed=1e5)
    device.run_for(185)
    device.set_speed(1)
    page = browse(device.url)
    expect(page.locator("#troubles")).to_contain_text("only on the hour")
    device.set_speed(1e5)
    device.run_for((START_TIME + timedelta(minutes=57, seconds=2) - device.now).total_seconds())
    device.set_speed(1)
    expect(page.locator("#today .import")).to_be_visible()
    expect(page.locator("#state")).to_have_text("Live")
    expect(page.locator("#troubles")).to_be_empty()
