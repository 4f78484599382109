"""A real mosquitto on a free loopback port, and a client that records what it hears."""

import getpass
import json
import subprocess
import threading

from paho.mqtt import client as paho

from tests.rigs.support import free_port, listening, program, wait_for


class Broker:
    def __init__(self, folder, *, login=None, tls=None, options=()):
        """`login` is a name and password; `tls` is what `certificates` gives, and then clients need one too."""
        self.port, self.login, self.tls = free_port(), login, tls
        self.url = f"{'mqtts' if tls else 'mqtt'}://127.0.0.1:{self.port}"
        self.process = None
        self._clients = []
        self._config = folder / f"mosquitto-{self.port}.conf"
        lines = [f"user {getpass.getuser()}", "set_tcp_nodelay true", f"listener {self.port} 127.0.0.1"]
        lines.append(f"allow_anonymous {'false' if login else 'true'}")
        lines += options
        if login:
            subprocess.run(
                [program("mosquitto_passwd"), "-b", "-c", folder / "passwords", *login], check=True
            )
            lines.append(f"password_file {folder / 'passwords'}")
        if tls:
            lines += [
                f"cafile {tls[0]}",
                f"certfile {tls[0]}",
                f"keyfile {tls[1]}",
                "require_certificate true",
            ]
        self._config.write_text("\n".join(lines) + "\n")

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        self.process = subprocess.Popen([program("mosquitto"), "-c", self._config], stderr=subprocess.DEVNULL)
        wait_for(lambda: listening(self.port), "mosquitto")

    def stop(self):
        if self.process:
            self.process.kill()
            self.process.wait()
        while self._clients:
            self._clients.pop().close()

    def client(self, *topics):
        self._clients.append(Client(self, topics))
        return self._clients[-1]

    def publish(self, topic, payload, retain=False):
        """Returns once the broker has it."""
        (self._clients[0] if self._clients else self.client()).publish(topic, payload, retain)


class Client:
    def __init__(self, broker, topics):
        self.messages = []
        self._paho = paho.Client(paho.CallbackAPIVersion.VERSION2)
        if broker.login:
            self._paho.username_pw_set(*broker.login)
        if broker.tls:
            self._paho.tls_set(*map(str, (broker.tls[0], *broker.tls)))
        subscribed = threading.Event()
        self._paho.on_subscribe = lambda *_: subscribed.set()
        self._paho.on_message = lambda _, __, message: self.messages.append(message)
        self._paho.connect("127.0.0.1", broker.port)
        self._paho.subscribe([(topic, 1) for topic in topics or ["unused"]])
        self._paho.loop_start()
        wait_for(subscribed.is_set, "the subscription")

    def publish(self, topic, payload, retain=False, qos=1):
        sent = self._paho.publish(
            topic, payload if isinstance(payload, str | bytes) else json.dumps(payload), qos, retain
        )
        if qos:
            sent.wait_for_publish(30)

    def payloads(self, topic):
        return [message.payload.decode() for message in list(self.messages) if message.topic == topic]

    def close(self):
        self._paho.disconnect()
        self._paho.loop_stop()


def certificates(folder):
    """A self-signed certificate for 127.0.0.1, and its key."""
    files = folder / "certificate.pem", folder / "key.pem"
    options = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=test"
    command = [program("openssl"), *options.split(), "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run([*command, "-out", files[0], "-keyout", files[1]], check=True, capture_output=True)
    return files
