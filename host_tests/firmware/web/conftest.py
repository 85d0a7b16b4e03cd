import pytest
from playwright.sync_api import expect, sync_playwright

from host_tests.support import heaps
from host_tests.support.browser import launch_chromium

expect.set_options(timeout=30_000)


@pytest.fixture
def online(dongle):
    """Makes a dongle that has joined its network."""

    def make(speed=20, heap=heaps.DEFAULT, **options):
        one = dongle(speed=20, heap=heap, **options)
        one.wait_for_log("[wifi] joined")
        one.set_speed(speed)
        return one

    return make


@pytest.fixture(scope="module")
def chromium():
    with sync_playwright() as playwright:
        browser = launch_chromium(playwright)
        yield browser
        browser.close()


@pytest.fixture
def browse(chromium):
    """Opens an address in a browser of its own. An error in a script, or a broken policy, fails the test."""
    contexts, faults = [], []

    def note(message):
        if message.type == "error" and "Failed to load resource" not in message.text:
            faults.append(message.text)

    def open_page(url, **options):
        options = {"locale": "en-GB", "timezone_id": "Europe/Brussels"} | options
        contexts.append(chromium.new_context(**options))
        page = contexts[-1].new_page()
        page.on("pageerror", faults.append)
        page.on("console", note)
        page.goto(url)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not faults
