"""The demo's broker is open to the user's own experiments."""

import queue
import time
from decimal import Decimal

from p1dongle.demo.command import _readings


def test_what_is_no_reading_is_passed_over():
    messages = queue.Queue()
    for payload in (b"hello", b"", b"[1]", b"{}", b'{"boot": 1, "seq": 2, "gas_m3": 16384.001}'):
        messages.put(("p1dongle/test/state", payload))
    _, reading = next(_readings(messages, time.monotonic() + 60))
    assert reading == {"boot": 1, "seq": 2, "gas_m3": Decimal("16384.001")}
