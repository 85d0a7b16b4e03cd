"""What the ESP32's mbedTLS does and the unix port's does not. Loaded when a context is first made."""

import binascii
import sys
import time

from _board import call

_stand_in = sys.modules.pop("tls")
import tls  # noqa: E402  the real one

sys.modules["tls"] = _stand_in


class SSLContext:
    def __init__(self, protocol):
        self._context = tls.SSLContext(protocol)
        self.verify_mode = self._context.verify_mode

    def __getattr__(self, name):
        return getattr(self._context, name)

    def load_verify_locations(self, data):
        """PEM as well as DER."""
        data = data.encode() if isinstance(data, str) else data
        blocks = data.split(b"-----BEGIN CERTIFICATE-----")[1:]
        for der in [binascii.a2b_base64(block.split(b"-----")[0]) for block in blocks] or [data]:
            self._context.load_verify_locations(der)

    def wrap_socket(self, sock, **options):
        """An ESP32 checks dates against its own clock, so nothing verifies until that is set."""
        if self.verify_mode == tls.CERT_REQUIRED and time.gmtime()[0] == 2000:
            raise ValueError("\nThe certificate validity starts in the future\n")
        call(0, "start_tls", sock)
        self._context.verify_mode = self.verify_mode
        return self._context.wrap_socket(sock, **options)
