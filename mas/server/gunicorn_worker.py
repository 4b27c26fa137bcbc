"""gunicorn's threaded worker, changed so that a slow or greedy client cannot use up its threads.

The stock worker gives a connection a thread as soon as it opens. This one collects the request
first, on the main thread's poller, and then queues it in its lane.
"""

import select
import selectors
import socket
import struct
import sys
import time
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from typing import Any

from gunicorn.workers.gthread import TConn, ThreadWorker

from mas.server.lanes import MOST_BUFFERED, IncomingRequest, Lane, lane_of, make_lanes, turn
from mas.server.node import start_node_jobs
from tracks.feed.watcher import watcher

PATIENCE_SECONDS = 20
PATIENCE_IN_A_CROWD_SECONDS = 2
SOCKET_TIMEOUT = struct.pack("ll", PATIENCE_SECONDS, 0)
LINGER_SECONDS = 2
ROOM_FOR_NEWCOMERS = 100


class WebWorker(ThreadWorker):
    def init_process(self) -> None:
        self.lanes = make_lanes()
        # Both are oldest first.
        self.arriving: dict[TConn, IncomingRequest] = {}
        self.lingering: dict[TConn, float] = {}
        # Past this a connection is closed after its reply, so idle ones cannot fill the room.
        self.max_keepalived = (self.worker_connections - ROOM_FOR_NEWCOMERS) // 2
        super().init_process()

    def handle_exit(self, sig: int, frame: Any) -> None:
        super().handle_exit(sig, frame)
        self.method_queue.defer(self._let_go)

    def run(self) -> None:
        # An alert gives up the interpreter at each of its statements. Behind a thread that is
        # drawing a page, it would wait the default 5 ms every time to get it back.
        sys.setswitchinterval(0.001)
        start_node_jobs()
        try:
            super().run()
        finally:
            watcher.stop()

    def enqueue_req(self, conn: TConn) -> None:
        if not conn.initialized:
            conn.init()
            conn.sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVTIMEO, SOCKET_TIMEOUT)
            conn.sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDTIMEO, SOCKET_TIMEOUT)
        self._collect(conn, IncomingRequest(conn.parser.unreader.take_buffered()))

    def wait_for_and_dispatch_events(self, timeout: float) -> None:
        super().wait_for_and_dispatch_events(timeout)
        self._expire()

    def _expire(self) -> None:
        """Give up on clients whose time is up and, when connections run short, on the slowest."""
        now = time.monotonic()
        while self.lingering and next(iter(self.lingering.values())) < now:
            self._close(next(iter(self.lingering)))
        while self.arriving:
            conn, incoming = next(iter(self.arriving.items()))
            crowded = self.nr_conns > self.worker_connections - ROOM_FOR_NEWCOMERS
            patience = PATIENCE_IN_A_CROWD_SECONDS if crowded else PATIENCE_SECONDS
            if now < incoming.began + patience:
                break
            self._cut_short(conn, incoming)

    def _collect(self, conn: TConn, incoming: IncomingRequest, _socket: object = None) -> None:
        if not (incoming.is_whole or _receive(conn.sock, incoming)):
            self._cut_short(conn, incoming)
        elif (is_whole := incoming.is_whole) or incoming.is_upload:
            self._queue(conn, incoming, is_whole=is_whole)
        elif conn not in self.arriving:
            self.arriving[conn] = incoming
            collect = partial(self._collect, conn, incoming)
            self.poller.register(conn.sock, selectors.EVENT_READ, collect)

    def _cut_short(self, conn: TConn, incoming: IncomingRequest) -> None:
        if not incoming.head_length:
            self._close(conn)
            return
        # Half a call for help is still one. The body now ends where it stopped.
        with suppress(OSError):
            conn.sock.shutdown(socket.SHUT_RD)
        self._queue(conn, incoming, is_whole=True)

    def _queue(self, conn: TConn, incoming: IncomingRequest, *, is_whole: bool) -> None:
        if not _has_room_for_reply(conn.sock):
            self._close(conn)
            return
        self._stop_watching(conn)
        conn.parser.unreader.unread(incoming.data)
        lane = self.lanes[lane_of(incoming.data, is_whole=is_whole)]
        caller = incoming.caller or conn.client[0]
        lane.add(caller, partial(self._start, lane, caller, conn, time.monotonic()))

    def _start(self, lane: Lane, caller: str, conn: TConn, queued_at: float) -> None:
        served = lane.pool.submit(self._serve, caller, conn, queued_at)
        served.add_done_callback(partial(self.method_queue.defer, self._finish, lane, caller, conn))

    def _serve(self, caller: str, conn: TConn, queued_at: float) -> bool:
        turn.caller, turn.waited = caller, time.monotonic() - queued_at
        return bool(self.handle(conn))

    def _finish(self, lane: Lane, caller: str, conn: TConn, served: Future[bool]) -> None:
        lane.one_finished(caller)
        if served.exception() is None and served.result():
            self.finish_request(conn, served)
            return
        # Closing with bytes unread would reset the connection and could lose the reply. gunicorn
        # waits for the client here, which would stop this loop; the poller can wait instead.
        try:
            conn.sock.shutdown(socket.SHUT_WR)
        except OSError:
            self._close(conn)
            return
        self.lingering[conn] = time.monotonic() + LINGER_SECONDS
        self.poller.register(conn.sock, selectors.EVENT_READ, partial(self._drain, conn))

    def _drain(self, conn: TConn, _socket: object) -> None:
        with suppress(OSError):
            if conn.sock.recv(MOST_BUFFERED, socket.MSG_DONTWAIT):
                return
        self._close(conn)

    def _close(self, conn: TConn) -> None:
        self._stop_watching(conn)
        self.nr_conns -= 1
        conn.close()

    def _stop_watching(self, conn: TConn) -> None:
        if self.arriving.pop(conn, None) or self.lingering.pop(conn, None):
            self.poller.unregister(conn.sock)

    def _let_go(self) -> None:
        """Open streams and idle connections would hold up a graceful stop."""
        watcher.stop()
        for incoming in self.arriving.values():
            incoming.began -= PATIENCE_SECONDS


def _receive(sock: socket.socket, incoming: IncomingRequest) -> bool:
    """Add what has come. False if nothing more will."""
    try:
        received = sock.recv(MOST_BUFFERED, socket.MSG_DONTWAIT)
        incoming.data += received
        if incoming.take_expect_header():
            sock.send(b"HTTP/1.1 100 Continue\r\n\r\n", socket.MSG_DONTWAIT)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return bool(received)


def _has_room_for_reply(sock: socket.socket) -> bool:
    """False for a client that asks and never reads, whose reply would block a thread."""
    poll = select.poll()
    poll.register(sock, select.POLLOUT)
    return bool(poll.poll(0))
