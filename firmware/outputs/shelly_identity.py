"""What a battery asks once, to see that it has found a Shelly Pro 3EM."""

import json

import machine

from firmware import VERSION


def device_info() -> str:
    mac = machine.unique_id().hex()
    return json.dumps(
        {
            "name": None,
            "id": "shellypro3em-" + mac,
            "mac": mac.upper(),
            "slot": 0,
            "model": "SPEM-003CEBEU",
            "gen": 2,
            "fw_id": "p1dongle-" + VERSION,
            "ver": VERSION,
            "app": "Pro3EM",
            "auth_en": False,
            "auth_domain": None,
            "profile": "triphase",
        }
    )
