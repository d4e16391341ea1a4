"""Says of each alarm when and where it began, and what moved."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictalwatch import entropy
from ictalwatch.contract.analysis import LIKELIHOOD, Rule
from ictalwatch.contract.channels import Channel
from ictalwatch.entropy._native import kernel, pointer
from ictalwatch.pipeline.alarms import localisation
from ictalwatch.pipeline.conditioning import quality
from ictalwatch.pipeline.conditioning.conditioner import MOST_HOPS
from ictalwatch.pipeline.detector import descriptors, repetition
from ictalwatch.pipeline.detector.derivations import Derivations
from ictalwatch.pipeline.detector.steps import STEP_HOPS, STEP_S, STEP_SAMPLES
from ictalwatch.pipeline.episode import Episode
from ictalwatch.pipeline.measures import likelihood as detector
from ictalwatch.pipeline.measures.base import Trace
from ictalwatch.pipeline.result import Result
from ictalwatch.pipeline.stage import Counts, Floats, Mask, Singles, Stage, State

_LOOK_BACK = round(80 / STEP_S)
# An alarm is explained after its whole batch of hops has been recorded.
_SLOTS = _LOOK_BACK + MOST_HOPS // STEP_HOPS + 1
_FEWEST_CALM_STEPS = 5
_ENTROPIES = ("apen", "sampen", "pe1", "pe3", "pe5", "renyi", "components", "svd")
_AMPLITUDE = Trace("amplitude", "Amplitude, 3–15 Hz", "µV", 2, 0, 50)
_REGULARITY = Trace("regularity", "Regularity of the rhythm", "", 2, 0, 1)
_APEN = Trace("apen", "Approximate entropy", "nats", 2, 0, 1.3)
# The rate is read from the later half of the seizure so far, but from at least this many steps.
_FEWEST_FOR_RATE = round(6 / STEP_S)

Past = dict[str, Floats]


class Explainer(Stage):
    """Remembers the last 80 s of the derivations, their scores and every trace, until a gap."""

    TRANSIENT = ("_times", "_scores", "_signal", "_written")

    def __init__(self, channels: Sequence[Channel], traces: Mapping[str, Trace]) -> None:
        self._channels = channels
        self._derivations = Derivations(channels)
        self._traces = {**traces, "amplitude": _AMPLITUDE, "regularity": _REGULARITY}
        self._names = tuple(traces)
        self._values = np.empty((_SLOTS, len(traces), len(channels)), np.float32)
        self._scores: Singles = np.zeros((len(self._derivations), _SLOTS), np.float32)
        self._signal: Singles = np.zeros((*self._scores.shape, STEP_SAMPLES), np.float32)
        self.reset()

    def reset(self) -> None:
        self._values[:] = np.nan
        self._times: Floats = np.full(_SLOTS, np.inf)
        self._written: Counts = np.zeros(1, np.int64)

    def save(self, transient: bool) -> State:
        if not transient:
            return {}
        kept = {f"trace {name}": self._values[:, k].copy() for k, name in enumerate(self._names)}
        return super().save(transient) | kept

    def load(self, state: Mapping[str, NDArray[Any]]) -> None:
        if "_times" in state:
            super().load(state)
            for k, name in enumerate(self._names):
                self._values[:, k] = state.get(f"trace {name}", np.nan)

    def record(self, result: Result) -> None:
        times = result.extras[detector.STEP_TIMES]
        if not len(times):
            return
        table = result.values.table
        if result.values.names != self._names:
            table = np.array([result.values[name] for name in self._names])
        _keep(
            times,
            result.extras[detector.SCORES],
            result.extras[detector.SIGNAL],
            result.times,
            table,
            quality.usable(result.faults),
            self._written,
            self._times,
            self._scores,
            self._signal,
            self._values,
        )

    def explained(self, episode: Episode, rule: Rule, earliest: float) -> Episode:
        """With its explanation. The detector's alarms also get a better onset, from `earliest`."""
        slots = np.flatnonzero(self._times <= episode.raised)
        slots = slots[np.argsort(self._times[slots])][-_LOOK_BACK:]
        times, scores = self._times[slots], self._scores[:, slots].T.astype(float)
        signal = self._signal[:, slots].reshape(len(self._signal), -1).astype(float)
        past = {name: self._values[slots, k].astype(float) for k, name in enumerate(self._names)}
        derived = _described(signal, np.isnan(scores))
        derivations, names = self._derivations, [channel.name for channel in self._channels]
        onset, rows = episode.onset, np.flatnonzero(np.isin(names, episode.channels))
        crossed = np.isin(derivations.plus, rows) | np.isin(derivations.other, rows)
        crossed |= not crossed.any()
        strength, confidence = crossed.astype(float), None
        if rule.measure == LIKELIHOOD and rule.sign > 0:
            onset = min(max(localisation.onset(times, scores[:, crossed]), earliest), onset)
            rhythm = derived["amplitude"] * derived["regularity"]
            watched = crossed if rule.channels else np.ones_like(crossed)
            strength = localisation.strength(scores, rhythm, times - onset, watched)
            leading = localisation.channels(derivations, strength)
            rows = leading[np.isin(leading, rows)] if rule.channels else leading
            confidence = _number(np.nan_to_num(past[LIKELIHOOD][-1]).max())
        first = np.flatnonzero(strength >= localisation.LEADING)
        calm, during = times < onset - 1, times > (onset + episode.raised) / 2
        channels = tuple(names[row] for row in rows)
        rated = max(int(during.sum()), min(_FEWEST_FOR_RATE, int((times > onset).sum())), 1)
        here = {name: values[:, rows] for name, values in past.items()}
        here |= {name: derived[name][:, first] for name in ("amplitude", "regularity")}
        falls = self._fall(derived["apen"], times - onset, calm)
        by_channel = self._fall(past["apen"], times - onset, calm) if "apen" in past else []
        details: dict[str, Any] = {
            "onset_channels": list(channels),
            "side": _side([self._channels[row] for row in rows.tolist()]),
            "frequency_hz": _number(repetition.rate(signal[first, -rated * STEP_SAMPLES :]), 1),
            "moved": self._moved(here, rule.measure, calm, during),
            "fall": dict(zip(names, by_channel, strict=False)),
            "derivations": [
                {"name": name, "electrodes": contacts, "strength": _number(share, 2), "fall": fall}
                for name, contacts, share, fall in zip(
                    derivations.names,
                    derivations.contacts,
                    np.where(np.isnan(scores[during]).all(axis=0), np.nan, strength),
                    falls,
                    strict=True,
                )
            ],
            "confidence": confidence,
        }
        details["summary"] = self._summary(details, rule, episode.raised - onset)
        explanation = episode.explanation | details
        return replace(episode, onset=onset, channels=channels, explanation=explanation)

    def _moved(self, past: Past, own: str, calm: Mask, during: Mask) -> list[dict[str, Any]]:
        """Largest first, in `spreads`: multiples of how much the measure varied beforehand."""
        moved = []
        for name in dict.fromkeys((own, *_ENTROPIES, "amplitude", "regularity")):
            if name == LIKELIHOOD or name not in past:
                continue
            trace, values = self._traces[name], past[name]
            usual, spread = _usual(values[calm], trace)
            value = _median(values[during])
            if np.isfinite(value - usual):
                figures = {"baseline": usual, "value": value, "change": value - usual}
                figures["spreads"] = abs(value - usual) / spread
                rounded = {key: round(figure, 3) for key, figure in figures.items()}
                moved.append({"measure": trace.name, "label": trace.label, **rounded})
        return sorted(moved, key=lambda one: -one["spreads"])

    def _fall(self, apen: Floats, since_onset: Floats, calm: Mask) -> list[dict[str, Any]]:
        """How approximate entropy fell in each column: depth in nats, and 0 if it did not."""
        falls = []
        for values in apen.T:
            usual, spread = _usual(values[calm], self._traces.get("apen", _APEN))
            # Two steps in a row, so that one low window is no fall.
            depths = np.nan_to_num(usual - np.maximum(values[1:], values[:-1]))
            depths[since_onset[1:] < 0] = 0
            fallen = since_onset[:-1][depths > 2 * spread]
            first_s = _number(max(fallen[0], 0), 1) if len(fallen) else None
            falls.append({"first_s": first_s, "depth": _number(depths.max(initial=0))})
        return falls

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
        # Slow rates are told to half a hertz, since 2.5 Hz is a boundary in the definitions.
        told = hertz and (round(2 * hertz) / 2 if hertz < 4 else round(hertz))
        rhythm = f", with a rhythm of about {told:g} Hz" if told else ""
        what = "A seizure pattern" if seconds >= 10 else "A possible seizure"
        return f"{what} began {seconds:.0f} s before the alarm {where}{rhythm}."


