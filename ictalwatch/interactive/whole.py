"""`analyze`: a whole recording in one call."""

import warnings
from collections.abc import Mapping, Sequence
from math import ceil, isfinite
from typing import Any

import numpy as np

from ictalwatch.contract.analysis import HOP_S, Analysis
from ictalwatch.contract.gaps import LONGEST_LOSS_S
from ictalwatch.errors import UserError
from ictalwatch.interactive.arguments import checked, for_python, worded_for_python
from ictalwatch.interactive.results import Results
from ictalwatch.pipeline import Pipeline
from ictalwatch.pipeline.playback import block_seconds, play, settled
from ictalwatch.pipeline.stage import Floats
from ictalwatch.pipeline.tally import Tally
from ictalwatch.recordings import Recording, memory, options_of, read
from ictalwatch.recordings.recording import MAX_VALUES_AT_ONCE
from ictalwatch.reports.measures_csv import hops_per_row, kept_hops


def analyze(
    source: Any,
    rate: float | None = None,
    labels: str | Sequence[str] | None = None,
    unit: str | None = None,
    analysis: Analysis | Mapping[str, Any] | None = None,
    *,
    channels: str | Sequence[str] | None = None,
    select: str | None = None,
    every: float = 0.0,
    reject_by_annotation: bool = False,
) -> Results:
    """Run the monitor's pipeline on a recording. Times are seconds from its first sample.

    `source` is a path, a recording from `read`, an `mne.io.Raw`, or a (channels, samples) array
    in microvolts. An array needs its `rate` in hertz, and should have `labels`, since the detector
    compares neighbouring electrodes. `unit`, `channels` and `select` are those of `read`.
    `analysis` holds the settings, as an `Analysis` or a dict; the default is the monitor's.

    Of a Raw, only EEG channels that are not in `info["bads"]` are analysed. What a `BAD_`
    annotation covers is analysed too, as it would be at a bedside, unless `reject_by_annotation`.

    The measures take about 200 MB for an hour of 23 channels. `every` thins them to about one
    hop in so many seconds, and changes no alarm. Whatever was assumed or repaired is in
    `Results.warnings`, and is also given as a Python warning. Bad input raises `UserError`.

    >>> import ictalwatch
    >>> from ictalwatch.simulator import Event, Simulator
    >>> patient = Simulator(seed=1, rate=256, events=[Event("seizure", start=60, duration=45)])
    >>> result = ictalwatch.analyze(patient.read(150 * 256), rate=256, labels=patient.labels)
    >>> [(alarm.rule, 60 < alarm.raised < 90) for alarm in result.alarms]
    [('seizure', True)]
    >>> list(result.measures.columns[:4]), len(result.measures) == 19 * 1280
    (['time', 'channel', 'apen', 'sampen'], True)
    """
    settings = checked(analysis)
    if not isfinite(every) or every < 0:
        raise UserError(f"every is {every:g}. Give the seconds between rows, such as 1.")
    reading = (rate, unit, select, channels, labels)
    with worded_for_python():
        recording = _opened(source, reading, reject_by_annotation)
        pipeline = Pipeline([one.channel for one in recording.signals], recording.rate, settings)
        tally = Tally(pipeline)
        times, table = _run(recording, pipeline, tally, hops_per_row(every))
    marked = [] if reject_by_annotation or not memory.is_raw(source) else _bad_spans(recording)
    remarks = [for_python(one) for one in (*recording.warnings, *marked, *tally.warnings())]
    for remark in remarks:
        warnings.warn(remark, stacklevel=2)
    dated = memory.is_raw(source) and source.info["meas_date"] is not None
    return Results(
        name=recording.path.name,
        duration=recording.duration,
        channels=recording.channels,
        traces=pipeline.traces,
        times=times,
        table=table,
        alarms=settled(tally.changes),
        findings=tally.findings,
        analysed=tally.analysed,
        warnings=remarks,
        origin=(source.info["meas_date"], float(source.first_time)) if dated else (None, 0.0),
    )


def _opened(source: Any, reading: tuple[Any, ...], reject: bool) -> Recording:
    if memory.is_raw(source):
        return memory.read_raw(source, options_of(*reading), reject)
    if reject:
        raise UserError("reject_by_annotation is for an MNE Raw. Give one, or leave it out.")
    if not isinstance(source, Recording):
        return read(source, *reading)
    if any(option is not None for option in reading):
        raise UserError(
            "This recording has been read already. Give rate, labels, unit, channels and select "
            "to `read`, or give `analyze` the path."
        )
    return source


def _run(
    recording: Recording, pipeline: Pipeline, tally: Tally, every: int
) -> tuple[Floats, Floats]:
    """The times, and the values as (measures, hops, channels), which is the table's own order."""
    segments, names = recording.segments, list(pipeline.traces)
    seconds = sum(one.length / recording.rate + LONGEST_LOSS_S for one in segments)
    shape = (len(names), ceil(seconds / HOP_S / every), len(pipeline.layout.eeg))
    if (excess := np.prod(shape) / MAX_VALUES_AT_ONCE) > 1:
        raise UserError(
            f"The measures of {seconds / 3600:.1f} h would take over 4 GB of memory. Keep fewer "
            f"with every={ceil(excess * every * HOP_S)}, which changes no alarm, or write them to "
            "disk with `ictalwatch analyze`."
        )
    times, table, filled = np.empty(shape[1]), np.empty(shape), 0
    blocks = recording.blocks(seconds=block_seconds(len(pipeline.channels), recording.rate))
    for result in play(pipeline, blocks):
        tally.add(result)
        kept = kept_hops(result, every)
        rows = slice(filled, filled + len(result.times[kept]))
        times[rows], filled = result.times[kept], rows.stop
        for place, name in enumerate(names):
            table[place, rows] = result.values[name][:, kept].T
    return times[:filled], table[:, :filled]


def _bad_spans(recording: Recording) -> list[str]:
    bad = [one for one in recording.annotations if one.text.upper().startswith("BAD")]
    if not (seconds := sum(one.duration for one in bad)):
        return []
    return [
        f"{seconds:g} s are annotated as bad, and were analysed as at a bedside. "
        "reject_by_annotation=True leaves them out."
    ]
