"""Contracts on the page, and the prices that follow from them."""

from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect

from host_tests.firmware.web.test_cost import put
from host_tests.firmware.web.test_forms import UNKNOWN, Settings, settings  # noqa: F401

MIDNIGHT = int(datetime(2026, 11, 30, 23, tzinfo=UTC).timestamp())  # of the day on which tests start
FIXED = {"from": "2026-01-01", "kind": "fixed", "currency": "EUR", "import": "0.3"}
DYNAMIC = {"kind": "dynamic", "currency": "EUR", "import_factor": "1.21", "import_addition": "0.15"}


def contracts(device):
    return device.get_json("/api/contracts")["contracts"]


def put_prices(device, today, tomorrow):
    per_kwh = [today] * 96 + [tomorrow] * 96
    put(device, "prices", {"start": MIDNIGHT, "step": 900, "currency": "EUR", "per_kwh": per_kwh})


@pytest.mark.parametrize(
    ("meter", "note", "low"),
    [("dsmr5", "Netherlands, tariff 1 is the low one", "T1 low"), ("emucs", "Belgium, tariff 2", "T2 low")],
)
def test_the_first_screen_leads_to_a_contract_that_save_changes_saves(online, browse, meter, note, low):
    device = online(meter=meter, speed=5)
    device.run_for(10)
    page = browse(device.url)
    expect(page.locator("#totals .import")).to_contain_text(low)
    page.get_by_role("link", name="Enter your contract").click()
    view = Settings(device, page)
    expect(page.get_by_label("Begins on")).to_be_focused()
    expect(page.locator("#contract-editor")).to_contain_text(note)
    expect(page.locator(".field:has(#contract-gas) small")).to_have_text("EUR/m³")
    view.save({"import": "0.29", "gas": "1,32", "mqtt.interval": 9}).to_have_text("Saved.")
    assert contracts(device) == [FIXED | {"from": "2026-12-01", "import": "0.29", "gas": "1.32"}]
    assert view.stored()["mqtt.interval"] == 9
    expect(page.locator("#contracts small")).to_have_text(
        "Import 0.29 EUR/kWh · Export unknown · Gas 1.32 EUR/m³"
    )


def test_a_contract_stays_the_same_one_until_another_is_added(settings):  # noqa: F811
    view = settings()
    title = view.page.locator("#contract h3")
    expect(title).to_have_text("You are adding a contract")
    view.lose_the_answer("contracts")
    view.save({"from": "2026-01-02", "import": "0.03"}).to_contain_text(UNKNOWN)
    view.save({"from": "2026-01-01"}).to_have_text("Saved.")
    expect(title).to_have_text("You are changing the contract of 1 Jan 2026")
    view.save({"import": "0.3"}).to_have_text("Saved.")
    view.save({"from": "2026-02-01"}).to_have_text("Saved.")
    first = FIXED | {"from": "2026-02-01"}
    assert contracts(view.device) == [first]

    view.page.get_by_role("button", name="Add a contract").click()
    expect(title).to_have_text("You are adding a contract")
    view.save({"from": "2026-02-01"}).to_contain_text("Nothing was saved.")
    view.error("from").to_contain_text("Another contract begins on this date")
    view.save({"from": "2027-01-01", "mqtt.interval": "x"}).to_contain_text("Only the contract was saved.")
    assert contracts(view.device) == [first, FIXED | {"from": "2027-01-01"}]


def test_a_price_in_cents_is_questioned(settings):  # noqa: F811
    view = settings()
    with view.page.expect_event("dialog"):
        view.save({"import": "29"})
    assert "29\u00a0EUR/kWh" in view.questions[0] and "not in cents" in view.questions[0]
    expect(view.said).to_be_empty()
    assert contracts(view.device) == []
    view.save({"currency": "huf"}).to_have_text("Saved.")  # there it is a low price
    assert len(view.questions) == 1


def test_remove_asks_first_and_a_double_click_takes_one_contract(online, browse):
    device = online(meter=None, speed=5)
    for month in "123":
        put(device, "contracts", FIXED | {"from": f"2026-0{month}-01"})
    view = Settings(device, browse(device.url + "/#settings/contract"))
    remove = view.page.get_by_role("button", name="Remove").first
    remove.dblclick()
    assert "Remove the contract of 1 Jan 2026?" in view.questions[0] and len(contracts(device)) == 3
    view.agrees = True
    remove.dblclick()
    expect(view.page.locator("#contracts dt")).to_have_count(2)
    assert [contract["from"] for contract in contracts(device)] == ["2026-02-01", "2026-03-01"]


def test_without_a_factor_or_without_prices_the_price_is_unknown_and_the_page_says_why(online, browse):
    device = online(speed=5)
    device.run_for(30)
    put(device, "contracts", DYNAMIC | {"from": "2026-01-01", "import_factor": ""})
    put_prices(device, 0.1, 0.1)
    page = browse(device.url)
    expect(page.locator("#price-now")).to_have_text("unknown")
    expect(page.locator("#price-kind")).to_have_text("day-ahead, without taxes")
    expect(page.locator("#prices-advice")).to_contain_text("lacks its factor")
    expect(page.locator("#today .cost .value")).to_have_text("unknown")

    put(device, "contracts", DYNAMIC | {"from": "2026-01-01", "currency": "NOK"})
    page.reload()
    expect(page.locator("#prices-advice")).to_contain_text("Day-ahead prices in NOK are missing")
    expect(page.locator("#prices-advice code")).to_have_text(f"p1dongle prices ZONE {device.url[7:]} --daily")
    expect(page.locator("#price-now")).to_have_text("unknown")


def test_the_cheapest_hours_have_one_basis(online, browse):
    device = online(meter=None, speed=5)
    put_prices(device, 0.10, 0.05)  # with taxes, tomorrow's would be the dearer ones
    put(device, "contracts", FIXED)
    put(device, "contracts", DYNAMIC | {"from": "2026-12-02"})
    page = browse(device.url)
    expect(page.locator("#cheapest dd")).to_have_text(["€0.050"] * 3)
    expect(page.locator("#price-kind")).to_have_text("day-ahead, without taxes")

    put(device, "contracts", DYNAMIC | {"from": "2026-12-01"})
    page.reload()
    expect(page.locator("#price-kind")).to_have_text("by your contract")
    expect(page.locator("#price-now")).to_have_text("€0.271 / kWh")
