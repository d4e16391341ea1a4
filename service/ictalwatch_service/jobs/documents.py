"""A stay's exports and reports, made from arguments that can be sent to another process."""

from collections.abc import Iterable
from datetime import tzinfo
from typing import Literal, NamedTuple

from ictalwatch.archive import Archive
from ictalwatch.contract.analysis import Analysis
from ictalwatch.contract.spans import Interval
from ictalwatch.reports.daily import clock_of
from ictalwatch.reports.draft import background_section, measured_sections
from ictalwatch.reports.shift import FileSource, shift_report
from ictalwatch.reports.stay_export import StayExport
from ictalwatch.store.folder import DataFolder
from ictalwatch.store.history import history
from ictalwatch.ward.daily_reports import DailyReport, Section
from ictalwatch.ward.records import Record
from ictalwatch.ward.stay_records import StayRecords

Format = Literal["eeg.edf", "events.tsv", "annotations.tsv", "measures.csv"]


class Documents(NamedTuple):
    """Every method waits for the disk."""

    folder: DataFolder
    stay: str
    archive: Archive
    in_memory: list[Record]

    def export(
        self, name: Format, span: Interval, zone: tzinfo, identity: bool
    ) -> tuple[int | None, Iterable[bytes]]:
        """The size, where it is known beforehand, and the content."""
        chosen = StayExport(self.archive, self._records(), *span, identity=identity, zone=zone)
        if name == "eeg.edf":
            edf = chosen.edf()
            return edf.size, edf
        if name == "measures.csv":
            return None, chosen.measures_csv()
        text = chosen.events_tsv() if name == "events.tsv" else chosen.annotations_tsv()
        return None, [text.encode()]

    def shift_report(
        self,
        span: Interval,
        zone: tzinfo,
        identity: bool,
        analysis: Analysis,
        file: FileSource | None,
    ) -> str:
        given = self.archive, self._records(), *span, zone
        return shift_report(*given, identity=identity, analysis=analysis, file=file)

    def sections(
        self, report: DailyReport, of_file: bool, background: bool = False
    ) -> dict[Section, str]:
        given = self.archive, StayRecords.gather(self._records()), clock_of(report, of_file)
        measured = measured_sections(*given)
        return {**measured, "background": background_section(*given)} if background else measured

    def _records(self) -> list[Record]:
        """The journals have the past standbys; memory has what a failing disk has missed."""
        return [*self.in_memory, *history(self.folder, [self.stay])]
