"""Daily reports and the handover note. A signed report never changes: it takes only addenda."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self, get_args

from pydantic import Field

from ictalwatch.contract.base import Line, Model, Text
from ictalwatch.ward.admissions import Conflict
from ictalwatch.ward.records import FINAL, Patient, Record, Stay, Time

Section = Literal["recording", "background", "patterns", "seizures", "drugs", "impression"]
SECTIONS: tuple[Section, ...] = get_args(Section)
TITLES = dict(zip(SECTIONS, map(str.capitalize, SECTIONS), strict=True)) | {
    "patterns": "Rhythmic and periodic patterns",
    "seizures": "Seizures and burden",
    "drugs": "Drugs and response",
}
Texts = dict[Section, Annotated[Text, Field(max_length=20_000)]]
MOST_EXCERPTS = 12


class Excerpt(Model):
    """A page of EEG. Its traces are in a file of their own, which outlasts the stay's EEG."""

    id: str
    start: Time
    duration_s: float
    caption: Line = ""


class Signature(Model):
    """`name` is as the signer gave it. The patient and the bed are as they were then."""

    name: Line
    patient: Patient
    bed: str


class DailyReport(Record):
    """Once it has a `signature`, `at` and `by` are the signing's.

    `measured` holds each section as it was measured when that was last stored, and `written`
    only those that a reader has changed. In a draft, the others follow the measurements.
    """

    type: Literal["daily_report"] = "daily_report"
    start: Time
    end: Time
    zone: str
    measured: dict[Section, str]
    written: dict[Section, str] = Field(default_factory=dict)
    excerpts: tuple[Excerpt, ...] = ()
    signature: Signature | None = None
    removed: bool = False

    @property
    def rank(self) -> int:
        return self.revision + FINAL * (self.signature is not None)

    def texts(self, fresh: Mapping[Section, str]) -> dict[Section, str]:
        """`fresh` is what can be measured now."""
        found = {**self.measured, **({} if self.signature else fresh), **self.written}
        return {section: found.get(section, "") for section in SECTIONS}

    def outdated(self, fresh: Mapping[Section, str]) -> list[Section]:
        """The sections that were edited, and whose measurements have changed since."""
        return [
            section
            for section in (() if self.signature else self.written)
            if fresh.get(section, self.measured.get(section)) != self.measured.get(section)
        ]

    def check_draft(self) -> None:
        if self.signature:
            raise Conflict(
                f"{self.by} has signed this report, so it can no longer change. Add an addendum."
            )

    def edited(
        self, at: Time, by: str, texts: Texts, replaces: Texts, fresh: Mapping[Section, str]
    ) -> Self:
        """`replaces` is what the writer started from. Two people may edit different sections."""
        self.check_draft()
        measured, written = dict(self.measured), dict(self.written)
        for section, text in texts.items():
            started_from = replaces.get(section, written.get(section))
            if written.get(section, text) not in (text, started_from):
                raise Conflict(
                    f"{self.by} has changed “{TITLES[section]}” meanwhile, so yours was not "
                    "saved. Read theirs, and choose which to keep."
                )
            measured[section] = fresh.get(section, measured.get(section, ""))
            written[section] = text
            if text == measured[section]:
                del written[section]
        return self.revised(at, by, measured=measured, written=written)

    def signed(
        self, at: Time, by: str, name: str, stay: Stay, seen: Texts, fresh: Mapping[Section, str]
    ) -> Self:
        """`seen` is what the signer has read. Nobody signs words that they have not seen."""
        self.check_draft()
        texts = self.texts(fresh)
        if changed := [TITLES[one] for one, text in seen.items() if text != texts[one]]:
            raise Conflict(
                f"“{changed[0]}” has changed since you read it, so nothing was signed. Read it "
                "again, then sign."
            )
        if not texts["impression"]:
            raise Conflict("A report needs an impression. Write one, then sign.")
        signature = Signature(name=name or by, patient=stay.patient, bed=stay.bed)
        unwritten = {one: text for one, text in texts.items() if one not in self.written}
        return self.revised(at, by, measured=self.measured | unwritten, signature=signature)


class Addendum(Record):
    """What was added to a signed report. It is signed as it is written, and never changes."""

    type: Literal["addendum"] = "addendum"
    report: str
    text: str
    name: Line


class Handover(Record):
    """What the next shift should know. Its id is the stay's."""

    type: Literal["handover"] = "handover"
    text: str
