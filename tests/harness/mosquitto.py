"""A real MQTT broker on loopback, which asks for a password."""

import getpass
import socket
import subprocess
from contextlib import suppress
from pathlib import Path
from typing import Self
from urllib.parse import quote

from paho.mqtt import publish

from tests.harness.loopback import eventually, free_port
from tests.harness.programs import require

USER, PASSWORD = "mas", "made up@/#"


class Mosquitto:
    def __init__(self, folder: Path) -> None:
        self.folder, self.port = folder, free_port()
        self.url = f"mqtt://{USER}:{quote(PASSWORD, safe='')}@127.0.0.1:{self.port}"
        self.program = require("mosquitto")
        folder.mkdir(parents=True, exist_ok=True)
        set_password = self.program.parent.parent / "bin" / "mosquitto_passwd"
        subprocess.run([set_password, "-c", "-b", folder / "passwords", USER, PASSWORD], check=True)
        (folder / "mosquitto.conf").write_text(
            f"listener {self.port} 127.0.0.1\nuser {getpass.getuser()}\nlog_dest none\n"
            f"password_file {folder}/passwords\n"
        )

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> Self:
        self.process = subprocess.Popen([self.program, "-c", self.folder / "mosquitto.conf"])
        eventually(self._answers)
        return self

    def stop(self) -> None:
        self.process.terminate()
        self.process.wait()

    def publish(self, topic: str, payload: str, *, qos: int = 1, retain: bool = False) -> None:
        publish.single(
            topic,
            payload,
            qos,
            retain,
            hostname="127.0.0.1",
            port=self.port,
            auth={"username": USER, "password": PASSWORD},
        )

    def _answers(self) -> bool:
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port), 1):
            return True
        return False
