"""A stay's past: its stored EEG and trends, its gaps, and what was done."""

import asyncio
import math
import time
from dataclasses import asdict
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, HTTPException, Query, Response
from pydantic import AwareDatetime

from ictalwatch.archive import Archive
from ictalwatch.contract import frames
from ictalwatch.contract.base import iso
from ictalwatch.contract.channels import Channel
from ictalwatch.errors import UserError
from ictalwatch.pipeline.measures import catalogue
from ictalwatch.ward.opened_files import OpenedFile
from ictalwatch.ward.records import Binding, Gap
from ictalwatch_service.ward.stay_summary import stay_summary
from ictalwatch_service.ward.views import handover_view
from ictalwatch_service.web.api.access import Display
from ictalwatch_service.web.api.common import AnyStay, Ward
from ictalwatch_service.web.api.history import Before, Limit, TheLists, as_list, query_of

router = APIRouter(tags=["stays"])

_LONGEST_EEG_S = 120
_MOST_EEG_VALUES = 20_000_000
_LONGEST_SPAN_S = 31 * 24 * 3600
_HOUR_BINS = 120
# The newest seconds are not yet on disk. In a short chart they would look unanalysed.
_ARCHIVE_LAG_S = 3

Start = Annotated[AwareDatetime, Query(description="ISO 8601 with an offset; write + as %2B.")]
End = Start


@router.get("/stays", response_model=list[dict[str, Any]])
async def list_stays(
    lists: TheLists,
    _: Display,
    bed: str | None = None,
    limit: Limit = None,
    before: Before = None,
    search: Annotated[str, Query(max_length=200, description="In the name, ID or bed.")] = "",
) -> Response:
    """Newest first, discharged ones too. A file counts from when it was opened."""
    return as_list(await lists.stays(query_of(limit, before, bed, search)))


@router.get("/stays/{stay}")
async def describe_stay(ward: Ward, _: Display, stay: AnyStay) -> dict[str, Any]:
    binding, status = ward.ledger.get(Binding, stay.id), ward.reports.last_heard(stay.id)
    recorded = await asyncio.to_thread(ward.archive(stay).span)
    signal = ward.ledger.get(OpenedFile, stay.id) or (binding.stream if binding else None)
    following = _span(status.baseline) if status else None
    return {
        **stay_summary(ward.ledger, stay, ward.files.analysing),
        "signals": [_signal(channel) for channel in (signal.channels if signal else ())],
        "rate": signal.rate if signal else None,
        "recorded": _span(recorded),
        "rules": ward.analysis_for(stay).rules,
        "measures": [asdict(trace) for trace in catalogue(ward.analysis_for(stay)).values()],
        "age": stay.age,
        "profile": stay.profile,
        "cautions": stay.cautions,
        "own_rules": stay.rules is not None,
        "baseline": {"span": stay.baseline or following, "pinned": stay.baseline is not None},
        "handover": handover_view(ward.ledger, stay.id),
        "lessons": status.lessons if status else 0,
    }


@router.get("/stays/{stay}/gaps")
async def list_gaps(ward: Ward, _: Display, stay: AnyStay) -> list[dict[str, Any]]:
    gaps = sorted(ward.ledger.of_stay(Gap, stay.id), key=lambda gap: gap.start)
    return [gap.model_dump(include={"start", "end", "reason"}) for gap in gaps]


@router.get("/stays/{stay}/eeg", response_class=Response)
async def stored_eeg(ward: Ward, _: Display, stay: AnyStay, start: Start, end: End) -> Response:
    """Unfiltered and at its own rate, in the websocket's binary form. Gaps are NaN."""
    if (end - start).total_seconds() > _LONGEST_EEG_S:
        raise UserError(f"Ask for at most {_LONGEST_EEG_S} s at a time, or export the span.")
    span = start.timestamp(), end.timestamp()
    content = await asyncio.to_thread(_eeg_message, ward.archive(stay), stay.id, *span)
    return Response(content, media_type="application/octet-stream")


@router.get("/stays/{stay}/trends", response_class=Response)
async def trends(
    ward: Ward,
    _: Display,
    stay: AnyStay,
    start: Start,
    end: End,
    bins: Annotated[int, Query(ge=1, le=4000)] = 1000,
    names: Annotated[str | None, Query(description="Separated by commas; all if absent.")] = None,
) -> Response:
    """The minimum, mean and maximum in each of `bins` equal parts of the span."""
    span = check_span(start, end)
    archive, chosen = ward.archive(stay), None if names is None else names.split(",")

    def encoded() -> bytes:
        found = archive.trends(*span, bins, chosen).to_json()
        return frames.encode({**found, "start": start, "end": end})

    return Response(await asyncio.to_thread(encoded), media_type="application/json")


@router.get("/last-hour", response_class=Response)
async def last_hour(
    ward: Ward,
    _: Display,
    fit: Annotated[bool, Query(description="Begin no earlier than the stay.")] = False,
    spectrogram: bool = False,
) -> Response:
    """For each occupied bed's stay: the highest likelihood in each half minute of its last hour."""
    spans = {}
    for stay in ward.ledger.open_stays.values():
        heard = ward.reports.last_heard(stay.id)
        end = max(time.time(), (heard.time or 0) if heard else 0)
        start = end - 3600
        if fit:
            end -= _ARCHIVE_LAG_S
            start = min(max(end - 3600, stay.admitted.timestamp()), end - 1)
        spans[stay.id] = ward.archive(stay), start, end

    def encoded() -> bytes:
        return frames.encode({stay: _hour(*span, spectrogram) for stay, span in spans.items()})

    return Response(await asyncio.to_thread(encoded), media_type="application/json")


def check_span(start: Start, end: End) -> tuple[float, float]:
    if not 0 < (end - start).total_seconds() <= _LONGEST_SPAN_S:
        raise UserError("Give an end after the start, and at most 31 days after it.")
    return start.timestamp(), end.timestamp()


def _hour(archive: Archive, start: float, end: float, spectrogram: bool) -> dict[str, Any]:
    bins = min(_HOUR_BINS, math.ceil(end - start))
    found = archive.trends(start, end, bins, ["likelihood", *["spectrogram"] * spectrogram])
    series = found.series.get("likelihood", {}).get("all")
    return {
        "start": iso(start),
        "end": iso(end),
        "likelihood": series.max.round(3).tolist() if series else [None] * bins,
        "analysed_s": float(found.analysed.mean() * (end - start)),
        **(found.to_json()["spectra"] if spectrogram else {}),
    }


def _eeg_message(archive: Archive, stay: str, start: float, end: float) -> bytes:
    if (recording := archive.recording(start, end)) is None:
        raise HTTPException(404, "No EEG is stored for that time.")
    count, rate = round(recording.duration * recording.rate), recording.rate
    if count * len(recording.signals) > _MOST_EEG_VALUES:
        raise UserError("That is too many samples for one request. Ask for a shorter span.")
    signal = np.full((len(recording.signals), count), np.nan, np.float32)
    for block in recording.blocks():
        first = round(block.time * rate)
        signal[:, first : first + block.samples.shape[1]] = block.samples[:, : count - first]
    names = [one.channel.name for one in recording.signals]
    return frames.wave_message(stay, names, recording.origin, rate, True, signal)


def _signal(channel: Channel) -> dict[str, Any]:
    return {**asdict(channel), "side": channel.side}


def _span(span: tuple[float, float] | None) -> dict[str, str] | None:
    return {"start": iso(span[0]), "end": iso(span[1])} if span else None
