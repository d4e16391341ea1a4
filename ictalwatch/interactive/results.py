"""What `analyze` gives back."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from ictalwatch.contract import spans
from ictalwatch.contract.spans import Interval
from ictalwatch.contract.validation import suggest
from ictalwatch.errors import UserError
from ictalwatch.extras import require
from ictalwatch.pipeline.episode import Episode, Finding
from ictalwatch.pipeline.measures.base import Trace
from ictalwatch.pipeline.stage import Floats
from ictalwatch.reports.events_tsv import seizures
from ictalwatch.reports.time_format import duration as in_words

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_MOST_LISTED = 20
_HEADING = ("alarm", "onset (s)", "raised (s)", "ended (s)", "channels")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Results:
    """The measures and alarms of one recording. Times are seconds from its first sample.

    >>> import ictalwatch
    >>> from ictalwatch.simulator import Simulator
    >>> patient = Simulator(seed=1, rate=256)
    >>> result = ictalwatch.analyze(patient.read(30 * 256), rate=256, labels=patient.labels)
    >>> result.values["apen"].shape, float(result.times[-1]), result.alarms
    ((19, 256), 30.0, [])
    """

    name: str
    duration: float
    channels: list[str]  # The EEG that was analysed.
    traces: dict[str, Trace]  # Each measure's label, unit and window.
    times: Floats  # The end of each hop.
    table: Floats  # (measures, hops, channels)
    # Each has `rule`, `onset`, `raised` and `ended`, which is None if the recording ended first.
    alarms: list[Episode]
    findings: list[Finding]  # What is worth marking, and is no alarm.
    analysed: list[Interval]  # When the main alarm could fire.
    warnings: list[str]
    origin: tuple[datetime | None, float]  # A Raw's date, and its first sample's time after that.

    @cached_property
    def values(self) -> dict[str, Floats]:
        """Each measure as (channels, hops), and NaN where it is undefined."""
        return {name: rows.T for name, rows in zip(self.traces, self.table, strict=True)}

    @cached_property
    def measures(self) -> "pd.DataFrame":
        """The table of `measures.csv`: `time`, `channel`, then a column for each measure."""
        import pandas as pd

        columns = {
            "time": np.repeat(self.times, len(self.channels)),
            "channel": np.tile(np.array(self.channels, object), len(self.times)),
            **{name: rows.ravel() for name, rows in zip(self.traces, self.table, strict=True)},
        }
        return pd.DataFrame(columns, copy=False)

    def annotations(self) -> Any:
        """An `mne.Annotations` with one named "seizure" for each seizure alarm, from its onset.

        They land in the right place in the Raw that was analysed, even a cropped one. If it has a
        `meas_date`, their onsets count from that, as the Raw's own do.
        """
        require("mne")
        from mne import Annotations

        found, (date, first_time) = [one for one in self.alarms if one.seizure], self.origin
        return Annotations(
            [one.onset + first_time for one in found],
            [self.end_of(one) - one.onset for one in found],
            ["seizure"] * len(found),
            date,
        )

    def plot(self, measures: str | Sequence[str] = ("likelihood", "apen")) -> "Figure":
        """A matplotlib figure: the likelihood with the alarms, then each measure by channel."""
        require("matplotlib")
        from ictalwatch.interactive.overview import draw

        names = [measures] if isinstance(measures, str) else list(measures)
        for name in names:
            if name not in self.traces:
                raise UserError(f"No measure is named {name!r}. {suggest(name, self.traces)}")
        return draw(self, names)

    def end_of(self, alarm: Episode) -> float:
        """When the alarm ended, or else when the recording did."""
        return self.duration if alarm.ended is None else alarm.ended

    def __repr__(self) -> str:
        alarms = [
            f"  {title} from {onset} s, raised at {raised} s, ended: {ended}; {channels}"
            for title, onset, raised, ended, channels in self._rows()
        ]
        return "\n".join([self._headline(), *alarms, *self._notes()])

    def _repr_html_(self) -> str:
        def row(cells: Sequence[str], tag: str) -> str:
            return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

        rows = "".join(row(cells, "td") for cells in self._rows())
        table = f"<table>{row(_HEADING, 'th')}{rows}</table>" if rows else ""
        notes = "".join(f"<p>{escape(note)}</p>" for note in self._notes())
        return f"<p><strong>{escape(self._headline())}</strong></p>{table}{notes}"

    def _headline(self) -> str:
        count = len(seizures(self.alarms, self.duration))
        return (
            f"{self.name}: {count} seizure{'s' * (count != 1)} in "
            f"{in_words(spans.seconds(self.analysed))} analysed of {in_words(self.duration)}, "
            f"{len(self.channels)} EEG channel{'s' * (len(self.channels) != 1)}"
        )

    def _rows(self) -> list[tuple[str, ...]]:
        return [
            (
                one.title,
                f"{one.onset:.1f}",
                f"{one.raised:.1f}",
                "not seen" if one.ended is None or one.interrupted else f"{one.ended:.1f}",
                ", ".join(one.channels),
            )
            for one in self.alarms[:_MOST_LISTED]
        ]

    def _notes(self) -> list[str]:
        more = len(self.alarms) - _MOST_LISTED
        return [
            *([f"{more} more are in `alarms`."] if more > 0 else []),
            *(f"Warning: {warning}" for warning in self.warnings),
        ]
