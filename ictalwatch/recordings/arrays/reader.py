"""Chooses the array that holds the samples, and decides which way round it is."""

import re
from functools import partial
from pathlib import Path

import numpy as np

from ictalwatch.contract.units import is_counts, microvolts_per
from ictalwatch.errors import UserError
from ictalwatch.recordings.arrays.variables import Array, Variables, stretch
from ictalwatch.recordings.limits import MAX_SIGNALS, NotEeg, check_signal_count
from ictalwatch.recordings.options import Options, settled_rate
from ictalwatch.recordings.recording import Recording
from ictalwatch.recordings.sampled import SampledRecording, Source
from ictalwatch.recordings.signals import Column
from ictalwatch.recordings.timestamps import Clock, Timeline
from ictalwatch.recordings.wording import listed

_AXES = {"rows": 0, "columns": 1}
_RATE_NAME = re.compile(r"fs|sf|sr|sfreq|fsample|s?rate|sampl(e|ing)_?(rate|freq\w*)")
_LABELS_NAME = re.compile(r"labels?|(ch|chan|channel|electrode)s?_?(names?|labels?)?|names")
_TIMES_NAME = re.compile(r"t|times?|timestamps?|time_?vec\w*")
_UNIT_NAME = re.compile(r"units?")
_FEWEST_SAMPLES = 16
_PIECE = 2**14
# An array this many times longer than wide can be read only one way.
_CLEARLY_LONGER = 4


def read_array(path: Path, variables: Variables, options: Options) -> Recording:
    warnings: list[str] = []
    select, _, last = (options.select or "").rpartition(":")
    axis = _AXES.get(last.lower())
    name, array = _choose(variables, select if axis is not None else options.select, path)
    if len(variables) > 1:
        warnings.append(f"The samples are taken from the variable {name}.")
    sizes = [size for size in array.shape if size != 1]
    if len(sizes) > 2:
        raise UserError(
            f"{path} holds an array of {_shape(array)}, which may be epochs. Save one unbroken "
            "array of channels × samples."
        )
    if len(sizes) == 1:
        axis = 0
    array = array.reshape((1, *sizes)[-2:])
    lists = [each for each in _named(variables, _LABELS_NAME) if isinstance(each, list)]
    lists = [labels for labels in lists if len(labels) in array.shape]
    if axis is None:
        axis = _channel_axis(array, lists, path, warnings)
    array = array.T if axis else array
    count, length = array.shape
    check_signal_count(count, path)
    rate = settled_rate(_stated_rate(variables), options.rate, path, warnings)
    labels = next((labels for labels in lists if len(labels) == count), [""] * count)
    ramps = _ramps(array) if count > 1 else np.zeros(1, bool)
    if ramps.any():
        warnings.append("A signal that only counts upwards is taken as the time, and not as EEG.")
    unit = _stated_unit(variables)
    columns = [
        Column(label or "Time", "", "other") if is_ramp else Column(label, unit)
        for label, is_ramp in zip(labels, ramps, strict=True)
    ]
    times = [each for each in _named(variables, _TIMES_NAME) if np.size(each) == length]
    clocks = [np.reshape(each, (1, -1)) for each in times if isinstance(each, np.ndarray)]
    clocks += [array[row : row + 1] for row in np.flatnonzero(ramps)]
    timeline = _timeline(clocks[0], rate, path, warnings) if clocks else None
    source = Source(columns, timeline or Timeline.unbroken(rate, length), partial(stretch, array))
    return SampledRecording(path, source, options, warnings)


def _timeline(times: Array, rate: float, path: Path, warnings: list[str]) -> Timeline | None:
    """Times beside the samples show their pauses. Their unit is whatever fits the rate."""
    length = times.shape[1]
    with np.errstate(all="ignore"):
        steps = np.diff(stretch(times, 0, 512)[0])
        usual = steps[np.abs(steps) < 1.9 * np.median(steps)]
    per_second = float(usual.mean()) * rate if usual.size else 0.0
    if not 0 < per_second < np.inf or times[0, -1] < times[0, 0] + per_second * length / rate / 2:
        return None  # A counter that wraps around.
    clock = Clock(path)
    for first in range(0, length, _PIECE):
        clock.add(stretch(times, first, first + _PIECE)[0] / per_second)
    return clock.timeline(rate, rate, warnings)


