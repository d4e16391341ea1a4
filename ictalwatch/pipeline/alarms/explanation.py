"""Says of each alarm when and where it began, and what moved."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictalwatch.contract.analysis import LIKELIHOOD, Rule
from ictalwatch.contract.channels import Channel
from ictalwatch.pipeline.conditioning import quality
from ictalwatch.pipeline.conditioning.conditioner import MOST_HOPS
from ictalwatch.pipeline.detector.descriptors import STEP_HOPS, STEP_S
from ictalwatch.pipeline.episode import Episode
from ictalwatch.pipeline.measures import likelihood as detector
from ictalwatch.pipeline.measures.base import Trace
from ictalwatch.pipeline.result import Result
from ictalwatch.pipeline.stage import Counts, Floats, Mask, Stage, State

_LOOK_BACK = round(80 / STEP_S)
# An alarm is explained after its whole batch of hops has been recorded.
_SLOTS = _LOOK_BACK + MOST_HOPS // STEP_HOPS + 1
_FEWEST_CALM_STEPS = 5
_ENTROPIES = ("apen", "sampen", "pe1", "pe3", "pe5", "renyi", "components", "svd")
_CLUES = {
    detector.AMPLITUDE: Trace("amplitude", "Amplitude, 3–15 Hz", "µV", 2, 0, 50),
    detector.REGULARITY: Trace("regularity", "Regularity of the rhythm", "", 2, 0, 1),
}
# The detector's score leaves calm at about this margin, and this long after the EEG does.
_STIRRING, _SCORE_LAG_S = -1.5, 1.5
_EARLIEST_ONSET_S = 30.0

Past = dict[str, Floats]


class Explainer(Stage):
    """Remembers the last 80 s of every trace, twice a second, and afresh after a gap."""

    def __init__(self, channels: Sequence[Channel], traces: Mapping[str, Trace]) -> None:
        self._channels = channels
        self._traces = {**traces, **_CLUES}
        self._names = [*traces, *detector.CLUES]
        self._values = np.empty((_SLOTS, len(self._names), len(channels)), np.float32)
        self.reset()

    def reset(self) -> None:
        self._values[:] = np.nan
        self._times: Floats = np.full(_SLOTS, np.inf)

    def save(self, transient: bool) -> State:
        if not transient:
            return {}
        kept = {f"trace {name}": self._values[:, k].copy() for k, name in enumerate(self._names)}
        return {"times": self._times.copy(), **kept}

    def load(self, state: Mapping[str, NDArray[Any]]) -> None:
        self._times = np.array(state.get("times", self._times))
        for k, name in enumerate(self._names):
            self._values[:, k] = state.get(f"trace {name}", np.nan)

    def record(self, result: Result) -> None:
        for hop in range(-(result.first + 1) % STEP_HOPS, len(result.times), STEP_HOPS):
            sources = result.values | result.extras
            slot = (result.first + hop) // STEP_HOPS % _SLOTS
            self._values[slot] = [sources[name][:, hop] for name in self._names]
            self._values[slot][:, ~quality.usable(result.faults[:, hop])] = np.nan
            self._times[slot] = result.times[hop]

    def explained(self, episode: Episode, rule: Rule, earliest: float) -> Episode:
        """With its explanation. The detector's alarms also get a better onset, from `earliest`."""
        slots = np.flatnonzero(self._times <= episode.raised)
        slots = slots[np.argsort(self._times[slots])][-_LOOK_BACK:]
        times = self._times[slots]
        past = {name: self._values[slots, k].astype(float) for k, name in enumerate(self._names)}
        names = [channel.name for channel in self._channels]
        onset, rows = episode.onset, np.flatnonzero(np.isin(names, episode.channels))
        confidence = None
        if rule.measure == LIKELIHOOD and rule.sign > 0:
            scores = np.nan_to_num(past[detector.SCORE], nan=-9.0)
            onset = min(max(_onset(times, scores[:, rows].max(axis=1)), earliest), onset)
            watched = rows if rule.channels else np.arange(len(names))
            rows = _first_channels(past, times - onset, watched)
            confidence = _number(np.nan_to_num(past[LIKELIHOOD][-1]).max())
        calm, during = times < onset - 1, times > (onset + episode.raised) / 2
        channels = tuple(names[row] for row in rows)
        details: dict[str, Any] = {
            "onset_channels": list(channels),
            "side": _side([self._channels[row] for row in rows.tolist()]),
            "frequency_hz": _number(_median(past[detector.RHYTHM_HZ][during][:, rows]), 1),
            "moved": self._moved(past, rule.measure, rows, calm, during),
            "fall": self._fall(past, times - onset, calm),
            "confidence": confidence,
        }
        details["summary"] = self._summary(details, rule, episode.raised - onset)
        explanation = episode.explanation | details
        return replace(episode, onset=onset, channels=channels, explanation=explanation)

    def _moved(
        self, past: Past, own: str, rows: Counts, calm: Mask, during: Mask
    ) -> list[dict[str, Any]]:
        """Largest first, in `spreads`: multiples of how much the measure varied beforehand."""
        moved = []
        for name in dict.fromkeys((own, *_ENTROPIES, *_CLUES)):
            if name == LIKELIHOOD or name not in past:
                continue
            trace, values = self._traces[name], past[name][:, rows]
            usual, spread = _usual(values[calm], trace)
            value = _median(values[during])
            if np.isfinite(value - usual):
                figures = {"baseline": usual, "value": value, "change": value - usual}
                figures["spreads"] = abs(value - usual) / spread
                rounded = {key: round(figure, 3) for key, figure in figures.items()}
                moved.append({"measure": trace.name, "label": trace.label, **rounded})
        return sorted(moved, key=lambda one: -one["spreads"])

    def _fall(self, past: Past, since_onset: Floats, calm: Mask) -> dict[str, Any]:
        """How approximate entropy fell in each channel: depth in nats, and 0 if it did not."""
        if "apen" not in past:
            return {}
        fall = {}
        for channel, values in zip(self._channels, past["apen"].T, strict=True):
            usual, spread = _usual(values[calm], self._traces["apen"])
            # Two steps in a row, so that one low window is no fall.
            depths = np.nan_to_num(usual - np.maximum(values[1:], values[:-1]))
            depths[since_onset[1:] < 0] = 0
            fallen = since_onset[:-1][depths > 2 * spread]
            fall[channel.name] = {
                "first_s": _number(max(fallen[0], 0), 1) if len(fallen) else None,
                "depth": _number(depths.max(initial=0)),
            }
        return fall

    def _summary(self, details: Mapping[str, Any], rule: Rule, seconds: float) -> str:
        places = {
            "left": "on the left, at",
            "right": "on the right, at",
            "both": "on both sides, at",
        }
        names = details["onset_channels"]
        where = f"{places.get(details['side'], 'at')} {', '.join(names[:4])}"
        where += f" and {len(names) - 4} more" if len(names) > 4 else ""
        if rule.measure != LIKELIHOOD or rule.sign < 0:
            label = self._traces[rule.measure].label
            return f"{label} stayed {rule.direction} its alarm level for {seconds:.0f} s {where}."
        hertz = details["frequency_hz"]
        rhythm = f", with a rhythm of about {hertz:.0f} Hz" if hertz else ""
        what = "A seizure pattern" if seconds >= 10 else "A possible seizure"
        return f"{what} began {seconds:.0f} s before the alarm {where}{rhythm}."


