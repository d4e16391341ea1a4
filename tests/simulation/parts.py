"""Stand-ins for what the monitor does not decide: the clock, the network and the amplifier."""

import math
from concurrent.futures import Executor, Future
from functools import cache
from types import SimpleNamespace

import numpy as np
from pylsl.util import LostError

from ictalwatch.contract.keys import Keys
from ictalwatch.contract.streams import Stream
from ictalwatch.simulator import Event, Simulator
from ictalwatch.ward.ledger import Ledger
from ictalwatch_bus.clock import Clock
from ictalwatch_workers.acquisition.discovery import Unreachable

T0, RATE, PACKET = 1_800_000_000, 256, 16
LABELS = ("Fp1", "F7", "T7", "P7", "Fp2", "F8", "T8", "P8")


class MadeUpClock(Clock):
    time = 0.0

    def monotonic(self):
        return 1000 + self.time

    def utc(self):
        return T0 + self.time

    def sleep(self, seconds):
        pass


class AtOnce(Executor):
    def submit(self, work, *arguments):
        future = Future()
        try:
            future.set_result(work(*arguments))
        except Exception as error:
            future.set_exception(error)
        return future


class Copy:
    """A Replica whose records cross at once, or after a second by the disk if Redis is down."""

    def __init__(self, folder, clock, journal):
        self.folder, self.clock, self.keys = folder, clock, Keys("ward")
        self.ledger, self.listeners = Ledger(), []
        self.link = SimpleNamespace(problem=None)
        self.disk = SimpleNamespace(problem=None, unreadable={})
        self._journal, self._read = journal, 0

    def write(self, record, epoch=None):
        self._journal.append((self.clock.time, record))
        self._apply(record)

    def write_all(self, records):
        for record in records:
            self.write(record)

    def poll(self, by_disk):
        for written, record in self._journal[self._read :]:
            if by_disk and written > self.clock.time - 1:
                return
            self._read += 1
            self._apply(record)

    def _apply(self, record):
        if self.ledger.apply(record):
            for listener in self.listeners:
                listener(record)


@cache
def _eeg():
    """Two minutes of background, and the most evident half minute of a seizure."""
    calm, seizure = (
        Simulator(3, events=events) for events in ([], [Event("seizure", 0, 120, gain=1.5)])
    )
    rows = [calm.labels.index(label) for label in LABELS]
    return calm.read(120 * RATE)[rows].T, seizure.read(38 * RATE)[rows, 8 * RATE :].T


class Amplifier:
    """It is also the directory of streams, and its own inlet."""

    np_dtype = np.float32

    def __init__(self, clock):
        self._clock = clock
        self.stream = Stream(
            uid="uid",
            name="cart",
            type="EEG",
            source_id="1",
            host="ward",
            rate=RATE,
            channel_count=len(LABELS),
            format="float32",
            labels=LABELS,
            units=("uV",) * len(LABELS),
        )
        self.on, self.seizing, self.stalled, self.flat = True, False, False, False
        self.gain = 1.0
        self.loses = lambda time: False
        self._made, self._unsent, self._sent = 0, [], np.empty((0, 1 + len(LABELS)))

    @property
    def streams(self):
        return {"uid": self.stream} if self.on else {}

    def first_seen(self, uid):
        return -math.inf

    def open(self, uid):
        if not self.on:
            raise Unreachable
        return self, self.stream

    def open_stream(self, timeout):
        self._sent = self._sent[:0]

    def run(self):
        while self._made + PACKET <= self._clock.time * RATE:
            numbers, self._made = self._made + np.arange(PACKET), self._made + PACKET
            source = _eeg()[self.seizing]
            if self.on and not self.loses(numbers[0] / RATE):
                samples = source[numbers % len(source)] * (not self.flat) * self.gain
                self._unsent.append(np.column_stack([numbers / RATE, samples]))
        if not self.stalled:
            self._sent, self._unsent = np.vstack([self._sent[-30 * RATE :], *self._unsent]), []

    def samples_available(self):
        return len(self._sent)

    def pull_chunk(self, timeout, most, into, as_numpy):
        if not self.on:
            raise LostError
        taken, self._sent = self._sent[:most], self._sent[most:]
        into[: len(taken)] = taken[:, 1:]
        return into, taken[:, 0]