def _shape(array: Array) -> str:
    return " × ".join(map(str, array.shape or (1,)))


def _bare(name: str) -> str:
    return re.sub(r"\{\d+\}", "", name).rpartition(".")[2].lower()


def _named(variables: Variables, pattern: re.Pattern[str]) -> list[Array | list[str]]:
    return [value for name, value in variables.items() if pattern.fullmatch(_bare(name))]


def _choose(variables: Variables, select: str | None, path: Path) -> tuple[str, Array]:
    arrays = {n: v for n, v in variables.items() if isinstance(v, np.ndarray) and v.size > 1}
    if not arrays:
        raise NotEeg(f"{path} holds no array of real numbers. Save the samples as one.")
    if select:
        fitting = [name for name in arrays if name == select]
        # SciPy unwraps a cell of one array, so `trial{1}` is there as `trial`.
        spellings = (select.lower(), select.lower().replace("{1}", ""))
        fitting = fitting or [name for name in arrays if name.lower() in spellings]
    else:
        long = [name for name, array in arrays.items() if max(array.shape) >= _FEWEST_SAMPLES]
        fitting = [name for name in long if not _TIMES_NAME.fullmatch(_bare(name))] or list(arrays)
        # Beside a long recording, a short array is a setting or a list of events.
        longest = max(max(arrays[name].shape) for name in fitting)
        fitting = [name for name in fitting if max(arrays[name].shape) > min(256, longest // 20)]
    if len(fitting) == 1:
        return fitting[0], arrays[fitting[0]]
    choices = listed([f"{name} ({_shape(arrays[name])})" for name in fitting or arrays], most=20)
    problem = f"has no array named {select!r}" if select else "holds several arrays"
    raise UserError(f"{path} {problem}. Give --select the one with the EEG: {choices}.")


def _channel_axis(array: Array, labels: list[list[str]], path: Path, warnings: list[str]) -> int:
    short, long = sorted(array.shape)
    if labels and short != long and len(labels[0]) <= MAX_SIGNALS and short > 1:
        return array.shape.index(len(labels[0]))
    if short > 1 and long <= MAX_SIGNALS and long < _CLEARLY_LONGER * short:
        raise UserError(
            f"{path} holds an array of {_shape(array)}, and either side could be the channels. "
            "Give --select rows if each row is a channel, or else --select columns."
        )
    axis = array.shape.index(short)
    if short > 1:
        taken, other = list(_AXES)[:: -1 if axis else 1]
        warnings.append(
            f"The {short} {taken} of the {_shape(array)} array are taken as channels; "
            f"--select {other} reads it the other way."
        )
    return axis


def _stated_rate(variables: Variables) -> float | None:
    scalars = [each for each in _named(variables, _RATE_NAME) if isinstance(each, np.ndarray)]
    rates = {float(each.item()) for each in scalars if each.size == 1}
    return rates.pop() if len(rates) == 1 else None


def _stated_unit(variables: Variables) -> str:
    lists = [each for each in _named(variables, _UNIT_NAME) if isinstance(each, list)]
    units = {unit for each in lists for unit in each}
    unit = units.pop() if len(units) == 1 else ""
    return unit if microvolts_per(unit) or is_counts(unit) else ""


def _ramps(array: Array) -> np.ndarray[tuple[int, ...], np.dtype[np.bool]]:
    opening = stretch(array, 0, 512)
    if opening.shape[1] < 4 * _FEWEST_SAMPLES:
        return np.zeros(len(opening), bool)
    with np.errstate(all="ignore"):
        steps = np.diff(opening)
        middle = np.median(steps, axis=1, keepdims=True)
        ramps = ((middle > 0) & (np.abs(steps - middle) < 0.51 * middle)).all(axis=1)
    return np.asarray(ramps & ~ramps.all())
