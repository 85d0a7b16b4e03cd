"""Opens an encrypted message (general-glo-ciphering), which holds a push or an ASCII telegram.

DB, 08, system title (8), length, security byte, counter (4), ciphertext, and perhaps a tag (12)
"""

from meterport.axdr import read_length
from meterport.openings import PUSH, find_opening
from meterport.viper import const

if False:  # types only
    from typing import Any

    from meterport.session import Session

_LENGTH = const(10)
_ENCRYPTED = const(0x20)  # in the security byte; its lowest bit picks suite 0 or 1, both AES-128-GCM
_TAGGED = const(0x10)
_TAG = const(12)
_HEAD = const(24)  # enough to tell what a message is


class Cipher:
    def __init__(self, session: "Session") -> None:
        self._session = session
        self._gcm: Any = None
        self._ascii: Any = None

    def decrypt(self, sealed: bytearray) -> "tuple[bytearray, bool] | None":
        """The plain text, and whether its tag was verified. None and an error if there is none."""
        session = self._session
        at, length = read_length(sealed, _LENGTH)
        end = at + length
        if not at or length <= 5 or end > len(sealed) or sealed[1] != 8:
            session.damaged("An encrypted message is shorter than it says.")
            return None
        security = sealed[at]
        if security & 0xEE != _ENCRYPTED:
            return self._refuse("The meter uses security byte %02X, which is not supported." % security)
        if not session.key:
            return self._refuse("The meter encrypts its messages: set the key from your grid operator.")
        if not self._gcm:
            try:
                from meterport.dlms.gcm import Gcm
            except ImportError:
                return self._refuse("The meter encrypts its messages, and this Python has no AES.")
            self._gcm = Gcm(session.key)

        nonce = bytes(sealed[2:_LENGTH] + sealed[at + 1 : at + 5])
        if security & _TAGGED:
            end -= _TAG
        at += 5
        head = sealed[at : min(at + _HEAD, end)]
        self._gcm.crypt(nonce, head, 0, len(head))
        if not _makes_sense(head):
            return self._refuse("The key is wrong: the meter's message does not decrypt with it.")
        verified = bool(security & _TAGGED and session.auth_key)
        if verified:
            tag = self._gcm.tag(nonce, bytes((security,)) + (session.auth_key or b""), sealed, at, end)
            if tag[:_TAG] != sealed[end : end + _TAG]:
                return self._refuse(
                    "The key fits, but the authentication key is wrong or bytes were changed."
                )
        plain = sealed[at:end]
        self._gcm.crypt(nonce, plain, 0, len(plain))
        return plain, verified

    def read_telegram(self, plain: bytearray) -> bool:
        """False if it gave no reading."""
        if not self._ascii:
            from meterport.ascii.frame import Framer

            self._ascii = Framer(self._session)
        before = self._session.messages
        self._ascii.feed(plain, 0, len(plain))
        self._ascii.idle()
        return self._session.messages != before

    def _refuse(self, problem: str) -> "Any":
        self._session.undecrypted += 1
        self._session.reject(problem)


def _makes_sense(head: bytearray) -> bool:
    """A wrong key gives random bytes, which pass for text or a push about once in ten million times."""
    if head and head[0] == PUSH:
        return find_opening(head, 0) == (0, "bare")
    return len(head) == _HEAD and max(head) < 128 and head[0] in b"/0123456789"
