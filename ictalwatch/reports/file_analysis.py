"""Analyses a recording into a folder of results, in constant memory."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ictalwatch.archive import Archive, ArchiveWriter
from ictalwatch.contract import spans
from ictalwatch.contract.analysis import HOP_S, Analysis
from ictalwatch.contract.spans import LONGEST_DROPOUT_S, Interval
from ictalwatch.pipeline import Episode, Pipeline, Result
from ictalwatch.pipeline.conditioning.quality import needs_attention
from ictalwatch.pipeline.episode import Finding
from ictalwatch.pipeline.playback import play, settled
from ictalwatch.recordings import Recording
from ictalwatch.reports.events_tsv import events_tsv, seizures
from ictalwatch.reports.file_records import file_records, has_clock, origin_of
from ictalwatch.reports.measures_csv import MeasuresCsv
from ictalwatch.reports.shift import FileSource, shift_report

# A channel that is left out for more of the recording than this is worth a warning.
_NOTABLE_SHARE = 0.2


@dataclass(frozen=True)
class Summary:
    seizures: int
    analysed_s: float
    warnings: list[str]


class _Tally:
    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self.changes: list[Episode] = []
        self.findings: list[Finding] = []
        self.hops = 0
        self.analysed: list[Interval] = []
        self._faulty = np.zeros(len(pipeline.layout.eeg))

    def add(self, result: Result) -> None:
        self.changes += result.episodes
        self.findings += result.findings
        self.hops += len(result.times)
        newest = [*self.analysed[-1:], *spans.of_hops(result.times, result.armed)]
        self.analysed[-1:] = spans.merged(newest, LONGEST_DROPOUT_S)
        self._faulty += needs_attention(result.faults).sum(axis=1)

    def warnings(self) -> list[str]:
        warnings = [problem for watch in self._pipeline.rules if (problem := watch.problem)]
        rows = np.flatnonzero(self._faulty > _NOTABLE_SHARE * self.hops)
        if poor := [self._pipeline.layout.eeg[row].name for row in rows]:
            warnings.append(f"Often left out for poor signal: {', '.join(poor)}.")
        if not self.analysed:
            warnings.append(
                "No alarm could have fired: the recording is too short, or too few channels carry "
                "EEG. The absence of events says nothing about seizures."
            )
        return warnings


def analyse_to_folder(
    recording: Recording,
    analysis: Analysis,
    folder: Path,
    every_s: float = 0.0,
    on_progress: Callable[[float], object] = lambda _: None,
) -> Summary:
    """Writes measures.csv, events.tsv and report.html."""
    channels = [signal.channel for signal in recording.signals]
    units = [signal.unit for signal in recording.signals]
    pipeline = Pipeline(channels, recording.rate, analysis)
    names = [channel.name for channel in pipeline.layout.eeg]
    origin, tally = origin_of(recording), _Tally(pipeline)
    # An interrupted run must not leave a short table that looks like a whole one.
    with TemporaryDirectory(prefix=".partial-", dir=folder) as scratch_name:
        scratch = Path(scratch_name)
        writer = ArchiveWriter(scratch, 0, channels, recording.rate, units)
        with (scratch / "measures.csv").open("wb") as file, closing(writer):
            table = MeasuresCsv(file, names, list(pipeline.traces), max(1, round(every_s / HOP_S)))
            for result in play(pipeline, recording.blocks()):
                table.write(result)
                tally.add(result)
                writer.add_result(result, origin)
                writer.flush()
                on_progress(float(result.times[-1]))
        episodes, warnings = settled(tally.changes), tally.warnings()
        records = list(file_records(recording, episodes, tally.findings, tally.analysed))
        report = shift_report(
            Archive(scratch),
            records,
            origin,
            origin + recording.duration,
            UTC if has_clock(recording) else None,
            analysis=analysis,
            file=FileSource(recording.path.name, [*recording.warnings, *warnings]),
        )
        (scratch / "measures.csv").replace(folder / "measures.csv")
    events = events_tsv(episodes, recording.duration, recording.start)
    (folder / "events.tsv").write_text(events, encoding="utf-8")
    (folder / "report.html").write_text(report, encoding="utf-8", errors="replace")
    return Summary(
        len(seizures(episodes, recording.duration)), spans.seconds(tally.analysed), warnings
    )
