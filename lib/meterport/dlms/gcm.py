"""AES-128-GCM (NIST SP 800-38D) with 96-bit nonces, built on the only mode the firmware has: ECB.

Works in place on part of a bytearray, so that a telegram is never held twice.
"""

# Viper has no "-> None".
# ruff: noqa: ANN202
# mypy: allow-incomplete-defs, allow-untyped-defs

import struct
from array import array

from meterport.viper import const, micropython, ptr8, ptr16

try:
    from cryptolib import aes

    def _block_cipher(key: bytes) -> "Callable[[bytearray, bytearray], object]":
        return aes(key, 1).encrypt  # mode 1 is ECB

except ImportError:
    from meterport.dlms.host_aes import block_cipher as _block_cipher

if False:  # types only
    from collections.abc import Callable

_CHUNK = const(64)  # key stream made by one call of the cipher
_SUM = const(128)  # after the 16 multiples of the hash key: the running sum...
_PRODUCT = const(136)  # ...and room to multiply it


@micropython.viper
def _ghash(state: ptr16, data: ptr8, start: int, end: int):
    """Add data[start:end], padded to whole blocks, to the sum. Numbers are eight 16-bit limbs."""
    while start < end:
        i = 0
        while i < 16 and start < end:
            state[_SUM + (i >> 1)] ^= data[start] << (8 - 8 * (i & 1))
            start += 1
            i += 1
        # Shoup's method: for each nibble from the last, shift by four, reduce, and add a multiple.
        nibble = 32
        while nibble:
            nibble -= 1
            row = ((state[_SUM + (nibble >> 2)] >> (12 - 4 * (nibble & 3))) & 15) * 8
            lost = state[_PRODUCT + 7] & 15
            carry = (lost << 12) ^ (lost << 11) ^ (lost << 10) ^ (lost << 5)
            i = 0
            while i < 8:
                limb = state[_PRODUCT + i]
                state[_PRODUCT + i] = (limb >> 4) ^ carry ^ state[row + i]
                carry = (limb & 15) << 12
                i += 1
        i = 0
        while i < 8:
            state[_SUM + i] = state[_PRODUCT + i]
            state[_PRODUCT + i] = 0
            i += 1


@micropython.viper
def _xor(data: ptr8, start: int, end: int, stream: ptr8):
    i = 0
    while i < _CHUNK and start + i < end:
        data[start + i] ^= stream[i]
        i += 1


class Gcm:
    def __init__(self, key: bytes) -> None:
        self._encrypt = _block_cipher(key)
        self._blocks = bytearray(_CHUNK)
        self._stream = bytearray(_CHUNK)
        self._encrypt(self._blocks, self._stream)
        self._state = state = array("H", bytes(2 * (_PRODUCT + 8)))
        # GCM numbers its bits backwards: row 8 is the hash key, and doubling is a shift to the right.
        multiple = int.from_bytes(self._stream[:16], "big")
        for bit in (8, 4, 2, 1):
            for i in range(_SUM):
                if i >> 3 & bit:
                    state[i] ^= multiple >> (112 - 16 * (i & 7)) & 0xFFFF
            multiple = multiple >> 1 ^ (multiple & 1) * 0xE1 << 120

    def crypt(self, nonce: bytes, data: bytearray, start: int, end: int, counter: int = 2) -> None:
        """Encrypt or decrypt data[start:end] in place; the two are the same operation."""
        blocks = self._blocks
        blocks[:] = (nonce + bytes(4)) * (_CHUNK // 16)
        for at in range(start, end, _CHUNK):
            for offset in range(12, _CHUNK, 16):  # each block is the nonce and a counter
                struct.pack_into(">I", blocks, offset, counter)
                counter += 1
            self._encrypt(blocks, self._stream)
            _xor(data, at, end, self._stream)

    def tag(self, nonce: bytes, associated: bytes, data: bytearray, start: int, end: int) -> bytearray:
        """The 16-byte tag over the associated data and the ciphertext data[start:end]."""
        state = self._state
        _ghash(state, associated, 0, len(associated))
        _ghash(state, data, start, end)
        _ghash(state, struct.pack(">QQ", 8 * len(associated), 8 * (end - start)), 0, 16)
        tag = bytearray(16)
        for i in range(8):
            struct.pack_into(">H", tag, 2 * i, state[_SUM + i])
            state[_SUM + i] = 0
        self.crypt(nonce, tag, 0, 16, 1)
        return tag
