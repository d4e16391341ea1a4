"""Keeps a stay connected to its own stream, and to no other."""

import math
import random
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any

from pylsl.util import LostError

from ictalwatch.contract.analysis import HOP_S
from ictalwatch.contract.streams import Stream
from ictalwatch.errors import UserError
from ictalwatch.ward.records import Binding, Stay
from ictalwatch.ward.status import SILENCE_S, Question
from ictalwatch_bus.replica import Replica
from ictalwatch_workers.acquisition import binding as rules
from ictalwatch_workers.acquisition.discovery import SETTLE_S, Directory, Unreachable, subscribe
from ictalwatch_workers.acquisition.feed import Feed, Piece

_RETRY_S = 0.5
# Every fourth hop costs most, and beds that start together would all reach it together.
_STAGGER_S = 4 * HOP_S
_LONG_ABSENCE_S = 600
# A connection that is silent this long is dropped, in case the sender has been replaced.
_GIVE_UP_S = 2 * SILENCE_S


class Subscription:
    def __init__(
        self,
        stay: Stay,
        epoch: int,
        replica: Replica,
        directory: Directory,
        pool: Executor,
        prepare: Callable[[Stream], object],
    ) -> None:
        """`prepare` runs in `pool` before any sample is asked for, and may raise UserError."""
        self._prepare, self._clock = prepare, replica.clock
        self.stay = stay
        self.feed: Feed | None = None
        self.problem = "Looking for the stream."
        self.question: Question | None = None
        self._epoch, self._replica, self._directory, self._pool = epoch, replica, directory, pool
        self._opening: Future[tuple[Any, Stream] | Question] | None = None
        self._next_try = 0.0
        self._connected = self.heard = -math.inf
        self._pulled = math.inf
        # How long samples had to wait for their last turn.
        self.turn_s = 0.0

    @property
    def binding(self) -> Binding | None:
        return self._replica.ledger.get(Binding, self.stay.id)

    def pull(self, now: float, wanted_s: float) -> list[Piece]:
        if self._opening and self._opening.done():
            self._finish_opening(self._opening, now)
        self.turn_s, self._pulled = max(0.0, now - self._pulled), now
        if self.feed is None:
            return []
        try:
            pieces = self.feed.pull(now, wanted_s)
        except LostError:
            self.problem = rules.lost(self.feed.stream)
            self.close()
            return []
        if pieces:
            self.heard = now
        return pieces

    def tend(self, now: float) -> None:
        """Call a few times a second: connects, reconnects and watches for twins."""
        listed, binding = self._directory.streams, self.binding
        if self.feed and binding:
            uid = self.feed.stream.uid
            approved = rules.newly_confirmed(self.stay, binding)
            silent = now - max(self.heard, self._connected) > _GIVE_UP_S
            if silent or (approved in listed and approved != uid):
                self.problem = rules.lost(self.feed.stream)
                self.close()
            else:
                self._watch(binding, approved == uid)
        if self.feed or self._opening or now < self._next_try:
            return
        choice = rules.choose(self.stay, binding, listed.values())
        if choice.uid is None:
            self.problem, self.question = choice.problem, choice.question
        elif self._is_certain(choice.uid, binding, now):
            self._opening = self._pool.submit(self._open, choice.uid, self.stay, binding)

    def note_absence(self, seconds: float) -> None:
        if seconds > _LONG_ABSENCE_S and (binding := self.binding):
            self._write(binding.revised(self._clock.now(), returned=self._clock.now()))

    def close(self) -> None:
        # Closing an inlet waits for its threads, so let the pool drop the last reference.
        last_reference, self.feed = [self.feed], None
        self._pool.submit(last_reference.clear)

    def _is_certain(self, uid: str, binding: Binding | None, now: float) -> bool:
        """A match that has only just appeared may have a twin that has not answered yet."""
        known = (self.stay.confirmed_uid, binding.stream.uid if binding else None)
        ours = self.stay.temporary  # Its source id is random, so it can have no twin.
        return ours or uid in known or now - self._directory.first_seen(uid) >= SETTLE_S

    def _open(self, uid: str, stay: Stay, binding: Binding | None) -> tuple[Any, Stream] | Question:
        if listed := self._directory.streams.get(uid):
            listed.check_size()
        inlet, stream = self._directory.open(uid)
        if question := rules.objection(stay, binding, stream):
            return question
        self._prepare(stream)
        if stream.origin == "amplifier":
            self._clock.sleep(random.uniform(0, _STAGGER_S))
        subscribe(inlet)
        return inlet, stream

    def _finish_opening(self, opening: Future[tuple[Any, Stream] | Question], now: float) -> None:
        self._opening, self._next_try = None, self._clock.monotonic() + _RETRY_S
        try:
            outcome = opening.result()
        except Unreachable:
            if self.binding is None:
                self.problem = "The stream is listed but does not answer. Check the firewall."
            return
        except UserError as error:
            self.problem = str(error)
            return
        if isinstance(outcome, Question):
            self.problem, self.question = outcome.text, outcome
            return
        inlet, stream = outcome
        self.feed, self._connected, self.question = (
            Feed(inlet, stream, self.stay.source.unit),
            now,
            None,
        )
        self.problem = f"The stream {stream.name!r} sends no samples. Check the amplifier."
        binding = self.binding or Binding(
            id=self.stay.id, stay=self.stay.id, at=self._clock.now(), stream=stream
        )
        if self.binding is None or binding.stream != stream:
            self._write(binding.revised(self._clock.now(), stream=stream))

    def _watch(self, binding: Binding, confirmed: bool) -> None:
        ours = binding.stream
        # One first seen after our last sample may be the same amplifier, restarted.
        twins = [
            stream
            for stream in self._directory.streams.values()
            if stream.uid != ours.uid
            and stream.is_signal
            and rules.same_sender(stream, ours)
            and self._directory.first_seen(stream.uid) < self.heard
        ]
        new = tuple(twin.uid for twin in twins if twin.uid not in binding.twins)
        if confirmed:
            self._write(
                binding.revised(self._clock.now(), confirmed=self.stay.confirmed, returned=None)
            )
        elif new:
            self._write(binding.revised(self._clock.now(), twins=(*binding.twins[-50:], *new)))
        elif twins:
            self.question = rules.ambiguity(ours.name, [ours, *twins])
        elif binding.returned:
            text = "The signal was away for over ten minutes. Is this still the same patient?"
            self.question = Question(kind="same_patient", text=text, streams=(ours.uid,))
        else:
            self.question = None

    def _write(self, binding: Binding) -> None:
        self._replica.write(binding, self._epoch)
