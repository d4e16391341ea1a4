"""Analyses a recording into a folder of results, in constant memory."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ictalwatch.contract.analysis import HOP_S, Analysis
from ictalwatch.pipeline import Episode, Pipeline
from ictalwatch.pipeline.playback import play, settled
from ictalwatch.pipeline.quality import Fault
from ictalwatch.recordings import Recording
from ictalwatch.reports.events_tsv import events_tsv, seizures
from ictalwatch.reports.measures_csv import MeasuresCsv

# A channel that is left out for more of the recording than this is worth a warning.
_NOTABLE_SHARE = 0.2


@dataclass(frozen=True)
class Summary:
    seizures: int
    analysed_s: float
    warnings: list[str]


def analyse_to_folder(
    recording: Recording,
    analysis: Analysis,
    folder: Path,
    every_s: float = 0.0,
    on_progress: Callable[[float], object] = lambda _: None,
) -> Summary:
    pipeline = Pipeline([signal.channel for signal in recording.signals], recording.rate, analysis)
    names = [channel.name for channel in pipeline.layout.eeg]
    changes: list[Episode] = []
    hops = armed = 0
    faulty = np.zeros(len(names))
    # An interrupted run must not leave a short table that looks like a whole one.
    partial = folder / "measures.csv.partial"
    try:
        with partial.open("wb") as file:
            table = MeasuresCsv(file, names, list(pipeline.traces), max(1, round(every_s / HOP_S)))
            for result in play(pipeline, recording.blocks()):
                table.write(result)
                changes += result.episodes
                hops += len(result.times)
                armed += int(result.armed.sum())
                faulty += (result.faults > Fault.SETTLING).sum(axis=1)
                on_progress(float(result.times[-1]))
        partial.replace(folder / "measures.csv")
    finally:
        partial.unlink(missing_ok=True)
    episodes = settled(changes)
    events = events_tsv(episodes, recording.duration, recording.start)
    (folder / "events.tsv").write_text(events, encoding="utf-8")

    warnings = [problem for watch in pipeline.rules if (problem := watch.problem)]
    if poor := [names[row] for row in np.flatnonzero(faulty > _NOTABLE_SHARE * hops)]:
        warnings.append(f"Often left out for poor signal: {', '.join(poor)}.")
    if not armed:
        warnings.append(
            "No alarm could have fired: the recording is too short, or too few channels carry "
            "EEG. The absence of events says nothing about seizures."
        )
    return Summary(len(seizures(episodes, recording.duration)), armed * HOP_S, warnings)
