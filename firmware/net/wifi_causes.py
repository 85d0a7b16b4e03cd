"""What the Wi-Fi driver's status means to the owner. See `network_wlan_status` in MicroPython's ESP32 port.

The driver keeps the reason of its last failure until it has an address, so a status is a hint and no proof.
"""

import network

RADIO_REFUSED = "The Wi-Fi radio refused to start. If this stays, unplug the dongle for a moment."


def advice(status: int, has_password: bool, was_heard: bool) -> str:
    """`was_heard` is whether the scan before the attempt found the network."""
    if status == network.STAT_NO_AP_FOUND and not was_heard:
        return "The Wi-Fi network was not found. Check its name, and that it is in range and on 2.4 GHz."
    if status in (network.STAT_NO_AP_FOUND, network.STAT_NO_AP_FOUND_IN_RSSI_THRESHOLD):
        return "The Wi-Fi signal is too weak or comes and goes. Move the dongle or the access point closer."
    if status == network.STAT_NO_AP_FOUND_W_COMPATIBLE_SECURITY:
        if not has_password:
            return "This Wi-Fi network is locked. Enter its password."
        return "The dongle cannot use this network's kind of security. Set the router to WPA2-Personal."
    if status == network.STAT_NO_AP_FOUND_IN_AUTHMODE_THRESHOLD:
        return (
            "This Wi-Fi network is open, or uses the outdated WEP or WPA. "
            "Leave the password empty, or set the router to WPA2-Personal."
        )
    if status == network.STAT_WRONG_PASSWORD and has_password:
        return "The Wi-Fi password is probably wrong. Type it again, and mind the capitals."
    if status == network.STAT_CONNECTING and has_password:  # a failed handshake reads so too
        return (
            "The Wi-Fi password is probably wrong, or the router gave no address. "
            "Type it again; if it is right, check the router's DHCP."
        )
    return (
        "The router did not let the dongle in, or gave it no address. "
        "Check its DHCP and its list of allowed devices, or restart it."
    )
