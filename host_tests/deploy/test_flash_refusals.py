"""What `p1dongle flash` says when it cannot do as asked."""

import json

import pytest

from p1dongle import build, cli


@pytest.fixture
def flash(dongle, monkeypatch, capsys):
    """Flashes one small file to a board that holds these files. Gives the status, errors and files."""

    def run(files, *arguments):
        board = dongle(firmware=False, start=False)
        board.flash.write_files(files)
        monkeypatch.setattr(build, "slot_files", lambda arch: {"firmware/x.mpy": bytes(100_000)})
        status = cli.main(["flash", "--port", board.start().serial_port, *arguments])
        return status, capsys.readouterr().err, board.read_files()

    return run


@pytest.mark.parametrize(
    ("saved", "given"),
    [
        ({}, "--set s1.enabled=on --set modem.apn=internet"),
        ({"s1.enabled": True}, "--set modem.apn=internet"),
    ],
    ids=["both given", "one saved"],
)
def test_s1_and_a_modem_together_are_refused_as_on_the_page(flash, saved, given):
    files = {"/data/settings.json": json.dumps({"version": 1, "values": saved}).encode()}
    status, errors, left = flash(files, *given.split())
    assert status == 1 and "both need the second UART" in errors
    assert "/data/provision.json" not in left


def test_s1_may_make_way_for_a_modem(flash):
    files = {"/data/settings.json": b'{"version": 1, "values": {"s1.enabled": true}}'}
    assert flash(files, "--set", "s1.enabled=false", "--set", "modem.apn=internet")[0] == 0


def test_when_even_replace_leaves_no_room_it_says_that_the_firmware_is_gone(flash):
    status, errors, left = flash({"/a/firmware/old": b"old", "/big": bytes(490 * 4088)}, "--replace")
    assert status == 1 and "/a/firmware/old" not in left
    assert "no firmware" in errors and "--replace" not in errors
