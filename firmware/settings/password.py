"""The admin password's hash: PBKDF2-HMAC-SHA256. The host runs this file too, for `--set`."""

import os
from hashlib import sha256

SCHEME = "pbkdf2-sha256$"
_ROUNDS = 1000  # they run in Python, while the meter's bytes wait in the UART's buffer


def _derive(password: str, salt: bytes, rounds: int) -> str:
    key = password.encode()
    if len(key) > 64:
        key = sha256(key).digest()
    key += bytes(64 - len(key))
    inner = bytes(byte ^ 0x36 for byte in key)
    outer = bytes(byte ^ 0x5C for byte in key)
    block, total = salt + b"\0\0\0\1", 0
    for _ in range(rounds):
        block = sha256(outer + sha256(inner + block).digest()).digest()
        total ^= int.from_bytes(block, "big")
    return total.to_bytes(32, "big").hex()


def make_hash(password: str) -> str:
    salt = os.urandom(16)
    return "%s%d$%s$%s" % (SCHEME, _ROUNDS, salt.hex(), _derive(password, salt, _ROUNDS))


def matches(password: str, stored: str) -> bool:
    if not stored.startswith(SCHEME):
        return False
    _, rounds, salt, digest = stored.split("$")
    return _derive(password, bytes.fromhex(salt), int(rounds)) == digest
