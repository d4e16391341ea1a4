"""Analyses an opened file into its stay's journal and trends, and goes on where it was stopped."""

import json
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from hashlib import sha256
from itertools import islice
from typing import Any

import numpy as np

from ictalwatch.archive import ArchiveWriter
from ictalwatch.archive.file_archive import FileArchive
from ictalwatch.contract.base import moment
from ictalwatch.errors import UserError
from ictalwatch.pipeline import Episode, Pipeline, snapshot
from ictalwatch.pipeline.playback import bridged
from ictalwatch.pipeline.tally import Tally
from ictalwatch.recordings import Block
from ictalwatch.reports.file_records import alarm_of, gaps_of
from ictalwatch.store import journal
from ictalwatch.store.folder import DataFolder, epoch_name
from ictalwatch.store.history import history
from ictalwatch.ward.ledger import Ledger
from ictalwatch.ward.opened_files import FileAnalysis, OpenedFile
from ictalwatch.ward.records import Analysed, Event, Record
from ictalwatch_bus.clock import now
from ictalwatch_bus.process import log
from ictalwatch_service.jobs.backlog import Backlog

VERSION = 1
_BLOCK_S = 10.0
_PUBLISH_S, _SAVE_S = 1.0, 10.0


class _Cancelled(Exception):
    pass


def analyse(folder: DataFolder, stay: str) -> None:
    backlog = Backlog(folder.root)
    with suppress(FileNotFoundError, _Cancelled), backlog.taken(stay):
        ledger = Ledger.of(history(folder, [stay]))
        state = ledger.get(FileAnalysis, stay) or FileAnalysis(id=stay, stay=stay, at=now())
        if (file := ledger.get(OpenedFile, stay)) and state.state == "running":
            out = _Journal(folder, state)
            try:
                _Run(folder, file, out).finish()
            except UserError as error:
                out.write([], state="failed", detail=str(error))
            except OSError as error:
                detail = f"The results cannot be written: {error.strerror}. Check the data folder."
                out.write([], state="failed", detail=detail)
            except _Cancelled:
                raise
            except Exception:
                log.exception("a file's analysis failed")
                out.write([], state="failed", detail="It failed. The log has the details.")


class _Journal:
    """The state goes last, so whoever has read it has all that was found up to there."""

    def __init__(self, folder: DataFolder, state: FileAnalysis) -> None:
        self.epoch = folder.claim(state.id)
        self._path = folder.journal(state.id, epoch_name(self.epoch))
        self._entry, self._state = Backlog(folder.root).entry(state.id), state

    def check_wanted(self) -> None:
        if not self._entry.exists():
            raise _Cancelled

    def write(self, records: Iterable[Record], **changes: Any) -> None:
        self.check_wanted()
        self._state = self._state.revised(now(), **changes)
        journal.append(self._path, [*records, self._state])


class _Run:
    """A record's id comes from its content, so finding something twice changes nothing."""

    def __init__(self, folder: DataFolder, file: OpenedFile, out: _Journal) -> None:
        self._folder, self._file, self._out = folder, file, out
        self._recording = recording = FileArchive(folder.of(file.id), file).whole()
        self._channels = [signal.channel for signal in recording.signals]
        self._step = round(_BLOCK_S * recording.rate)
        self._places = [
            (segment, first)
            for segment in recording.segments
            for first in range(0, segment.length, self._step)
        ]
        self._pipeline, self._tally, self._done = self._resumed()
        units = [signal.unit for signal in recording.signals]
        self._trends = ArchiveWriter(
            folder.of(file.id), out.epoch, self._channels, recording.rate, units
        )
        self._published = self._saved = time.monotonic()

    def finish(self) -> None:
        gaps = gaps_of(self._recording, self._file.origin)
        self._out.write([self._ours(gap, "gap", gap.start) for gap in gaps])
        # The last block that was analysed is read again, so that a loss after it is seen as one.
        for block in islice(bridged(self._blocks(), self._recording.rate), self._done > 0, None):
            if block.follows_gap:
                self._pipeline.start_segment(block.time)
            for result in self._pipeline.push(block.samples):
                self._tally.add(result)
                self._trends.add_result(result, self._file.origin)
            self._out.check_wanted()
            self._trends.flush()
        self._tally.changes += self._pipeline.end_unseen()
        self._trends.close()
        warnings = tuple(self._tally.warnings())
        self._out.write(self._found(), state="done", progress=1.0, warnings=warnings)
        self._folder.forget_states(self._file.id)

    def _blocks(self) -> Iterator[Block]:
        recording, rows = self._recording, range(len(self._channels))
        for number in range(max(0, self._done - 1), len(self._places)):
            if number > self._done:
                self._publish(number)
            segment, first = self._places[number]
            stop = min(first + self._step, segment.length)
            samples = recording.read_segment(rows, segment, first, stop)
            yield Block(segment.time + first / recording.rate, samples, first == 0)

    def _publish(self, done: int) -> None:
        elapsed = time.monotonic()
        if elapsed - self._published < _PUBLISH_S:
            return
        self._published = elapsed
        self._out.write(self._found(), progress=round(done / len(self._places), 4))
        if elapsed - self._saved >= _SAVE_S:
            self._saved = elapsed
            tally = self._tally
            header = {"version": VERSION, "blocks": done, "analysed": tally.analysed}
            header |= {"hops": tally.hops, "faulty": tally.faulty.tolist()}
            state = json.dumps(header).encode() + b"\n" + snapshot.save(self._pipeline)
            self._folder.save_state(self._file.id, self._out.epoch, state)

    def _resumed(self) -> tuple[Pipeline, Tally, int]:
        for state in self._folder.saved_states(self._file.id):
            pipeline = Pipeline(self._channels, self._recording.rate, self._file.analysis)
            tally, (line, _, saved) = Tally(pipeline), state.partition(b"\n")
            with suppress(ValueError):  # Cut short by a power cut: an older one will do.
                if (header := json.loads(line))["version"] == VERSION:
                    snapshot.restore(pipeline, saved)
                    tally.analysed = [(start, end) for start, end in header["analysed"]]
                    tally.hops, tally.faulty = header["hops"], np.array(header["faulty"])
                    return pipeline, tally, header["blocks"]
        pipeline = Pipeline(self._channels, self._recording.rate, self._file.analysis)
        return pipeline, Tally(pipeline), 0

    def _found(self) -> list[Record]:
        """What is new since the last call."""
        tally, stay, origin = self._tally, self._file.id, self._file.origin
        records: list[Record] = [self._alarm(episode) for episode in tally.changes]
        for one in tally.findings:
            times = {"time": moment(origin + one.onset), "duration_s": one.ended - one.onset}
            finding = Event(id="", at=now(), kind="finding", text=one.text, **times)
            records.append(self._ours(finding, one.text, finding.time))
        records += [Analysed.of(stay, (origin + a, origin + b), now()) for a, b in tally.analysed]
        tally.changes, tally.findings, tally.analysed = [], [], tally.analysed[-1:]
        return records

    def _alarm(self, episode: Episode) -> Record:
        alarm = alarm_of(episode, self._file.origin)
        details = {"bed": self._file.name, "from_file": True}
        details["message"] = episode.explanation.get("summary", "")
        return self._ours(alarm.model_copy(update=details), alarm.rule, alarm.raised)

    def _ours(self, record: Record, *identity: object) -> Record:
        stay, key = self._file.id, sha256(repr(identity).encode()).hexdigest()[:10]
        return record.model_copy(update={"id": f"{stay}-{key}", "stay": stay, "at": now()})
