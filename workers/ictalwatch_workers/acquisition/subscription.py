"""Keeps a stay connected to its own stream, and to no other."""

import math
import random
from collections.abc import Callable
from concurrent.futures import Executor, Future
from datetime import datetime
from typing import Any, NamedTuple

from pylsl.util import LostError

from ictalwatch.contract.analysis import HOP_S
from ictalwatch.contract.streams import Setup, Stream
from ictalwatch.errors import UserError
from ictalwatch.pipeline import Pipeline
from ictalwatch.ward.records import Binding, Stay
from ictalwatch.ward.status import SILENCE_S, Question
from ictalwatch_bus.replica import Replica
from ictalwatch_workers.acquisition import binding as rules
from ictalwatch_workers.acquisition.discovery import SETTLE_S, Directory, Unreachable, subscribe
from ictalwatch_workers.acquisition.feed import Feed, Piece
from ictalwatch_workers.acquisition.replay_link import ReplayLink

_RETRY_S = 0.5
# Every fourth or eighth hop costs most, and beds that start together would all reach it together.
_STAGGER_S = 8 * HOP_S
_LONG_ABSENCE_S = 600
# A connection that is silent this long is dropped, in case the sender has been replaced.
_GIVE_UP_S = 2 * SILENCE_S


class _Ready(NamedTuple):
    """Without an inlet, it is another setup for the stream that is being read."""

    stream: Stream
    pipeline: Pipeline
    inlet: Any = None


