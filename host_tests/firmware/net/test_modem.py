"""The cellular uplink against a scripted modem."""

import re

import pytest

from host_tests.support import heaps
from host_tests.support.dongle import HUB
from host_tests.support.online import seconds_between
from p1dongle.sim.modem import PIN_TRIES, Modem

APN = "iot.example"


@pytest.fixture
def cellular(online):
    def make(modem, wifi=False, meter="dsmr5", **settings):
        settings = {"modem.apn": APN, "mqtt.interval": 5} | {
            key.replace("_", "."): v for key, v in settings.items()
        }
        link = online(settings, meter=meter, speed=300, heap=heaps.EVERYTHING, start=False)
        link.device.attach(modem)
        link.device.set_wifi(wifi)
        link.device.start()
        return link

    return make


def test_pin_apn_and_login_then_ppp_with_nothing_lost(cellular):
    modem = Modem(APN, pin="4711", login=("me", "secret"))
    link = cellular(modem, modem_pin="4711", modem_user="me", modem_password="secret", wifi_ssid="")
    assert set(seconds_between(link.wait_until_whole())) == {5}
    order = [
        modem.commands.index(text) for text in ('AT+CPIN="4711"', f'AT+CGDCONT=1,"IP","{APN}"', "ATD*99#")
    ]
    assert order == sorted(order)
    assert "4711" not in re.sub(r"sim: .*", "", link.device.log)  # the simulator prints random ports


def test_a_wrong_pin_is_tried_once_whatever_restarts(cellular):
    modem = Modem(APN, pin="4711")
    link = cellular(modem, meter=None, modem_pin="1234")
    link.device.wait_for_log("not tried again", 4)
    link.device.power_cut()
    link.device.wait_for_log("starts after", 2)
    link.device.wait_for(lambda: "not tried again" in link.device.log.split("starts after")[-1])
    assert modem.pin_tries == PIN_TRIES - 1 and "1234" not in link.device.log
    link.device.set_wifi(True)
    link.device.wait_for_log("[wifi] joined")
    assert link.device.request("PUT", "/api/settings", {"modem.pin": "4711"}, password=True).status == 200
    link.device.set_wifi(False)
    link.device.wait_for_log("[modem] connected")


@pytest.mark.long
def test_errors_lost_carrier_and_silence_all_pass(cellular):
    modem = Modem(APN)
    modem.replies = {
        "AT+CPIN?": ["+CME ERROR: SIM busy"],
        "ATD": ["NO CARRIER"],
        "AT+CEREG?": ["+CEREG: 0,3\r\nOK"],
    }
    link = cellular(modem, mqtt_interval=30)
    device = link.device
    link.wait_for_live()
    assert all(text in device.log for text in ("SIM busy", "refused the SIM", "NO CARRIER"))
    assert "AT+CFUN=1,1" in modem.commands
    modem.lose_carrier()
    device.wait_for_log("carrier lost")
    device.wait_for_log("[modem] connected", 2)
    modem.silent = True
    device.wait_for_log("check its power and wiring")
    modem.silent = False  # still in its data call, so only the escape reaches it
    device.wait_for_log("[modem] connected", 3)
    assert set(seconds_between(link.wait_until_whole())) == {30}
    assert device.uart_dropped == 0 and device.resets == []


def test_as_a_fallback_it_dials_only_while_wifi_is_away(cellular):
    modem = Modem(APN)
    link = cellular(modem, wifi=True)
    link.wait_for_live(15)
    assert modem.commands == []
    link.device.set_wifi(False)
    link.device.wait_for_log("[modem] connected")
    link.wait_for_live()
    link.device.set_wifi(True)
    link.device.wait_for(lambda: not modem.online)
    assert set(seconds_between(link.wait_until_whole())) == {5}


def test_batches_go_to_history_alone(cellular):
    link = cellular(Modem(APN), modem_batch=60)
    link.device.wait_for(lambda: len(link.replayed()) > 60)
    sequence = [reading["seq"] for reading in link.replayed()]
    assert sequence == list(range(1, len(sequence) + 1)) and link.live() == []
    assert len(link.recorder.payloads("/history")) < len(sequence) / 2


def test_the_portal_never_takes_the_route_from_a_call(cellular):
    modem = Modem(APN)
    modem.silent = True
    link = cellular(modem, mqtt_interval=60)
    link.device.wait_for_log("[portal] open")
    modem.silent = False
    link.wait_for_live()
    link.device.run_for(70)
    assert not link.device.radio["ap"]
    assert link.device.log.count("[modem] connected") == link.device.log.count("[mqtt] connected") == 1


def test_with_only_a_modem_the_portal_closes_and_new_settings_keep_the_ppp(cellular):
    link = cellular(Modem(APN), wifi_ssid="", mqtt_interval=300)
    device = link.device
    device.wait_for_log("[modem] connected")
    assert device.request("PUT", "/api/settings", {"modem.password": "x"}, password=True).status == 200
    device.wait_for_log("[modem] connected", 2)
    assert device.radio["ap"]
    device.evaluate(f"setattr({HUB}, 'uptime', 900)")
    device.run_for(20)
    assert not device.radio["ap"]
    assert device.log.count("[modem] connected") == 2 and "failed" not in device.log
