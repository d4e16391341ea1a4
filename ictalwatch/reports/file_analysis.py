"""Analyses a recording into a folder of results, in constant memory."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC
from pathlib import Path
from tempfile import TemporaryDirectory

from ictalwatch.archive import Archive, ArchiveWriter
from ictalwatch.contract import spans
from ictalwatch.contract.analysis import Analysis
from ictalwatch.pipeline import Pipeline
from ictalwatch.pipeline.playback import block_seconds, play, settled
from ictalwatch.pipeline.tally import Tally
from ictalwatch.recordings import Recording
from ictalwatch.recordings.identity import has_clock, origin_of
from ictalwatch.reports.events_tsv import events_tsv, seizures
from ictalwatch.reports.file_records import file_records
from ictalwatch.reports.measures_csv import MeasuresCsv, hops_per_row
from ictalwatch.reports.shift import FileSource, shift_report

OUTPUTS = ("measures.csv", "events.tsv", "report.html")
PARTIAL = ".partial-"


@dataclass(frozen=True)
class Summary:
    seizures: int
    analysed_s: float
    warnings: list[str]
    seizure_s: float = 0.0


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
    origin, tally = origin_of(recording), Tally(pipeline)
    # An interrupted run must not leave a short table that looks like a whole one.
    with TemporaryDirectory(prefix=PARTIAL, dir=folder) as scratch_name:
        scratch = Path(scratch_name)
        writer = ArchiveWriter(scratch, 0, channels, recording.rate, units)
        with (scratch / "measures.csv").open("wb") as file, closing(writer):
            table = MeasuresCsv(file, names, list(pipeline.traces), hops_per_row(every_s))
            blocks = recording.blocks(seconds=block_seconds(len(channels), recording.rate))
            for result in play(pipeline, blocks):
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
    found = seizures(episodes, recording.duration)
    seizing = spans.common([(one.onset, one.ended or 0.0) for one in found], tally.analysed)
    return Summary(len(found), spans.seconds(tally.analysed), warnings, spans.seconds(seizing))