class Subscription:
    def __init__(
        self,
        stay: Stay,
        epoch: int,
        replica: Replica,
        directory: Directory,
        pool: Executor,
        prepare: Callable[[Stream], Pipeline],
        signal_now: Callable[[], datetime],
    ) -> None:
        """`prepare` runs in `pool` before any sample is asked for, and may raise UserError."""
        self._prepare, self._signal_now, self._clock = prepare, signal_now, replica.clock
        self.stay = stay
        self.feed: Feed | None = None
        self.prepared: Pipeline | None = None  # For the feed's stream.
        self._refused: tuple[Setup, str] | None = None
        self._setting_up: tuple[Setup, Future[_Ready]] | None = None
        self.problem = "Looking for the stream."
        self.question: Question | None = None
        self._epoch, self._replica, self._directory, self._pool = epoch, replica, directory, pool
        self._opening: Future[_Ready | Question] | None = None
        self._next_try = 0.0
        self.replay = ReplayLink(stay.id, epoch, replica, directory, pool)
        self._connected = self.heard = -math.inf
        self._pulled = math.inf
        # How long samples had to wait for their last turn.
        self.turn_s = 0.0

    @property
    def binding(self) -> Binding | None:
        return self._replica.ledger.get(Binding, self.stay.id)

    @property
    def misfit(self) -> str | None:
        """Why the stay's setup is not the one in use."""
        refused = self._refused
        return refused[1] if refused and refused[0] == self.stay.source.setup else None

    @property
    def replay_phase(self) -> str:
        """Blank unless a replay says it, and no other stream is meant to be this bed's."""
        state, binding = self.replay.state, self.binding
        if state is None or binding is None or not self.stay.source.matches(binding.stream):
            return ""
        matches = self.stay.source.among(self._directory.streams.values())
        others = {one.uid for one in matches} - {binding.stream.uid}
        replaced = self.question is not None and self.question.kind == "new_replay"
        return state.phase if self.feed or replaced or not others else ""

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
            self.heard = self.feed.arrived
        return pieces

    def tend(self, now: float) -> None:
        """Call a few times a second: connects, reconnects and watches for twins."""
        listed, binding = self._directory.streams, self.binding
        unread_s = self.feed.unread_s if self.feed else 0.0
        self.replay.tend(binding.stream if binding else None, now, unread_s)
        if self.feed and (state := self.replay.state):
            self.feed.speed = state.speed
            if state.steerable:  # It is there, and may be silent for as long as it likes.
                self._connected = now
        if self.feed and binding:
            uid = self.feed.stream.uid
            approved = rules.newly_confirmed(self.stay, binding)
            silent = now - max(self.heard, self._connected) > _GIVE_UP_S
            if silent or (approved in listed and approved != uid):
                self.problem = rules.lost(self.feed.stream)
                self.close()
            else:
                self._watch(binding, approved == uid)
                self._follow_setup(self.feed)
        if self.feed or self._opening or now < self._next_try:
            return
        stays = self._replica.ledger.open_stays.values()
        taken = [other.source for other in stays if other.id != self.stay.id]
        choice = rules.choose(self.stay, binding, listed.values(), taken)
        if choice.uid is None:
            self.problem, self.question = choice.problem, choice.question
        elif self._is_certain(choice.uid, binding, now):
            self._opening = self._pool.submit(self._open, choice.uid, self.stay, binding)

    def note_absence(self, seconds: float) -> None:
        if seconds > _LONG_ABSENCE_S and (binding := self.binding):
            self._write(binding.revised(self._clock.now(), returned=self._clock.now()))

    def close(self) -> None:
        # Closing an inlet waits for its threads, so let the pool drop the last reference.
        last_reference, self.feed, self._opening = [self.feed, self._opening], None, None
        self._setting_up = self._refused = None
        self._pool.submit(last_reference.clear)

    def _is_certain(self, uid: str, binding: Binding | None, now: float) -> bool:
        """A match that has only just appeared may have a twin that has not answered yet."""
        known = (self.stay.confirmed_uid, binding.stream.uid if binding else None)
        ours = self.stay.temporary  # Its source id is random, so it can have no twin.
        return ours or uid in known or now - self._directory.first_seen(uid) >= SETTLE_S

    def _open(self, uid: str, stay: Stay, binding: Binding | None) -> _Ready | Question:
        if listed := self._directory.streams.get(uid):
            listed.check_size()
        inlet, stream = self._directory.open(uid)
        if question := rules.objection(stay, binding, stream):
            return question
        try:
            ready = self._set_up(stream, rules.setup_for(stay, binding, stream))
        except UserError:
            # A mistake in the settings must not blind a bed that was being monitored.
            if not (binding and binding.stream.resembles(stream)):
                raise
            ready = self._set_up(stream, binding.stream.setup or Setup())
        if stream.origin == "amplifier":
            self._clock.sleep(random.uniform(0, _STAGGER_S))
        subscribe(inlet)
        return ready._replace(inlet=inlet)

    def _set_up(self, stream: Stream, setup: Setup) -> _Ready:
        stream = stream.set_up(setup)
        return _Ready(stream, self._prepare(stream))

    def _follow_setup(self, feed: Feed) -> None:
        """The old setup stays in use until the new one's pipeline is ready."""
        if self._setting_up is None:
            wanted = rules.setup_for(self.stay, self.binding, feed.stream)
            if wanted != feed.stream.setup and not self.misfit:
                self._setting_up = wanted, self._pool.submit(self._set_up, feed.stream, wanted)
        elif self._setting_up[1].done():
            (wanted, outcome), self._setting_up = self._setting_up, None
            try:
                stream, self.prepared, _ = outcome.result()
            except UserError as error:
                self._refused = wanted, str(error)
            else:
                feed.read_as(stream)
                self._bind(stream)

    def _finish_opening(self, opening: Future[_Ready | Question], now: float) -> None:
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
        stream, self.prepared, inlet = outcome
        self.feed, self._connected, self.question = Feed(inlet, stream), now, None
        self.problem = f"The stream {stream.name!r} sends no samples. Check the amplifier."
        self._bind(stream)

    def _bind(self, stream: Stream) -> None:
        at, stay = self._clock.now(), self.stay.id
        binding = self.binding or Binding(id=stay, stay=stay, at=at, stream=stream)
        if rules.is_correction(binding.stream, stream):
            self._write(binding.revised(at, stream=stream, corrected=self._signal_now()))
        elif self.binding is None or binding.stream != stream:
            self._write(binding.revised(at, stream=stream))

    def _watch(self, binding: Binding, confirmed: bool) -> None:
        ours = binding.stream
        listed = rules.twins_of(ours, self._directory.streams.values())
        # One first seen after our last sample may be the same amplifier, restarted.
        twins = [
            twin
            for twin in listed
            if twin.uid not in binding.passed_over
            and self._directory.first_seen(twin.uid) < self.heard
        ]
        new = tuple(twin.uid for twin in twins if twin.uid not in binding.twins)
        if confirmed:
            others = tuple(twin.uid for twin in listed)
            answer: dict[str, Any] = {"confirmed": self.stay.confirmed, "returned": None}
            known = tuple(dict.fromkeys((*binding.twins[-50:], *others)))
            self._write(
                binding.revised(self._clock.now(), twins=known, passed_over=others, **answer)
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
