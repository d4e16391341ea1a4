"""Hears whether a bed's replay is playing, paused or over, and passes people's commands to it."""

import math
from concurrent.futures import Executor, Future
from contextlib import suppress
from typing import Any

import pylsl
from pylsl.util import LostError

from ictalwatch.contract.streams import Stream
from ictalwatch.ward import replays
from ictalwatch.ward.replays import Command, Order, ReplayCommand, ReplayEnd, ReplayState
from ictalwatch.ward.status import SILENCE_S
from ictalwatch_bus.replica import Replica
from ictalwatch_workers.acquisition.discovery import Directory, Unreachable, subscribe


def control_info(name: str, source_id: str) -> Any:
    """Never named after the recording, whose name may be a patient's."""
    return pylsl.StreamInfo(name, replays.STREAM_TYPE, 1, 0, "string", source_id)


def newest(inlet: Any) -> bytes | None:
    """Each message replaces the one before. Raises LostError if the sender has gone."""
    values, stamps = inlet.pull_chunk(0.0, 256, as_numpy=True)
    return bytes(values[len(stamps) - 1][0]) if len(stamps) else None


class ReplayLink:
    """`state` is None for an amplifier, and for a replay that has gone without a word."""

    def __init__(
        self, stay: str, epoch: int, replica: Replica, directory: Directory, pool: Executor
    ) -> None:
        self._stay, self._epoch, self._replica = stay, epoch, replica
        self._directory, self._pool = directory, pool
        self._run = ""
        self._link: Future[tuple[Any, Any]] | None = None
        self._heard = -math.inf
        self.state: ReplayState | None = None
        self.sought_at = -math.inf

    def tend(self, bound: Stream | None, now: float, unread_s: float) -> None:
        run = bound.run if bound and bound.origin == "replay" else ""
        if run != self._run:
            self.close()
            self._run, self.state = run, None
        if not run:
            return
        end = self._replica.ledger.get(ReplayEnd, self._stay)
        if end and end.run == run:
            self.close()
            self.state = end.state
            return
        if self._link is None:
            listed = self._directory.streams.values()
            if uid := next((s.uid for s in listed if s.source_id == replays.state_id(run)), None):
                self._link = self._pool.submit(self._open, uid, run)
        elif self._link.done():
            try:
                self._exchange(*self._link.result(), now, unread_s)
            except (Unreachable, LostError):
                self.close()
        if now - self._heard > SILENCE_S:
            self.state = None

    def close(self) -> None:
        # Closing waits for liblsl's threads, so let the pool drop the last reference.
        held, self._link = [self._link], None
        if held[0]:
            self._pool.submit(held.clear)

    def _open(self, uid: str, run: str) -> tuple[Any, Any]:
        inlet, _ = self._directory.open(uid)
        subscribe(inlet)
        with suppress(RuntimeError):  # No port is free. It can still be heard.
            info = control_info("ictalwatch replay commands", replays.commands_id(run))
            return inlet, pylsl.StreamOutlet(info)
        return inlet, None

    def _exchange(self, inlet: Any, outlet: Any, now: float, unread_s: float) -> None:
        replica = self._replica
        if outlet:
            asked = replica.ledger.get(ReplayCommand, self._stay)
            command = asked.command if asked and asked.run == self._run else Command()
            outlet.push_sample([Order(**dict(command), unread_s=unread_s).model_dump_json()])
        try:
            state = ReplayState.model_validate_json(newest(inlet) or b"")
        except ValueError:
            return
        if self.state and state.sought != self.state.sought:
            self.sought_at = now
        self.state, self._heard = state, now
        if state.phase == "ended" and not state.steerable:
            at = replica.clock.now()
            end = ReplayEnd(id=self._stay, stay=self._stay, at=at, run=self._run, state=state)
            replica.write(end.revised(at), self._epoch)