def _onset(times: Floats, scores: Floats) -> float:
    """The moment since which the score has, on balance, been furthest above calm."""
    recent = times > times[-1] - _EARLIEST_ONSET_S
    balance = np.cumsum(np.clip(scores[recent] - _STIRRING, -2, 2)[::-1])[::-1]
    return float(times[recent][balance.argmax()] - _SCORE_LAG_S)


def _first_channels(past: Past, since_onset: Floats, watched: Counts) -> Counts:
    """Those where a rhythm grew most while the score was up. The early steps count most."""
    rhythm = np.nan_to_num(past[detector.AMPLITUDE] * past[detector.REGULARITY])[:, watched]
    calm, begun = since_onset < -1, since_onset > 0
    usual = np.median(rhythm[calm], axis=0) if calm.any() else 0
    scores = np.nan_to_num(past[detector.SCORE][begun][:, watched], nan=-9.0)
    stirred = 1 / (1 + np.exp(np.minimum(_STIRRING - scores, 30)))
    early = np.linspace(2, 1, begun.sum())[:, None]
    strength = (np.maximum(rhythm[begun] - usual, 0) * stirred * early).sum(axis=0)
    order = np.argsort(-strength, kind="stable")
    leading: Counts = watched[order[strength[order] >= 0.55 * strength.max()]]
    return leading


def _side(channels: Sequence[Channel]) -> str | None:
    sides = [channel.side for channel in channels]
    left, right = sides.count("left"), sides.count("right")
    if not left + right:
        return None
    return "left" if left > 3 * right else "right" if right > 3 * left else "both"


def _usual(values: Floats, trace: Trace) -> tuple[float, float]:
    """The median and a robust standard deviation; NaN if there was too little calm signal."""
    if len(values) < _FEWEST_CALM_STEPS:
        return np.nan, np.nan
    middle = _median(values)
    return middle, max(1.48 * _median(np.abs(values - middle)), 0.01 * (trace.high - trace.low))


def _median(values: Floats) -> float:
    finite = values[np.isfinite(values)]
    return float(np.median(finite)) if finite.size else np.nan


def _number(value: float, digits: int = 3) -> float | None:
    return round(float(value), digits) if np.isfinite(value) else None
