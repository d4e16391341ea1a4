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
_TYPICAL_UV = 20.0
_FEWEST_SAMPLES = 16


def microvolts_per(unit: str | None) -> float | None:
    """How many microvolts one `unit` is, or None if it is not a known unit of voltage."""
    text = re.sub(r"[\s\x00_.()\[\]]|(?<=\w)-", "", unit or "")
    return _MICROVOLTS.get(text.casefold())


def amplitude_warning(block_uv: NDArray[np.floating]) -> str | None:
    """Say so if (channels, samples) of supposed microvolts cannot be EEG, and guess the unit.

    It judges the median live channel, so offsets, drift, flat leads and NaNs do not count.
    """
    spreads = [spread for row in np.atleast_2d(block_uv) if (spread := _spread(row)) > 0]
    if not spreads:
        return None
    spread = float(np.median(spreads))
    if _PLAUSIBLE_UV[0] <= spread <= _PLAUSIBLE_UV[1]:
        return None
    found = f"The EEG measures about {spread:.2g} µV, where 5 to 100 µV is usual."
    if spread > _TYPICAL_UV * 3e4:
        return f"{found} The values are probably microvolts labelled as volts: use --unit uV."
    if spread > _TYPICAL_UV:
        return (
            f"{found} The values are probably raw counts, nanovolts, or microvolts labelled "
            "as millivolts: check the amplifier's scale, or use --unit uV."
        )
    if spread > _TYPICAL_UV * 3e-5:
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
