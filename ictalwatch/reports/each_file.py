"""Analyses each recording of a folder on its own, into a folder of its own, and can resume."""

import csv
import fcntl
import json
import os
import shutil
import time
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import asdict, astuple, dataclass, fields
from hashlib import sha256
from itertools import chain, count
from pathlib import Path
from typing import Any, Literal, NamedTuple

from ictalwatch import __version__
from ictalwatch.contract.analysis import Analysis
from ictalwatch.contract.text import inert
from ictalwatch.errors import UserError
from ictalwatch.parallel import Crash, isolated
from ictalwatch.pipeline.versions import versions
from ictalwatch.recordings import read
from ictalwatch.recordings.folders.separate import Separate, separate_recordings
from ictalwatch.recordings.options import Options
from ictalwatch.reports.file_analysis import OUTPUTS, PARTIAL, analyse_to_folder

FORMAT = 1
SUMMARY = "summary.csv"
# Written last, so that only a folder with whole results has one.
_RECEIPT = "result.json"
_SUMMARY_EVERY_S = 2.0


@dataclass(frozen=True)
class Row:
    """One row of the summary. Only one that is `done` has numbers."""

    file: str
    status: Literal["done", "failed", "skipped", "waiting"] = "waiting"
    seizures: int | None = None
    seizure_s: float | None = None
    analysed_s: float | None = None
    duration_s: float | None = None
    results: str = ""
    message: str = ""


class _Task(NamedTuple):
    recording: Separate
    out: Path
    results: str
    analysis: Analysis
    every_s: float
    key: str  # Differs whenever the results could.

    @property
    def folder(self) -> Path:
        return self.out / self.results


class Batch:
    """`rows` has one for each recording; those that an earlier run finished are `done` already."""

    def __init__(
        self, folder: Path, out: Path, options: Options, analysis: Analysis, every_s: float = 0.0
    ) -> None:
        self._out = out
        recordings = separate_recordings(folder, options, out)
        settings = [__version__, analysis.model_dump(mode="json"), versions(analysis), every_s]
        places = _places([one.name for one in recordings], out)
        self._waiting: list[_Task] = []
        self.rows: dict[str, Row] = {}
        for one in recordings:
            facts = json.dumps([settings, one.options, one.stamps()], sort_keys=True)
            key = sha256(facts.encode()).hexdigest()
            task = _Task(one, out, places[one.name], analysis, every_s, key)
            self.rows[one.name] = _finished(task) or Row(one.name)
            if self.rows[one.name].status == "waiting":
                self._waiting.append(task)

    def run(self, jobs: int, on_progress: Callable[[float], object]) -> Generator[Row, None, None]:
        """Gives each new row. `on_progress` gets the files done so far, counting parts of files."""
        shares = dict.fromkeys(range(len(self._waiting)), 0.0)

        def advance(index: int, share: float) -> None:
            shares[index] = share
            on_progress(len(self.rows) - len(shares) + sum(shares.values()))

        with ExitStack() as stack:
            stack.enter_context(_alone_in(self._out))
            stack.callback(self._tidy_up)
            written = self._write_summary()
            outcomes = isolated(_analyse, self._waiting, jobs, advance)
            for index, row in stack.enter_context(closing(outcomes)):
                if isinstance(row, Crash):
                    row = Row(self._waiting[index].recording.name, "failed", message=row.reason)
                self.rows[row.file] = row
                advance(index, 1.0)
                if time.monotonic() - written > _SUMMARY_EVERY_S:
                    written = self._write_summary()
                yield row

    def _tidy_up(self) -> None:
        for task in self._waiting:
            for partial in task.folder.glob(f"{PARTIAL}*"):
                shutil.rmtree(partial, ignore_errors=True)
            with suppress(OSError):
                task.folder.rmdir()  # Only if it is empty.
        self._write_summary()

    def _write_summary(self) -> float:
        partial = self._out / f"{PARTIAL}{SUMMARY}"
        with partial.open("w", newline="", encoding="utf-8", errors="replace") as file:
            table = csv.writer(file)
            table.writerow(field.name for field in fields(Row))
            for row in self.rows.values():
                table.writerow(inert(one) if isinstance(one, str) else one for one in astuple(row))
        partial.replace(self._out / SUMMARY)
        return time.monotonic()


def _analyse(task: _Task, on_progress: Callable[[float], object]) -> Row:
    source, folder = task.recording, task.folder
    try:
        # Or results of other settings would lie here, looking like this run's.
        for name in (_RECEIPT, *OUTPUTS):
            (folder / name).unlink(missing_ok=True)
        recording = read(source.path, *source.options)
        folder.mkdir(parents=True, exist_ok=True)
        summary = analyse_to_folder(
            recording,
            task.analysis,
            folder,
            task.every_s,
            lambda seconds: on_progress(seconds / recording.duration),
        )
        seconds = (summary.seizure_s, summary.analysed_s, recording.duration)
        seizure_s, analysed_s, duration_s = (round(one, 2) for one in seconds)
        message = " ".join([*recording.warnings, *summary.warnings])
        numbers = (summary.seizures, seizure_s, analysed_s, duration_s)
        row = Row(source.name, "done", *numbers, task.results, message)
        receipt = {"format": FORMAT, "key": task.key, "row": asdict(row)}
        (folder / _RECEIPT).write_text(json.dumps(receipt, indent=1) + "\n")
    except UserError as error:
        return Row(source.name, "skipped" if source.may_be_table else "failed", message=str(error))
    except OSError as error:
        return Row(source.name, "failed", message=f"Cannot write to {folder}: {error.strerror}.")
    return row


def _receipt(folder: Path) -> tuple[Row, str] | None:
    try:
        stored: Mapping[str, Any] = json.loads((folder / _RECEIPT).read_bytes())
        return (Row(**stored["row"]), stored["key"]) if stored["format"] == FORMAT else None
    except (OSError, ValueError, LookupError, TypeError):
        return None


def _finished(task: _Task) -> Row | None:
    row, key = _receipt(task.folder) or (None, None)
    return row if key == task.key and all((task.folder / n).is_file() for n in OUTPUTS) else None


def _places(names: list[str], out: Path) -> dict[str, str]:
    """A folder for each file, named by its stem. One that holds another file's results is kept."""
    places, taken = {}, {SUMMARY}
    for name in names:
        stem, _, suffix = name.removesuffix(".gz").rpartition(".")
        numbered = (f"{stem}_{suffix}_{number}" for number in count(2))
        for place in chain([stem, f"{stem}_{suffix}"], numbered):
            receipt, is_file = _receipt(out / place), os.path.isfile(out / place)  # noqa: PTH113
            is_anothers = receipt is not None and receipt[0].file != name
            # Many disks do not tell upper case from lower.
            if not (place.casefold() in taken or is_anothers or is_file):
                break
        places[name] = place
        taken.add(place.casefold())
    return places


@contextmanager
def _alone_in(out: Path) -> Iterator[None]:
    handle = os.open(out, os.O_RDONLY)
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise UserError(
                f"Another `analyze --each` is writing to {out}. Wait for it, or give another --out."
            ) from None
        except OSError:
            pass  # Some network disks cannot lock a folder.
        yield
    finally:
        os.close(handle)
