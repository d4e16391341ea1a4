"""How many microvolts a stored value is: from the file, from the user, or from the amplitude."""

from collections.abc import Callable, Collection, Iterable, Sequence

import numpy as np

from ictalwatch.contract.channels import Channel
from ictalwatch.contract.units import (
    TYPICAL_UV,
    evident_unit,
    is_counts,
    microvolts_per,
    spread,
    true_unit,
)
from ictalwatch.recordings.recording import Samples
from ictalwatch.recordings.wording import listed

# Stored values of these rows, in a few stretches spread over the recording.
Excerpts = Callable[[Sequence[int]], Iterable[Samples]]

VOLTAGES = ("eeg", "ecg", "eog", "emg")
_EXCERPTS = 9
_EXCERPT_SAMPLES = 1024
_MOST_ROWS = 32
# Whole numbers that vary this much are counts. One intracranial lead in a seizure comes close.
_COUNTS_SPREAD, _LONE_COUNTS_SPREAD = 400.0, 2000.0
_SET_IT = "set it with --unit uV, mV or V, or give the size of one count, as in --unit 0.022uV."


def excerpt_spans(length: int) -> list[tuple[int, int]]:
    count = min(length, _EXCERPT_SAMPLES)
    starts = np.linspace(0, length - count, min(_EXCERPTS, -(-length // count)))
    return [(int(first), int(first) + count) for first in starts]


def microvolt_factors(
    units: Sequence[str],
    channels: Sequence[Channel],
    unit: str | None,
    excerpts: Excerpts,
    warnings: list[str],
    guessable: Collection[str] = ("mV", "V"),
) -> list[float | None]:
    """A factor for each channel, or None for one that is not a voltage."""
    # Codes stay codes, although some writers mark every signal as a voltage.
    factors = [
        None if channel.kind == "trigger" else microvolts_per(own)
        for own, channel in zip(units, channels, strict=True)
    ]
    given = microvolts_per(unit)
    eeg = [row for row, channel in enumerate(channels) if channel.kind == "eeg"]
    if unit and all(factors[row] for row in eeg) and any(factors[row] != given for row in eeg):
        warnings.append(f"The EEG is read in {unit} as asked, although the file says otherwise.")
        for row in eeg:
            factors[row] = given
    unknown = [row for row, c in enumerate(channels) if c.kind in VOLTAGES and not factors[row]]
    if not unknown:
        return factors
    judged = [row for row in unknown if row in eeg]
    only_some = len(judged) < len(eeg)
    judged = judged[:: 1 + len(judged) // _MOST_ROWS]
    if given:
        factor, outcome = given, f"It is read as {unit}, as asked."
    else:
        counts = is_counts(unit) or any(is_counts(units[row]) for row in judged)
        blank = not any(units[row] for row in judged)
        factor, outcome = _from_amplitude(
            list(excerpts(judged)) if judged else [], counts, blank, guessable
        )
    spelt = listed(sorted({repr(units[row]) for row in unknown}))
    names = listed([channels[row].name for row in unknown])
    if not given or any(units[row] for row in unknown) or only_some:
        warnings.append(f"The unit of {names} is blank or unknown ({spelt}). {outcome}")
    for row in unknown:
        factors[row] = factor
    return factors


def file_factors(
    units: Sequence[str],
    channels: Sequence[Channel],
    unit: str | None,
    excerpts: Excerpts,
    warnings: list[str],
) -> list[float | None]:
    """`microvolt_factors`, and a stated unit is corrected where it is a million times out."""
    factors = microvolt_factors(units, channels, unit, excerpts, warnings)
    eeg = [row for row, channel in enumerate(channels) if channel.kind == "eeg"]
    stated = microvolts_per(units[eeg[0]])
    if unit or stated not in (1.0, 1e6) or any(microvolts_per(units[r]) != stated for r in eeg):
        return factors
    really = None
    for usual in filter(None, map(spread, excerpts(eeg[:: 1 + len(eeg) // _MOST_ROWS]))):
        really = true_unit(usual * stated)
        if {stated, microvolts_per(really)} != {1.0, 1e6}:
            return factors
    if really is None:
        return factors
    warnings.append(
        f"The unit is given as {units[eeg[0]]}, which is a million times out for EEG. It is "
        f"read as {really}; --unit sets another."
    )
    return [microvolts_per(really) if factor == stated else factor for factor in factors]


def _from_amplitude(
    excerpts: list[Samples], counts: bool, blank: bool, guessable: Collection[str]
) -> tuple[float, str]:
    """Read as microvolts, volts would be called flat and counts too large: no alarm could fire."""
    spreads = [each for each in map(spread, excerpts) if each]
    if not spreads:
        return 1.0, f"Microvolts are assumed; {_SET_IT}"
    usual = float(np.median(spreads))
    found = f"The values vary by about {usual:.2g}"
    whole = all(np.array_equal(each, np.round(each), equal_nan=True) for each in excerpts)
    least = _COUNTS_SPREAD if len(excerpts[0]) > 1 else _LONE_COUNTS_SPREAD
    if counts or (blank and whole and usual > least):
        factor = float(f"{TYPICAL_UV / usual:.2g}")
        return factor, (
            f"{found}, so they are taken as raw counts of {factor:g} µV, which gives a usual "
            f"amplitude. Amplitudes are then only approximate; {_SET_IT}"
        )
    if (unit := evident_unit(usual)) in guessable:
        return microvolts_per(unit) or 1.0, f"{found}, so they are read as {unit}; {_SET_IT}"
    return 1.0, f"Microvolts are assumed; {_SET_IT}"
