"""One pipeline's use of a plugin, which it drops if it fails."""

import os
import threading
import time
from functools import lru_cache
from math import inf
from weakref import WeakKeyDictionary, WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from ictalwatch.plugins.installed import describe
from ictalwatch.plugins.lanes import SHARE, BedLane, FileLane
from ictalwatch.plugins.messages import RATES, Description, Failure, Plugin, Reply, Windows

# A bed tries a dropped plugin again, since the cause may have been a passing stall of the computer.
FIRST_PAUSE_S, _LONGEST_PAUSE_S = 30.0, 3600.0
_ACTIVE_S = 5.0
_TITLES = {"measure": "The measure", "scorer": "The scorer", "onnx": "The model"}

_analysis_thread: threading.Thread | None = None
_bed_lanes: WeakValueDictionary[Plugin, BedLane] = WeakValueDictionary()
_making_a_lane = threading.Lock()
_last_called: WeakKeyDictionary["Runner", float] = WeakKeyDictionary()
_file_lane = lru_cache(maxsize=16)(FileLane)
# Two processes that shared a pipe would get each other's replies.
os.register_at_fork(after_in_child=_file_lane.cache_clear)


def analyse_beds_here() -> None:
    """From now on this thread must never be held up. A worker calls it once."""
    global _analysis_thread
    _analysis_thread = threading.current_thread()


class Runner:
    """`failure` is a sentence while the plugin is dropped. `window` is 0 if it cannot be loaded."""

    def __init__(self, plugin: Plugin, names: tuple[str, ...]) -> None:
        self._plugin, self._names = plugin, names
        self.failure: str | None = None
        self.window, self.version = 0, f"{plugin.name}-broken"
        self._bed_lane: BedLane | None = None
        self._retry_at, self._pause_s = -inf, 0.0
        try:
            (found,) = describe([plugin._replace(settings="{}")])
            if not isinstance(found, Description):
                raise Failure(found)
            if _analysis_thread:
                self._bed_lane = _bed_lane(plugin)
            self.window, self.version = found.window, found.version
        except Failure as failure:
            self.failure = f"{self._title} cannot be loaded: it {failure}."
            self._retry_at = inf

    def run(
        self,
        signal: NDArray[np.float64],
        step: int,
        times: NDArray[np.float64],
        needed: NDArray[np.bool_] | None = None,
    ) -> NDArray[np.float64]:
        """(rows, windows) for the windows that end at `times`, `step` samples apart; or NaN.

        A window fails if it has rows that are `needed`, and the plugin gives NaN for them all.
        """
        values = np.full((len(signal), len(times)), np.nan)
        if not len(times) or time.monotonic() < self._retry_at:
            return values
        windows, done = Windows(signal, step, self._names), 0
        try:
            if lane := self._lane_of_a_bed:
                reply = lane.apply(windows, self._share() * len(times) * step / self._rate)
            else:
                reply = _file_lane(self._plugin).apply(windows)
            if reply:
                reply = reply if needed is None else _up_to_undefined(reply, needed)
                done = reply.values.shape[1]
                values[:, :done] = reply.values
                if reply.failure:
                    raise Failure(reply.failure)
                self.failure = None
        except Failure as failure:
            self._drop(str(failure), float(times[done]))
        return values

    def _drop(self, reason: str, at: float) -> None:
        """`reason` follows the word "it". A file's results say from which second on."""
        now = time.monotonic()
        if self._lane_of_a_bed:
            self.failure = f"{self._title} was dropped: it {reason}."
            recent = now - self._retry_at < _LONGEST_PAUSE_S
            self._pause_s = min(2 * self._pause_s, _LONGEST_PAUSE_S) if recent else FIRST_PAUSE_S
            self._retry_at = now + self._pause_s
        else:
            self.failure = f"{self._title} was dropped at {at:.0f} s: it {reason}."
            self._retry_at = inf

    @property
    def _title(self) -> str:
        return f"{_TITLES[self._plugin.kind]} {self._plugin.name}"

    @property
    def _rate(self) -> int:
        return RATES[self._plugin.kind]

    @property
    def _lane_of_a_bed(self) -> BedLane | None:
        return self._bed_lane if threading.current_thread() is _analysis_thread else None

    def _share(self) -> float:
        now = _last_called[self] = time.monotonic()
        return SHARE / sum(now - at < _ACTIVE_S for at in _last_called.values())


def _up_to_undefined(reply: Reply, needed: NDArray[np.bool_]) -> Reply:
    needed = needed[:, : reply.values.shape[1]]
    undefined = needed.any(axis=0) & ~(needed & ~np.isnan(reply.values)).any(axis=0)
    if not undefined.any():
        return reply
    values = reply.values[:, : undefined.argmax()]
    return Reply(values, reply.seconds, "gave NaN for every row that carries EEG")


def _bed_lane(plugin: Plugin) -> BedLane:
    with _making_a_lane:
        lane = _bed_lanes[plugin] = _bed_lanes.get(plugin) or BedLane(plugin)
    lane.await_start()
    return lane