@kernel
def _keep(
    times: Floats,
    scores: Floats,
    signal: Floats,
    hop_times: Floats,
    table: Floats,
    usable: Mask,
    written: Counts,
    kept_times: Floats,
    kept_scores: Singles,
    kept_signal: Singles,
    kept_values: Singles,
) -> None:
    """Puts each step into the next slot, with the traces of the hop that completed it."""
    hop = 0
    for step, time in enumerate(times):
        slot = written[0] % _SLOTS
        written[0] += 1
        kept_times[slot] = time
        while hop_times[hop] < time:
            hop += 1
        for trace in range(len(table)):
            for channel in range(len(usable)):
                value = table[trace, channel, hop] if usable[channel, hop] else np.nan
                kept_values[slot, trace, channel] = value
        for row in range(len(scores)):
            kept_scores[row, slot] = scores[row, step]
            source = pointer(signal, row * signal.shape[1] + step * STEP_SAMPLES)
            for i in range(STEP_SAMPLES):
                kept_signal[row, slot, i] = source[i]


def _described(signal: Floats, unusable: Mask) -> Past:
    """(steps, derivations) of each step's last two seconds; NaN where they are not usable."""
    padded = np.pad(signal, ((0, 0), (2 * descriptors.WINDOW, 0)), constant_values=np.nan)
    columns = descriptors.describe(padded[:, STEP_SAMPLES:], entropies=False)
    sizes = np.exp(columns[..., descriptors.SIZE]) * descriptors.MICROVOLTS_PER_SIZE
    regularities = columns[..., descriptors.REGULARITY]
    windows = np.lib.stride_tricks.sliding_window_view(padded, descriptors.WINDOW, axis=1)
    windows = windows[:, descriptors.WINDOW + STEP_SAMPLES :: STEP_SAMPLES].transpose(1, 0, 2)
    apen = np.reshape(entropy.approximate(windows.reshape(-1, descriptors.WINDOW)), unusable.shape)
    described = {"amplitude": sizes, "regularity": regularities, "apen": apen}
    return {name: np.where(unusable, np.nan, values) for name, values in described.items()}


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
