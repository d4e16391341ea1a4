"""Tells the stays that are over from those that a process must read, without reading them all."""

import os
import zlib
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from typing import Literal, TypeVar

from pydantic import BaseModel

from ictalwatch.store import cache
from ictalwatch.store.folder import JOURNAL_SUFFIX, DataFolder
from ictalwatch.ward.records import Stay

# In a user's text these quotes would be escaped.
_DISCHARGED = b'"discharged":"'
# The last discharges may have left an alarm unanswered. The index finds any such among the rest.
_LAST_DISCHARGES = 30
# Reading this many stays' journals takes about as long as saving what they say.
_WORTH_SAVING = 200
# A discharge is nearly always within this many bytes of its journal's end.
_END_BYTES = 2048

M = TypeVar("M", bound=BaseModel)


# When, the bed's checksum, and whether the settings had admitted it. Not the bed's name: a replay's
# bed may be named after a patient, who may be erased.
_Discharge = tuple[float, int, bool]


class _Essentials(BaseModel):
    """Of a Stay. Checking the rest would slow a first start."""

    at: datetime
    bed: str
    discharged: datetime
    configured: object = None


class _Discharges(BaseModel):
    """A discharge is never undone, so this cannot go out of date."""

    version: Literal[1] = 1
    stays: dict[str, _Discharge] = {}


def past_stays(folder: DataFolder) -> set[str]:
    stays = folder.stay_ids()
    unmarked = [stay for stay in stays if not folder.is_settled(stay)]
    known = _discharges(folder, unmarked)
    over = sorted(known, key=known.__getitem__)
    return set(stays).difference(unmarked).union(over[:-_LAST_DISCHARGES])


def last_or_configured(
    folder: DataFolder, past: Collection[str], beds: Iterable[str]
) -> list[Stay]:
    """Of these beds' past stays, the last one and those that the settings admitted."""
    by_bed = defaultdict(list)
    for stay, (at, bed, configured) in _discharges(folder, past).items():
        by_bed[bed].append((at, stay, configured))
    chosen: set[str] = set()
    for stays in filter(None, (by_bed[_checksum(bed)] for bed in beds)):
        chosen.update([max(stays)[1]], (stay for _, stay, configured in stays if configured))
    return list(discharged(folder, chosen))


def discharged(folder: DataFolder, stays: Iterable[str]) -> Iterator[Stay]:
    """As they were at discharge."""
    return (record for _, record in _read(folder, stays, Stay))


def _discharges(folder: DataFolder, stays: Collection[str]) -> dict[str, _Discharge]:
    path = folder.of(None) / f"discharges{cache.SUFFIX}"
    saved = cache.load(path, _Discharges) if len(stays) >= _WORTH_SAVING else _Discharges()
    known = len(saved.stays)
    for stay, one in _read(folder, set(stays).difference(saved.stays), _Essentials):
        saved.stays[stay] = one.at.timestamp(), _checksum(one.bed), one.configured is not None
    if len(saved.stays) - known >= _WORTH_SAVING:
        cache.save(path, saved)
    return {stay: saved.stays[stay] for stay in stays if stay in saved.stays}


def _read(folder: DataFolder, stays: Iterable[str], model: type[M]) -> Iterator[tuple[str, M]]:
    """One that cannot be read is left out, and so counts as open."""
    for stay in stays:
        with suppress(OSError, ValueError):
            # Plain strings: with years of stays, making a Path for each is much of the time.
            place = f"{folder.stays}/{stay}"
            # Workers discharge nobody, and theirs are the long journals.
            names = (one for one in os.listdir(place) if not one.startswith("epoch-"))  # noqa: PTH208
            journals = (f"{place}/{name}" for name in names if name.endswith(JOURNAL_SUFFIX))
            if line := next(filter(None, map(_discharge_in, journals)), None):
                yield stay, model.model_validate_json(line)


def _checksum(bed: str) -> int:
    return zlib.crc32(bed.encode())


def _discharge_in(path: str) -> bytes | None:
    with open(path, "rb", buffering=0) as file:  # noqa: PTH123
        for start in (max(file.seek(0, os.SEEK_END) - _END_BYTES, 0), 0):
            file.seek(start)
            text = file.read()
            if (at := text.rfind(_DISCHARGED)) >= 0:
                before, after = text.rfind(b"\n", 0, at), text.find(b"\n", at)
                if min(before, after) >= 0:
                    return text[before + 1 : after]
    return None
