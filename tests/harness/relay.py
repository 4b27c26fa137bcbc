"""A TCP relay on loopback that can go mute, as a firewall that has lost its state does."""

import socket
import threading
from contextlib import suppress
from typing import Self

from tests.harness.loopback import free_port


class Relay:
    def __init__(self, target_port: int) -> None:
        self.port, self._target_port = free_port(), target_port
        self._listener = socket.create_server(("127.0.0.1", self.port))
        self._mute: set[socket.socket] = set()
        self._open: set[socket.socket] = set()
        self._mutes_newcomers = False

    def __enter__(self) -> Self:
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        for sock in (self._listener, *self._open):
            _end(sock)

    def mute(self, *, newcomers: bool) -> None:
        """The open connections pass nothing on ever again, not even their closing."""
        self._mutes_newcomers = newcomers
        self._mute |= self._open

    def recover(self) -> None:
        self._mutes_newcomers = False

    def forget(self) -> None:
        """End the mute connections, as the server's own keepalives would in time."""
        for sock in self._mute & self._open:
            _end(sock)
            self._open.discard(sock)

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                self._join(self._listener.accept()[0])

    def _join(self, client: socket.socket) -> None:
        self._open.add(client)
        if self._mutes_newcomers:
            self._mute.add(client)
            return
        try:
            server = socket.create_connection(("127.0.0.1", self._target_port))
        except OSError:
            _end(client)
            return
        self._open.add(server)
        for ends in ((client, server), (server, client)):
            ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            threading.Thread(target=self._pass_on, args=ends, daemon=True).start()

    def _pass_on(self, source: socket.socket, sink: socket.socket) -> None:
        with suppress(OSError):
            while (data := source.recv(65536)) and source not in self._mute:
                sink.sendall(data)
        if source not in self._mute:
            for sock in (source, sink):
                _end(sock)
                self._open.discard(sock)


def _end(sock: socket.socket) -> None:
    with suppress(OSError):
        sock.shutdown(socket.SHUT_RDWR)
    sock.close()
