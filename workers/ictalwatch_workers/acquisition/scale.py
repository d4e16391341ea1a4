"""How many microvolts a stream's values are: as a person says, as it says, or by their size."""

import re

import numpy as np
from numpy.typing import NDArray

from ictalwatch.contract.streams import Stream
from ictalwatch.contract.units import evident_unit, microvolts_per, spread
from ictalwatch.recordings.scale import VOLTAGES, file_factors, microvolt_factors

# The signal that a stated unit is checked by, and that an unknown one is guessed from.
_CHECK_S, _GUESS_S = 0.25, 1.0
_LOOK_AGAIN_S = 3.0
_ROWS = 8
# No amplifier that sends volts has the range to vary by this much.
_NO_VOLTS = 2.0


class Scale:
    """A sender is often started before its leads are on, so a first look may prove nothing."""

    def __init__(self, stream: Stream) -> None:
        self._rate, self._channels = stream.rate, stream.channels
        self._given = stream.setup.unit if stream.setup else None
        whole = len(stream.units) == stream.channel_count
        self._declared = stream.units if whole else ("",) * stream.channel_count
        self._eeg = [row for row, one in enumerate(self._channels) if one.kind == "eeg"]
        self._stated = [microvolts_per(self._declared[row]) for row in self._eeg]
        known = bool(self._given) or all(self._stated)
        self._trusted = (
            bool(self._given) or not self._eeg or (known and stream.origin != "amplifier")
        )
        self._settled = self._trusted or stream.origin != "amplifier"
        self.needs = 0 if self._trusted else int(stream.rate * (_CHECK_S if known else _GUESS_S))
        self.factors: NDArray[np.float64] | None = None
        self.units: list[str] = []
        self.warnings: list[str] = []
        self._seen: list[NDArray[np.float64]] = []

    def judge(self, values: NDArray[np.float64]) -> None:
        """From (channels, samples) as they were sent."""
        warnings: list[str] = []
        facts = (self._declared, self._channels, self._given, lambda rows: [values[list(rows)]])
        if not self._trusted and all(self._stated):
            found = file_factors(*facts, warnings)
        else:
            # Millivolts are never guessed: dead leads in microvolts would then pass for calm EEG.
            found = microvolt_factors(*facts, warnings, ["V"])
        # What is wrong for the EEG is wrong for the amplifier's other inputs too.
        for first in self._eeg[:1]:
            for row, channel in enumerate(self._channels):
                alike = self._declared[row] == self._declared[first]
                if alike and channel.kind in (*VOLTAGES, "other") and found[first] != 1:
                    found[row] = found[first]
        self.factors = np.array([factor or 1.0 for factor in found])[:, None]
        self.units = ["uV" if one else own for one, own in zip(found, self._declared, strict=True)]
        self.warnings = list(map(for_a_bed, warnings))
        self._settled = self._settled or self._usual(values) >= _NO_VOLTS

    def revise(self, values: NDArray[np.float64]) -> bool:
        """Go on watching while the size of the values leaves doubt. Says if the factors changed."""
        if self._settled:
            return False
        self._seen.append(values.astype(np.float64))
        if sum(part.shape[1] for part in self._seen) < _LOOK_AGAIN_S * self._rate:
            return False
        latest, self._seen = np.hstack(self._seen)[:, -int(_GUESS_S * self._rate) :], []
        usual, before = self._usual(latest), self.factors
        if usual >= _NO_VOLTS or (evident_unit(usual) == "V" and not self._is_guessed):
            self.judge(latest)
        return bool(np.any(before != self.factors))

    @property
    def _is_guessed(self) -> bool:
        return self.factors is not None and self.factors[self._eeg[0], 0] != (self._stated[0] or 1)

    def _usual(self, values: NDArray[np.float64]) -> float:
        """The EEG's spread in microvolts, if the stream is taken at its word."""
        rows = self._eeg[:: 1 + len(self._eeg) // _ROWS]
        return (spread(values[rows]) or 0.0) * (self._stated[0] or 1.0)


def for_a_bed(warning: str) -> str:
    """Advice that was worded for a file on the command line."""
    warning = re.sub(r"--unit (?=\S*V)", "the bed's unit = ", warning)
    return warning.replace("--unit", "the bed's unit").replace("he file", "he stream")
