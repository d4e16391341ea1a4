"""Voltage units as files and streams spell them, and a check that the unit was right."""

import re

import numpy as np
from numpy.typing import NDArray

_PREFIXES = {
    1e-6: ("p", "pico"),
    1e-3: ("n", "nano"),
    # The micro sign also arrives through the wrong code page: UTF-8, Shift JIS or DOS.
    1.0: ("u", "micro", "mikro", "mu", "mc", "μ", "âμ", "î¼", "\x83ê", "ƒê", "æ", "\ufffd", "?"),
    1e3: ("m", "milli"),
    1e6: ("",),
}
_MICROVOLTS = {
    prefix + volt: factor
    for factor, prefixes in _PREFIXES.items()
    for prefix in prefixes
    for volt in ("v", "volt", "volts")
}
# MNE-LSL writes the power of ten of a volt.
_MICROVOLTS |= {"0": 1e6, "-3": 1e3, "-6": 1.0, "-9": 1e-3, "-12": 1e-6}

# From a suppressed scalp trace to an intracranial seizure, as a standard deviation.
_PLAUSIBLE_UV = (0.3, 2000.0)
TYPICAL_UV = 20.0
_FEWEST_SAMPLES = 16
# Below any amplifier's noise if they were microvolts, and ordinary EEG in the unit named.
_EVIDENT_SPREADS = {"mV": (2e-3, _PLAUSIBLE_UV[0]), "V": (2e-6, 5e-4)}
_MULTIPLE = re.compile(r"\s*(\d*[.,]?\d+(?:e[+-]?\d+)?)\s*[*x×]?\s*([^\d\s].*)", re.IGNORECASE)
_NOT_A_VOLTAGE = re.compile(
    r"%|percent|bpm|1/min|hz|mmhg|cmh2o|m?bar|[hk]?pa|(deg|°) ?[cf]?|m?g|m/s.*|l/\w+|k?ohms?|db|"
    r"bool\w*",
    re.IGNORECASE,
)
_COUNTS = re.compile(r"\W*((raw|adc)\W*)?(counts?|raw|adc|adu|lsb|bits?)\W*", re.IGNORECASE)


def microvolts_per(unit: str | None) -> float | None:
    """How many microvolts one `unit` is, or None if it is not a known unit of voltage.

    A multiple such as `0.022uV` gives the size of an amplifier's count.
    """
    size, text = 1.0, (unit or "")[:64]
    if multiple := _MULTIPLE.fullmatch(text):
        size, text = float(multiple[1].replace(",", ".")), multiple[2]
    factor = _MICROVOLTS.get(re.sub(r"[\s\x00_.()\[\]]|(?<=\w)-", "", text).casefold())
    if multiple and not text[-1].isalpha():
        return None
    return size * factor if factor and 1e-12 <= size <= 1e12 else None


def is_counts(unit: str | None) -> bool:
    """Whether `unit` names the steps of a converter, whose size it does not give."""
    return _COUNTS.fullmatch((unit or "")[:64]) is not None


def is_other_unit(unit: str) -> bool:
    """Whether `unit` shows a signal not to be a voltage."""
    return _NOT_A_VOLTAGE.fullmatch(unit) is not None


def spread(block: NDArray[np.floating]) -> float | None:
    """The median live channel's standard deviation, without offsets, drift or NaNs."""
    spreads = [found for row in np.atleast_2d(block) if (found := _spread(row)) > 0]
    return float(np.median(spreads)) if spreads else None


def evident_unit(usual_spread: float) -> str | None:
    """`mV` or `V` if EEG of this `spread` can be in no other unit, or else None."""
    fitting = (unit for unit, (low, high) in _EVIDENT_SPREADS.items() if low <= usual_spread < high)
    return next(fitting, None)


def true_unit(spread_uv: float) -> str | None:
    """The unit that EEG must really be in, if by its label it has this impossible `spread`.

    eego's LSL sender, for one, calls its volts microvolts. A factor of a thousand proves nothing:
    dead leads are that small, and counts that large.
    """
    low, high = _EVIDENT_SPREADS["V"]
    if low <= spread_uv < high:
        return "V"
    return "uV" if low <= spread_uv / 1e12 < high else None


def amplitude_warning(block_uv: NDArray[np.floating]) -> str | None:
    """Say so if (channels, samples) of supposed microvolts cannot be EEG, and guess the unit.

    It judges the median live channel, so offsets, drift, flat leads and NaNs do not count.
    """
    usual = spread(block_uv)
    if usual is None or _PLAUSIBLE_UV[0] <= usual <= _PLAUSIBLE_UV[1]:
        return None
    found = f"The EEG measures about {usual:.2g} µV, where 5 to 100 µV is usual."
    if usual > TYPICAL_UV * 3e4:
        return f"{found} The values are probably microvolts labelled as volts: use --unit uV."
    if usual > TYPICAL_UV:
        return (
            f"{found} The values are probably raw counts, nanovolts, or microvolts labelled "
            "as millivolts: use --unit uV, or give the size of a count, as in --unit 0.022uV."
        )
    if usual > TYPICAL_UV * 3e-5:
        return f"{found} The values are probably in millivolts: use --unit mV."
    return f"{found} The values are probably in volts: use --unit V."


def _spread(samples: NDArray[np.floating]) -> float:
    """A robust standard deviation about the straight line through the samples."""
    finite = samples[np.isfinite(samples)].astype(np.float64)
    if finite.size < _FEWEST_SAMPLES or finite.min() == finite.max():
        return 0.0
    finite -= np.median(finite)
    ramp = np.linspace(-1, 1, finite.size)
    finite -= ramp * (finite @ ramp) / (ramp @ ramp)
    return 1.4826 * float(np.median(np.abs(finite - np.median(finite))))
