"""The one way in which ranks talk: each sends to all the others, and waits to hear from them.

A rank that ends says farewell in the same way, so nobody waits for one that has gone.
"""

import json
import os
import time
import zlib
from collections.abc import Sequence
from enum import IntEnum
from typing import Any

from mpi4py import MPI

from updown.errors import UpDownError

_FAREWELL = 0
_TOPIC_TAGS = 32_767  # The least that MPI allows.
# MPI's own waiting spins, which starves a rank that shares the core. Ours yields at first, and
# then sleeps for a small part of the time that it has waited.
_YIELDING_SECONDS = 0.002
_LONGEST_SLEEP_SECONDS = 0.01

_SAME_CALLS = "every rank must make the same calls, in the same order and with the same data"


class Ending(IntEnum):
    NORMAL = 0
    INTERRUPTED = 1
    FAILED = 2  # The rank has a message to show.
    FOLLOWED = 3  # Another rank has.


class OutOfStep(UpDownError):
    def __init__(self, how: str) -> None:
        super().__init__(f"{how}; under MPI {_SAME_CALLS}")


class Link:
    def __init__(self) -> None:
        self._world = MPI.COMM_WORLD.Dup()
        self.rank, self.size = self._world.rank, self._world.size
        self.broken = False  # The ranks can no longer be in step.
        self.endings: dict[int, Ending] = {}
        self._others = [peer for peer in range(self.size) if peer != self.rank]
        self._requests: list[MPI.Request] = []  # They keep their buffers alive.

    def exchange(self, topic: str, outgoing: Sequence[Any]) -> list[Any]:
        """Send each rank its buffer, or all of them the only one; return what each sent here."""
        if self.broken:
            raise UpDownError("the MPI ranks cannot go on after an interruption or a rank's error")
        self.broken = True  # Until this has succeeded.
        tag = 1 + zlib.crc32(topic.encode()) % _TOPIC_TAGS
        incoming = list(outgoing) * (self.size // len(outgoing))
        for peer in self._others:
            self._send(incoming[peer], peer, tag)
        start = time.monotonic()
        for peer in self._others:
            while not (found := self._receive(peer)):
                _pause(start)
            heard, incoming[peer] = found
            if heard == _FAREWELL:
                raise self._follow(peer)
            if heard != tag:
                raise OutOfStep(f"ranks {self.rank} and {peer} are out of step")
        while not MPI.Request.Testall(self._requests):
            os.sched_yield()
        self._requests.clear()
        self.broken = False
        return incoming

    def gather(self, topic: str, value: Any) -> list[Any]:
        return [
            json.loads(bytes(each)) for each in self.exchange(topic, [json.dumps(value).encode()])
        ]

    def say_farewell(self, ending: Ending, patience_seconds: float) -> bool:
        """Wait for the others' farewells, and return whether all came in time."""
        self.broken = True
        self.endings[self.rank] = ending
        for peer in self._others:
            self._send(bytes([ending]), peer, _FAREWELL)
        start = time.monotonic()
        while len(self.endings) < self.size or not MPI.Request.Testall(self._requests):
            if time.monotonic() - start > patience_seconds:
                return False
            if not any([self._receive(peer) for peer in self._others]):  # noqa: C419 (asks all)
                _pause(start)
        return True

    def _send(self, buffer: Any, peer: int, tag: int) -> None:
        self._requests.append(self._world.Isend([buffer, MPI.BYTE], peer, tag))

    def _receive(self, peer: int) -> tuple[int, bytearray] | None:
        """The next message's tag, and the buffer that it fills by the time all requests end."""
        status = MPI.Status()
        message = self._world.Improbe(peer, MPI.ANY_TAG, status)
        if not message:
            return None
        buffer = bytearray(status.Get_count(MPI.BYTE))
        if status.tag == _FAREWELL:
            message.Recv([buffer, MPI.BYTE])
            self.endings[peer] = Ending(buffer[0])
        else:
            self._requests.append(message.Irecv([buffer, MPI.BYTE]))
        return status.tag, buffer

    def _follow(self, peer: int) -> BaseException:
        match self.endings[peer]:
            case Ending.NORMAL:
                return OutOfStep(f"rank {peer} ended while rank {self.rank} was waiting for it")
            case Ending.INTERRUPTED:
                return KeyboardInterrupt()
            case _:
                return SystemExit(1)


def _pause(since: float) -> None:
    waited = time.monotonic() - since
    if waited < _YIELDING_SECONDS:
        os.sched_yield()
    else:
        time.sleep(min(waited / 32, _LONGEST_SLEEP_SECONDS))
