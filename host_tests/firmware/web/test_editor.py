"""Scripts on the page."""

import pytest
from playwright.sync_api import expect

from host_tests.firmware.web.test_forms import LEAVING
from host_tests.firmware.web.test_page import PHONE, fits_the_screen, sign_in
from host_tests.support import heaps

BROKEN = "import dongle\n# Zoë\nraise ValueError('<b>no</b>')\n"
PROBLEM = "The script boiler has stopped. boiler.py, line 3: ValueError: <b>no</b>"


@pytest.mark.long
def test_a_script_is_written_mended_and_removed(online, browse):
    def save(name=None, source=None):
        for field, text in (named, name), (editor, source):
            if text is not None:
                field.fill(text)
        page.get_by_role("button", name="Save and start").click()
        return expect(page.locator("#script .actions output"))

    def reply(dialog):
        questions.append(dialog.message)
        dialog.accept() if agrees else dialog.dismiss()

    def stored(name):
        return device.get(f"/api/scripts/{name}", password=True).text

    device = online(speed=5, heap=heaps.EVERYTHING)
    page = browse(device.url + "/#scripts", viewport=PHONE)
    sign_in(page)
    listed, questions, agrees = page.locator("#script-list"), [], False
    page.on("dialog", reply)
    named, editor = page.locator("#script-name"), page.locator("#script-source")
    save("my script").to_contain_text("check the marked fields")
    save("first.py").to_have_text("Saved.")  # the text that the editor begins with
    expect(listed).to_contain_text("firstIt runs.")

    save("boiler", BROKEN).to_have_text("Saved. " + PROBLEM)
    selected = "(area) => area.value.slice(area.selectionStart, area.selectionEnd)"
    page.wait_for_function("() => document.activeElement.id === 'script-source'")
    assert editor.evaluate(selected) == BROKEN.splitlines()[2] and stored("boiler") == BROKEN
    assert fits_the_screen(page)
    page.get_by_role("link", name="Live").click()
    expect(page.locator("#troubles")).to_contain_text(PROBLEM)
    page.get_by_role("link", name="Look at it").click()

    with page.expect_event("dialog"):
        save("first", "print(1)")
    listed.get_by_role("button", name="Change").last.click()
    assert questions == ["Replace the script first?", LEAVING] and "Surplus" in stored("first")
    agrees = True
    listed.get_by_role("button", name="Change").first.click()
    expect(editor).to_have_value(BROKEN)
    save(source="def on_reading(reading):\n    late").to_contain_text("Saved.")
    expect(listed).to_contain_text("boiler.py, line 2: NameError")
    listed.get_by_role("button", name="Remove").first.click()
    expect(listed).not_to_contain_text("boiler")
    assert list(device.get_json("/api/status")["scripts"]) == ["first"]
