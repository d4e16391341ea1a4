"""Names the periodic and rhythmic patterns of critical care: LPD, GPD, LRDA and GRDA."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from pydantic import Field

from ictalwatch.contract.base import Model
from ictalwatch.entropy._native import kernel
from ictalwatch.pipeline.conditioning.history import History
from ictalwatch.pipeline.detector import repetition
from ictalwatch.pipeline.detector.derivations import Derivations
from ictalwatch.pipeline.detector.repetition import Repetition
from ictalwatch.pipeline.detector.steps import STEP_RATE, STEP_S, STEP_SAMPLES
from ictalwatch.pipeline.episode import Finding
from ictalwatch.pipeline.measures import likelihood as detector
from ictalwatch.pipeline.measures.base import Hops, Layout, Measure, Trace
from ictalwatch.pipeline.measures.held import Held
from ictalwatch.pipeline.measures.trends.extras import SIDES, sides_key
from ictalwatch.pipeline.stage import Counts, Floats, Mask, Stage

NAMES = {
    "lpd": "Lateralised periodic discharges",
    "gpd": "Generalised periodic discharges",
    "lrda": "Lateralised rhythmic delta",
    "grda": "Generalised rhythmic delta",
}
# The places in NAMES of the lateralised ones. Each generalised one comes next.
_DISCHARGES, _DELTA = 0, 2
_LEFT, _RIGHT, _BOTH = range(3)
_UPDATE_STEPS = 4
# Six cycles at the slowest rate fit in the longer window. Rhythmic delta comes in shorter runs.
_WINDOW_STEPS = round(14 / STEP_S)
_WINDOW, _DELTA_WINDOW = _WINDOW_STEPS * STEP_SAMPLES, 8 * STEP_RATE
_SHORTEST_WINDOW_S = 6.0
# Faster discharges are a seizure by definition. This allows for the error of the count.
_FASTEST_DISCHARGES_HZ = 2.7
# A pattern is lateralised if it is this much larger on one side.
_LATERALISED = 1.6
# Sleep's slow waves are as regular as this at times, but never this much larger on one side.
_IRREGULAR, _FAR_LARGER = 0.5, 2.0
# A derivation shows the pattern from this share of its largest size.
_SHOWING_SHARE = 0.35
# Large blinks spread. A generalised pattern has this share of its size away from the eyes.
_BEYOND_EYES = 0.7
# A pattern whose last cycle is older than this many cycles, or seconds, has stopped.
_STOPPED_CYCLES, _STOPPED_S = 2.5, 2.0
# A run goes on though it is unseen for this long, since one artefact spoils a whole window.
# It is marked again each time it has lasted this.
_LONGEST_LULL_S, _MARKED_EVERY_S = 16.0, 600.0
# Places in the run.
_KIND, _SIDE, _ONSET, _SEEN, _RATES, _COUNT, _MARKED = range(7)


class Parameters(Model):
    # Peak to peak. Smaller periodic waves are mostly the heart's.
    smallest_uv: float = Field(30.0, ge=1, le=1000)


class _Pattern(NamedTuple):
    kind: int  # Its place in NAMES.
    side: int
    hertz: float
    showing: Mask
    onset: float
    ended: float


class Patterns(Measure[Parameters]):
    """Each trace is the pattern's rate in the channels that show it, and 0 in the others.

    It reads the detector's derivations, and decides about every two seconds.
    """

    TABLE = "patterns"
    PARAMETERS = Parameters
    LASTING = ("_run",)
    TRANSIENT = ("_held", "_good_for", "_steps", "_before")

    def __init__(self, layout: Layout, parameters: Parameters) -> None:
        super().__init__(layout, parameters)
        self._derivations = derivations = Derivations(layout.eeg)
        self._sides = np.array([derivations.across < 0, derivations.across > 0])
        self._at_eyes = np.array([any(c[:2] == "Fp" for c in one) for one in derivations.contacts])
        self._history = History(len(derivations), _WINDOW)
        self._run: Floats = np.full(7, np.nan)
        self._two_sided = bool(self._sides.any(axis=1).all())
        shapes: dict[str, tuple[int, ...]] = {}
        for name in NAMES:
            shapes |= {name: (len(layout.eeg),), sides_key(name): (len(SIDES),)}
        self._parts = Held(shapes, list(NAMES))

    @classmethod
    def traces(cls, parameters: Parameters) -> list[Trace]:
        fastest = [_FASTEST_DISCHARGES_HZ] * 2 + [repetition.FASTEST_HZ] * 2
        return [
            Trace(name, label, "Hz", _WINDOW / STEP_RATE, 0, 4, 0, most)
            for (name, label), most in zip(NAMES.items(), fastest, strict=True)
        ]

    @property
    def past(self) -> int:
        return 0

    @property
    def lacks(self) -> str | None:
        return None if self._two_sided else "electrode on each side of the head"

    def parts(self) -> dict[str, Stage]:
        return {"history": self._history}

    def reset(self) -> None:
        # For each pattern, its rate in each channel and then on each of SIDES.
        self._held: Floats = np.full((len(NAMES), len(self.layout.eeg) + len(SIDES)), np.nan)
        self._good_for: Counts = np.zeros(len(self._derivations), np.int64)
        self._steps: Counts = np.zeros(1, np.int64)
        self._before: Counts = np.full(2, -1)  # The kind and side at the last update.

    def push(self, hops: Hops) -> Mapping[str, Floats]:
        count, times = len(hops.times), hops.extras[detector.STEP_TIMES]
        runs, lengths = [self._held], [count]
        if len(times) and self._two_sided:
            self._history.append(hops.extras[detector.SIGNAL])
            for step, time in enumerate(times.tolist()):
                if _count_step(hops.extras[detector.SCORES], step, self._good_for, self._steps):
                    end = _WINDOW + (step + 1) * STEP_SAMPLES
                    window = self._history.with_past(_WINDOW)[:, end - _WINDOW : end]
                    hops.findings.extend(self._marks(self._update(window, time), time))
                    if self._held is not runs[-1]:
                        runs.append(self._held)
                        lengths.append(count - int(hops.times.searchsorted(time)))
                        lengths[-2] -= lengths[-1]
        traces, extras = self._parts.spread(runs, lengths)
        hops.extras.update(extras)
        if hops.all_usable:
            return traces
        return {name: np.where(hops.usable, rates, np.nan) for name, rates in traces.items()}

    def _update(self, window: Floats, time: float) -> _Pattern | None:
        seen = min(int(self._good_for.max()), _WINDOW_STEPS)
        rows = (self._good_for >= seen).nonzero()[0]
        every = len(rows) == len(window)
        if seen * STEP_S < _SHORTEST_WINDOW_S or not (every or self._sides[:, rows].any(1).all()):
            self._held, self._before[:] = np.full_like(self._held, np.nan), -1
            return None
        window = np.ascontiguousarray(
            window[slice(None) if every else rows, -seen * STEP_SAMPLES :]
        )
        found = self._find(window, rows, time)
        # Chance repeats seldom outlast an update.
        now = [found.kind, found.side] if found else [-1, -1]
        found = found if now == self._before.tolist() else None
        self._before[:] = now
        if found or np.count_nonzero(self._held):
            self._held = np.zeros_like(self._held)
        if found:
            rates, ends = self._held[found.kind], (self._derivations.plus, self._derivations.other)
            rates[np.concatenate([end[rows[found.showing]] for end in ends])] = found.hertz
            rates[-len(SIDES) :] = found.hertz * np.array(
                [found.side != _RIGHT, found.side != _LEFT, 1]
            )
        return found

    def _find(self, window: Floats, rows: Counts, time: float) -> _Pattern | None:
        counted = repetition.discharges(window)
        if counted and counted.hertz <= _FASTEST_DISCHARGES_HZ:
            return self._named(counted, _DISCHARGES, rows, time, window.shape[1])
        recent = np.ascontiguousarray(window[:, -_DELTA_WINDOW:])
        waves = None if counted else repetition.delta(recent)
        return waves and self._named(waves, _DELTA, rows, time, recent.shape[1])

    def _named(
        self, found: Repetition, kind: int, rows: Counts, time: float, samples: int
    ) -> _Pattern | None:
        sizes, start = found.sizes, time - samples / STEP_RATE
        showing, at_eyes = sizes >= _SHOWING_SHARE * sizes.max(), self._at_eyes[rows]
        stopped = time - start - found.end_s > max(_STOPPED_CYCLES / found.hertz, _STOPPED_S)
        # Blinks show only at the eyes, and a bad electrode only in its own derivations.
        contacts = [set(self._derivations.contacts[row]) for row in rows[showing]]
        one_electrode = len(rows) > 4 and set.intersection(*contacts)
        blinks = not (showing & ~at_eyes).any() and not at_eyes.all()
        if stopped or blinks or one_electrode or sizes.max() < self.parameters.smallest_uv:
            return None
        left, right = (np.sqrt(np.mean(sizes[side] ** 2)) for side in self._sides[:, rows])
        lopsided = max(left, right) > _FAR_LARGER * min(left, right)
        if kind == _DELTA and found.regularity < _IRREGULAR and not lopsided:
            return None
        side = (
            _LEFT
            if left > _LATERALISED * right
            else _RIGHT
            if right > _LATERALISED * left
            else _BOTH
        )
        behind = sizes[~at_eyes]
        if side == _BOTH and len(behind) and behind.max() < _BEYOND_EYES * sizes.max():
            return None
        span = start + found.start_s, start + found.end_s
        return _Pattern(kind + (side == _BOTH), side, round(found.hertz, 2), showing, *span)

    def _marks(self, found: _Pattern | None, time: float) -> list[Finding]:
        """A run is marked as soon as it is found. The rest follows when it ends, or in parts."""
        run, marks = self._run, []
        same = found is not None and (found.kind, found.side) == (run[_KIND], run[_SIDE])
        if time - run[_SEEN] > _LONGEST_LULL_S or (found and not same):
            marks += self._mark()
            run[:], same = np.nan, False
        if found:
            if not same:
                run[:] = found.kind, found.side, found.onset, 0, 0, 0, 0
            run[_SEEN] = found.ended
            run[_RATES] += found.hertz
            run[_COUNT] += 1
            if not same or found.ended - run[_ONSET] >= _MARKED_EVERY_S:
                marks += self._mark()
        return marks

    def _mark(self) -> list[Finding]:
        run = self._run
        if not (run[_COUNT] > 0 and run[_SEEN] > run[_ONSET]):
            return []
        name, label = list(NAMES.items())[int(run[_KIND])]
        side = ("left, ", "right, ", "")[int(run[_SIDE])]
        text = f"{label} ({name.upper()}), {side}{run[_RATES] / run[_COUNT]:.1f} Hz"
        finding = Finding(text + ", continued" * int(run[_MARKED]), *run[[_ONSET, _SEEN]].tolist())
        run[[_ONSET, _RATES, _COUNT, _MARKED]] = run[_SEEN], 0, 0, 1
        return [finding]


@kernel
def _count_step(scores: Floats, step: int, good_for: Counts, steps: Counts) -> bool:
    """Says whether an update is due."""
    for row in range(len(good_for)):
        good_for[row] = 0 if np.isnan(scores[row, step]) else good_for[row] + 1
    steps[0] += 1
    return bool(steps[0] % _UPDATE_STEPS == 0)
