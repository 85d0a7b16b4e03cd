"""Finds the board's serial port, and explains why one cannot be opened."""

import errno
import os
import sys
from contextlib import suppress

import serial
from serial.tools import list_ports

from p1dongle.errors import UserError

HELP = "such as /dev/ttyUSB0 or COM3 (default: the one USB serial port)"

# What a port raises when it is unplugged. pyserial lets termios's own error through, which is no OSError.
GONE: tuple[type[Exception], ...] = (OSError,)
with suppress(ImportError):  # Windows
    import termios

    GONE += (termios.error,)
CANNOT_OPEN: tuple[type[Exception], ...] = (*GONE, ValueError)


def find() -> str:
    """The one USB serial port. Among several none is guessed: one may be a meter's cable, or a printer."""
    found = sorted(port for port in list_ports.comports() if port.vid is not None)
    if not found:
        raise UserError(
            "no USB serial port found. Plug the board in with a data cable (some only charge), install the "
            "driver for its CP210x or CH340 chip if the system needs one, or name the port with --port"
        )
    if len(found) > 1:
        choices = "".join(f"\n  --port {port.device}    {port.description}" for port in found)
        raise UserError("there are several USB serial ports; choose one:" + choices)
    return found[0].device


def check(port: str) -> None:
    """Raise what keeps the port from opening. mpremote and esptool both drop that detail."""
    try:
        serial.serial_for_url(port, exclusive=True).close()
    except CANNOT_OPEN as error:
        raise UserError(explain(port, error)) from None


def vanished(port: str) -> str:
    return (
        f"lost contact with the board on {port}. Check the cable, unplug the board and plug it in again, "
        "and run this again"
    )


def explain(port: str, error: Exception) -> str:
    number = getattr(error, "errno", None)
    # On Windows pyserial gives only a text, and a port that is in use reads as a denied access.
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return f"{port} is in use. Close the program that has it (Thonny, mpremote, a serial monitor)"
    if number in (errno.EACCES, errno.EPERM):
        return (
            f"you may not open {port}. Run `sudo usermod -aG {_group(port)} $USER`, then log out and in again"
        )
    if number == errno.ENOENT or "FileNotFoundError" in str(error):
        return f"there is no port {port}. Plug the board in; `mpremote connect list` shows the ports"
    return f"cannot use {port} as a serial port ({error}); `mpremote connect list` shows the ports"


def _group(port: str) -> str:
    """The group that may use the port: dialout on Debian, uucp on Arch."""
    if sys.platform != "win32":
        import grp

        try:
            if number := os.stat(port).st_gid:  # never advise joining root's
                return grp.getgrgid(number).gr_name
        except (OSError, KeyError):
            pass
    return "dialout"
