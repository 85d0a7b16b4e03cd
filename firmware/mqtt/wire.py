"""The socket that umqtt.simple is given: memory, not the network.

umqtt.simple blocks in connect, in DNS and while it waits for a reply, erases socket time-outs, and
sends a packet in several unchecked writes. Here it only builds packets, at once and in
both of its versions; `Connection` moves them without blocking.
"""

from micropython import const

if False:  # types only
    from collections.abc import Iterator

_SEGMENT = const(700)


class AwaitsReply(Exception):
    """umqtt has written its packet, and would now block."""


class Payload:
    """A message in pieces. All that umqtt does with a message is take its length and write it."""

    def __init__(self, pieces: "list[bytes]") -> None:
        self.pieces = pieces

    def __len__(self) -> int:
        return sum(map(len, self.pieces))


class Wire:
    def __init__(self) -> None:
        self._outgoing: "list[bytes]" = []

    def take(self) -> "Iterator[bytes]":
        """What umqtt wrote, gathered so that no TCP segment leaves for a few bytes."""
        pieces, self._outgoing = self._outgoing, []
        segment = b""
        for piece in pieces:
            if segment and len(segment) + len(piece) > _SEGMENT:
                yield segment
                segment = b""
            segment += piece
        yield segment

    def write(self, data: "Payload | bytes", length: "int | None" = None) -> None:
        # umqtt reuses its buffers, so they are copied.
        self._outgoing += data.pieces if isinstance(data, Payload) else [bytes(data[:length])]

    def read(self, size: int) -> bytes:
        raise AwaitsReply

    # `MQTTClient.connect` makes its own socket, so this class is its `socket` module as well.

    def socket(self) -> "Wire":
        return self

    def getaddrinfo(self, host: str, port: int) -> list:
        return [(host, port)]

    def connect(self, _: object = None) -> None:
        pass

    settimeout = setblocking = close = connect
