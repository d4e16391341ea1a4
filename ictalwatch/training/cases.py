"""Finds the annotated recordings in a folder: ours, SzCORE's BIDS layout, or CHB-MIT's."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ictalwatch.contract.text import decode
from ictalwatch.contract.validation import suggest
from ictalwatch.errors import UserError
from ictalwatch.pipeline.core import check_signal
from ictalwatch.recordings import Recording, read
from ictalwatch.recordings.events import read_events, unknown_types
from ictalwatch.recordings.options import Options
from ictalwatch.recordings.seizure_lists import listed_seizures, patient_of
from ictalwatch.recordings.tables import read_table

Span = tuple[float, float]

# Kinds of case with a meaning of their own. Just after a seizure an alarm is neither right nor
# wrong, so those cases are trained on and not scored. The other kind begins within a seizure.
POSTICTAL, ADMISSION = "postictal", "admission"
# Its run-up was pieced together and may serve several seizures, so it sets no threshold.
SPLICED = "spliced"

# Where one recording has several files, the first of these is the one to open.
_SUFFIXES = (
    *(".edf", ".bdf", ".rec", ".xdf", ".vhdr", ".set", ".fif", ".fif.gz", ".lay", ".eeg", ".data"),
    *(".trc", ".gdf", ".ahdr", ".npy", ".npz", ".mat", ".csv", ".tsv", ".txt", ""),
)
_AS_THE_FILE_SAYS = Options()
_EVENTS = "_events.tsv"
_TABLES = ("cases.csv", "index.csv")
# CHB-MIT's publisher recorded one child twice, under two numbers.
_SAME_PATIENT = {"chb21": "chb01"}


@dataclass(frozen=True)
class Case:
    path: Path
    name: str  # Its path within the folder.
    set: str
    patient: str
    seizures: tuple[Span, ...]
    options: Options = _AS_THE_FILE_SAYS
    kind: str = ""  # From cases.csv. Figures are also given for each kind.


def open_case(case: Case) -> Recording:
    """Raises UserError, naming the file, unless it can be analysed and holds its seizures."""
    recording = read(case.path, *case.options)
    try:
        check_signal([signal.channel for signal in recording.signals], recording.rate)
    except UserError as error:
        raise UserError(f"{case.path}: {error}") from None
    if any(onset >= recording.duration for onset, _ in case.seizures):
        raise UserError(
            f"{case.path} lasts {recording.duration:.0f} s, but has a seizure marked at "
            f"{case.seizures[-1][0]:.0f} s. Give onsets in seconds from the recording's start."
        )
    return recording


def readable(cases: Iterable[Case]) -> tuple[list[Case], list[str]]:
    """The cases that open, and a warning for each other. One bad file must not end a long run."""
    good, warnings = [], []
    for case in cases:
        try:
            open_case(case)
            good.append(case)
        except UserError as error:
            warnings.append(f"Left out: {error}")
    if not good:
        raise UserError(f"No recording could be used. {warnings[0].removeprefix('Left out: ')}")
    return good, warnings


def find_cases(folder: Path, sets: Collection[str] = ()) -> tuple[list[Case], list[str]]:
    """The cases in order of name, of the named `sets` or of all, and warnings about the rest."""
    if not folder.is_dir():
        raise UserError(f"{folder} is not a folder. Give the folder that holds the recordings.")
    files = sorted(path for path in folder.rglob("*") if not path.name.startswith("."))
    annotated: dict[Path, tuple[Span, ...]] = {}
    warnings: list[str] = []
    for path in files:
        if path.name.endswith("-summary.txt"):
            annotated |= {one: spans for one, spans in _summary(path) if one.is_file()}
    annotated |= listed_seizures(files, warnings)
    present = {str(path).lower(): path for path in files}
    for path in files:
        if path.name.endswith(_EVENTS):
            stem = str(path).removesuffix(_EVENTS).lower()
            names = (stem + part + suffix for suffix in _SUFFIXES for part in ("", "_eeg", "_ieeg"))
            if recording := next((present[name] for name in names if name in present), None):
                annotated[recording] = _events(path, warnings)
            else:
                warnings.append(f"{path} has no recording beside it, and was left out.")
    if not annotated:
        raise UserError(
            f"{folder} holds no annotated recording. Put NAME_events.tsv beside each NAME.edf, or "
            "give a folder in SzCORE's BIDS layout, or with CHB-MIT's, TUH's or Siena's lists."
        )
    bare = [one for one in files if one.suffix.lower() in _SUFFIXES[:2] and one not in annotated]
    if bare:
        warnings.append(f"Left out for lack of annotations: {len(bare)}, such as {bare[0]}.")
    listed = _listed(folder)
    cases = [_case(folder, path, annotated[path], listed) for path in sorted(annotated)]
    known = sorted({case.set for case in cases})
    for name in sets:
        if name not in known:
            raise UserError(f"{folder} has no set named {name!r}. {suggest(name, known)}")
    return [case for case in cases if not sets or case.set in sets], warnings


def _case(
    folder: Path, path: Path, seizures: tuple[Span, ...], listed: dict[str, list[str]]
) -> Case:
    inside = path.relative_to(folder)
    numbered = r"sub-[A-Za-z0-9]+|chb\d\d"
    subject = re.match(numbered, path.name)
    patient = _SAME_PATIENT.get(subject[0], subject[0]) if subject else path.stem
    top = inside.parts[0]
    group = folder.resolve().name
    if len(inside.parts) > 1 and not re.fullmatch(numbered, top):
        # Two sets may each have a sub-01. Without such a name, a folder is taken as one patient.
        group, patient = top, f"{top}/{patient}" if subject else inside.parent.as_posix()
    patient = patient_of(path) or patient
    own_set, own_patient, kind = listed.get(inside.as_posix(), ["", "", ""])
    return Case(
        path,
        inside.as_posix(),
        own_set or group,
        own_patient or patient,
        seizures,
        kind=kind.lower(),
    )


def _listed(folder: Path) -> dict[str, list[str]]:
    """The set, the patient and the kind of each file that the folder's own table names."""
    return {
        row["file"].replace("\\", "/"): [
            row.get("set", ""),
            row.get("patient", ""),
            row.get("kind", "") if name == _TABLES[0] else "",
        ]
        for name in reversed(_TABLES)
        if (folder / name).is_file()
        for row in read_table(folder / name, ["file"])
    }


