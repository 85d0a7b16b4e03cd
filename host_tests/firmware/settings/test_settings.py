import hashlib

import pytest

from host_tests.support.device_cases import on_micropython
from host_tests.support.system import ROOT
from p1dongle import provision
from p1dongle.errors import UserError

SETTINGS = list(provision.firmware_settings("table").rows())

test_store = on_micropython("host_tests.firmware.settings.store_cases")


@pytest.mark.parametrize("row", [row for row in SETTINGS if row[2] != "password"], ids=lambda row: row[0])
def test_each_default_passes_its_own_check(row):
    assert provision.as_stored({row[0]: row[1]}) == {row[0]: row[1]}


def test_the_manual_lists_the_table():
    assert provision.settings_table() in (ROOT / "docs" / "settings.md").read_text(), "run `make docs`"


@pytest.mark.parametrize("password", ["open sesame", "ü" * 32])
def test_the_password_reaches_the_flash_only_as_standard_pbkdf2(password):
    first, second = (provision.parse([f"admin.password={password}"])["admin.password"] for _ in range(2))
    _, rounds, salt, digest = first.split("$")
    assert hashlib.pbkdf2_hmac("sha256", password.encode(), bytes.fromhex(salt), int(rounds)).hex() == digest
    assert first != second


@pytest.mark.parametrize(
    "assignment, complaint",
    [
        ("mqtt.host", "KEY=VALUE"),
        ("mqtt.hots=a", "did you mean mqtt.host"),
        ("mqtt.port=99999", "from 1 to 65535"),
        ("mqtt.ca=missing.pem", "missing.pem: No such file"),
        ("admin.password=", "bytes long"),
    ],
)
def test_set_says_what_is_wrong(assignment, complaint):
    with pytest.raises(UserError, match=complaint):
        provision.parse([assignment])


def test_a_value_may_hold_an_equals_sign():
    assert provision.parse(["wifi.password=a=b & c=d"]) == {"wifi.password": "a=b & c=d"}
