"""A real Mosquitto on loopback, and a client that watches it.

with Mosquitto(tmp_path) as broker, broker.watch() as seen:
    ...  # publish to broker.url
    [balance] = wait_for(lambda: seen.payloads("pressledger/+/balance/#"))
"""

import getpass
import json
import signal
import subprocess
import threading
from contextlib import ExitStack, contextmanager

import pytest
from paho.mqtt.client import CallbackAPIVersion, Client, MQTTv5, topic_matches_sub

from support.peers import free_port, listening, need, running, wait_for


class Mosquitto:
    """`port` and `url` are the listener under test. Watching and publishing use an open one beside it.

    `users` maps names to passwords; `acl` is an access list; `settings` are more lines for the listener.
    """

    def __init__(self, folder, *, users=None, acl=None, settings=()):
        self._program = need("mosquitto")
        self.folder = folder / "mosquitto"
        self.folder.mkdir()
        self.port, self._open_port = free_port(), free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._running = ExitStack()
        lines = [
            "per_listener_settings true",
            f"user {getpass.getuser()}",  # started by root, it would become a user who cannot read the folder
            "persistence true",
            f"persistence_location {self.folder}/",
            "max_queued_messages 0",
            "set_tcp_nodelay true",
            f"listener {self._open_port} 127.0.0.1",
            "allow_anonymous true",
            f"listener {self.port} 127.0.0.1",
            f"allow_anonymous {'false' if users else 'true'}",
            *settings,
        ]
        if users:
            passwords = self.folder / "passwords"
            passwords.write_text("".join(f"{name}:{password}\n" for name, password in users.items()))
            subprocess.run([need("mosquitto_passwd"), "-U", passwords], check=True, capture_output=True)
            lines.append(f"password_file {passwords}")
        if acl is not None:
            (self.folder / "acl").write_text(acl)
            lines.append(f"acl_file {self.folder / 'acl'}")
        (self.folder / "mosquitto.conf").write_text("\n".join(lines) + "\n")

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        log = self._running.enter_context((self.folder / "log").open("a"))
        self.process = self._running.enter_context(
            running(self._program, "-c", self.folder / "mosquitto.conf", stderr=log)
        )
        wait_for(lambda: self.process.poll() is not None or listening(self.port))
        assert self.process.poll() is None, (self.folder / "log").read_text()

    def stop(self):
        """Retained messages and sessions are there again after `start`."""
        self._running.close()

    def set_acl(self, acl):
        (self.folder / "acl").write_text(acl)
        self.process.send_signal(signal.SIGHUP)

    @contextmanager
    def _client(self, on_message=None):
        client = Client(CallbackAPIVersion.VERSION2, protocol=MQTTv5)
        client.on_message = on_message
        client.connect("127.0.0.1", self._open_port)
        client.loop_start()
        try:
            yield client
        finally:
            client.disconnect()
            client.loop_stop()

    @contextmanager
    def watch(self, topics="pressledger/#"):
        """What is retained, and whatever is published from now until the broker stops."""
        seen, subscribed = Seen(), threading.Event()
        with self._client(lambda _client, _data, message: seen.append(message)) as client:
            client.on_subscribe = lambda *_: subscribed.set()
            client.subscribe(topics, qos=1)
            assert subscribed.wait(60)
            yield seen

    def publish(self, messages):
        """Each has a topic, a payload and retain. Returns once the broker has them all."""
        with self._client() as client:
            for sent in [client.publish(one.topic, one.payload, 1, one.retain) for one in messages]:
                sent.wait_for_publish(60)
                assert sent.is_published()


@pytest.fixture
def broker(tmp_path):
    """One that is open to all. Import it in a conftest.py."""
    with Mosquitto(tmp_path) as broker:
        yield broker


class Seen(list):
    """paho's messages, in the order of their arrival."""

    def payloads(self, topics="#"):
        return [
            json.loads(message.payload) for message in self[:] if topic_matches_sub(topics, message.topic)
        ]
