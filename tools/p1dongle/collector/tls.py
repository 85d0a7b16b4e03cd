"""TLS with a home-made certificate authority, by the rules of mosquitto's own clients.

Python's rules are stricter in two ways, and most guides to setting up a broker break both. From 3.13 on it
wants extensions that `openssl req -x509` leaves out. And it refuses an address as the common name, or
a wildcard such as `*.lan`. The chain, the dates and the name are still checked.
"""

import ipaddress
import ssl
from pathlib import Path
from typing import Any


def trusting(ca: Path | None) -> ssl.SSLContext:
    """None is the system's authorities, to which people add their own."""
    context = ssl.create_default_context(cafile=ca)
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    context.check_hostname = False  # the socket does that instead
    context.sslsocket_class = _NameCheckingSocket
    return context


class _NameCheckingSocket(ssl.SSLSocket):
    def do_handshake(self, block: bool = False) -> None:
        super().do_handshake(block)
        host, names = self.server_hostname or "", _names(self.getpeercert() or {})
        if not any(fits(name, host) for name in names):
            self.close()
            error = ssl.SSLCertVerificationError(f"it is for {', '.join(names) or 'no name'}, not for {host}")
            error.verify_message = error.args[0]
            raise error


def _names(certificate: dict[str, Any]) -> list[str]:
    """The common name counts only in a certificate that lists no host names."""
    alternatives = certificate.get("subjectAltName", ())
    addresses = [name for kind, name in alternatives if kind == "IP Address"]
    hosts = [name for kind, name in alternatives if kind == "DNS"]
    common = [name for part in certificate.get("subject", ()) for kind, name in part if kind == "commonName"]
    return addresses + (hosts or common)


def fits(name: str, host: str) -> bool:
    if address := _address(host):
        return _address(name) == address
    label, _, domain = host.lower().partition(".")
    if name.startswith("*."):
        return bool(label and domain) and name[2:].lower() == domain
    return bool(host) and name.isascii() and name.lower() == host.lower()


def _address(text: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(text)
    except ValueError:
        return None
