"""A real mosquitto on loopback, and a client that records what it publishes."""

import getpass
import json
import re
import subprocess
import threading
from decimal import Decimal

import paho.mqtt.client as paho

from host_tests.support.system import free_port, is_listening, need_program, wait_for


class Mosquitto:
    def __init__(self, folder, extra_config=""):
        self.program = need_program("mosquitto", "mosquitto")
        self.port = free_port()
        self.config = folder / f"mosquitto-{self.port}.conf"
        self.config.write_text(
            f"user {getpass.getuser()}\nper_listener_settings true\nmax_queued_messages 0\n"
            f"set_tcp_nodelay true\npersistence true\npersistence_location {folder}/\n"
            f"listener {self.port} 127.0.0.1\nallow_anonymous true\n{extra_config}\n"
        )
        self.recorders = []
        self.start()

    def start(self):
        self.process = subprocess.Popen([self.program, "-c", self.config], stderr=subprocess.DEVNULL)
        ports = re.findall(r"^listener (\d+)", self.config.read_text(), re.MULTILINE)  # opened one by one
        wait_for(lambda: all(is_listening(int(port)) for port in ports), "mosquitto")

    def stop(self):
        """Shut down in good order: sessions and retained messages are kept."""
        self.process.terminate()
        self.process.wait()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def record(self, pattern="#"):
        self.recorders.append(Recorder(self.port, pattern, f"recorder-{len(self.recorders)}"))
        return self.recorders[-1]

    def close(self):
        for recorder in self.recorders:
            recorder.client.disconnect()
            recorder.client.loop_stop()
        self.kill()


class Recorder:
    """Keeps every message that matches a pattern, across orderly restarts of the broker."""

    def __init__(self, port, pattern, name):
        self.messages = []
        subscribed = threading.Event()
        self.client = paho.Client(paho.CallbackAPIVersion.VERSION2, name, clean_session=False)
        self.client.reconnect_delay_set(0.05, 0.2)
        self.client.on_connect = lambda client, *_: client.subscribe(pattern, qos=1)
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.on_message = lambda _client, _data, message: self.messages.append(message)
        self.client.connect("127.0.0.1", port)
        self.client.loop_start()
        wait_for(subscribed.is_set, "the subscription")

    def payloads(self, suffix):
        return [message.payload for message in list(self.messages) if message.topic.endswith(suffix)]

    def json(self, suffix):
        return [json.loads(payload, parse_float=Decimal) for payload in self.payloads(suffix)]
