"""Typed or pasted keys, PINs and certificates. See check.py."""


def key(text: str) -> str:
    """Grid operators print a key in groups, and programmers with 0x before it or before each byte."""
    for separator in ":-,":
        text = text.replace(separator, " ")
    text = "".join(group[2:] if group[:2].lower() == "0x" else group for group in text.split())
    if not all(c in "0123456789abcdef" for c in text.lower()):
        raise ValueError("must be 32 hex digits, 0 to 9 and A to F; is there a letter O in place of a zero?")
    if len(text) != 32:
        raise ValueError("must be 32 hex digits, and this has %d" % len(text))
    return text


def pin(text: str) -> str:
    if not text.isdigit():
        raise ValueError("must be digits")
    return text


def pem(text: str) -> str:
    if "PRIVATE KEY" in text:
        raise ValueError("must not hold a private key: paste only the CA's certificate")
    if "-----BEGIN CERTIFICATE-----" not in text or "-----END" not in text:
        raise ValueError("must be a PEM certificate, with its BEGIN and END lines")
    return text


PARSERS = {"key": key, "pin": pin, "pem": pem}  # by a setting's kind
