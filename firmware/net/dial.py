"""Opens a socket to the broker or to another server, with TLS if there is a CA."""

import errno
import socket

from firmware.net.blocking import resolve
from firmware.runtime.memory.network import room_for_handshake

if False:  # types only
    from typing import Any


async def dial(host: str, port: int, authority: str) -> "tuple[Any, Any]":
    """A socket that does not block, and the TCP socket under it, which is the same one without TLS.

    The connection and the handshake finish during the first write.
    """
    if authority:
        await room_for_handshake()
    address = await resolve(host, port)
    sock = socket.socket()
    try:
        sock.setblocking(False)
        # Or the end of a message would wait for the broker's delayed acknowledgement of its start.
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        try:
            sock.connect(address)
        except OSError as error:
            if error.errno != errno.EINPROGRESS:
                raise
        return _secure(sock, host, authority) if authority else sock, sock
    except Exception:
        sock.close()
        raise


def _secure(sock: "Any", host: str, authority: str) -> "Any":
    import tls

    context = tls.SSLContext(tls.PROTOCOL_TLS_CLIENT)
    context.verify_mode = tls.CERT_REQUIRED  # type: ignore[attr-defined]
    context.load_verify_locations(authority.encode())
    return context.wrap_socket(sock, server_hostname=host, do_handshake_on_connect=False)