def _events(path: Path, warnings: list[str]) -> tuple[Span, ...]:
    events = read_events(path)
    warnings += unknown_types(events, path)
    seizures = [event for event in events if event.is_seizure]
    for onset, duration, _ in seizures:
        if onset < 0 or not duration:
            raise UserError(
                f"{path}: the seizure at {onset:g} s needs an onset of 0 or more and a duration "
                "above 0, in seconds."
            )
    return tuple((onset, onset + duration) for onset, duration, _ in seizures)


def _summary(path: Path) -> Iterator[tuple[Path, tuple[Span, ...]]]:
    for entry in re.split(r"File Name:\s*", "\n".join(_lines(path)))[1:]:
        name = entry.partition("\n")[0].strip()
        starts, ends = (
            [float(time) for time in re.findall(rf"Seizure[ \d]*{edge} Time:\s*(\d+\.?\d*)", entry)]
            for edge in ("Start", "End")
        )
        spans = tuple(zip(starts, ends, strict=False))
        if len(starts) != len(ends) or any(start >= end for start, end in spans):
            raise UserError(f"{path}: each seizure of {name} needs a start time and a later end.")
        yield path.with_name(Path(name).name or "-"), tuple(sorted(spans))


def _lines(path: Path) -> list[str]:
    try:
        return decode(path.read_bytes()).splitlines()
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}. Check its permissions.") from None
