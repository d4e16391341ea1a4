"""Routes for whatever watches the monitor itself."""

from collections.abc import Iterator
from typing import Any, get_args

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse
from prometheus_client import CONTENT_TYPE_LATEST, ProcessCollector, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric

from ictalwatch.contract.base import PRIORITY_RANK
from ictalwatch.ward.records import Acknowledgement
from ictalwatch.ward.status import BedState
from ictalwatch_bus.clock import now
from ictalwatch_service.ward.service import WardService
from ictalwatch_service.web.api.access import Display
from ictalwatch_service.web.api.common import Ward

router = APIRouter(tags=["health"])

_PROCESS = ProcessCollector(registry=None)


@router.get("/healthz")
async def health() -> dict[str, str]:
    """This process answers."""
    return {"status": "ok"}


@router.get("/readyz")
async def readiness(ward: Ward) -> JSONResponse:
    """200 when Redis and a worker answer and the disk takes writes; else 503."""
    checks = ward.readiness()
    return JSONResponse(checks, 200 if all(checks.values()) else 503)


@router.get("/openapi.json", include_in_schema=False)
async def schema(request: Request, _: Display) -> dict[str, Any]:
    return dict(request.app.openapi())


@router.get("/metrics", response_class=Response)
async def metrics(request: Request, ward: Ward, _: Display) -> Response:
    """For Prometheus. No label names a bed: a replayed file may be named after a patient."""
    content = generate_latest(_Metrics(ward, request.app.state.notifier.owed))
    return Response(content, media_type=CONTENT_TYPE_LATEST)


class _Metrics:
    def __init__(self, ward: WardService, owed: int) -> None:
        self._ward, self._owed = ward, owed

    def collect(self) -> Iterator[Metric]:
        ward, beds = self._ward, self._ward.beds()
        by_state = GaugeMetricFamily("ictalwatch_beds", "Occupied beds.", labels=["state"])
        for state in get_args(BedState):
            by_state.add_metric([state], sum(bed.state == state for bed in beds))
        yield by_state

        alarms = ward.ledger.open_alarms.values()
        by_kind = GaugeMetricFamily(
            "ictalwatch_open_alarms", "Open alarms.", labels=["kind", "priority"]
        )
        for kind in ("clinical", "technical"):
            for priority in PRIORITY_RANK:
                count = sum((one.kind, one.priority) == (kind, priority) for one in alarms)
                by_kind.add_metric([kind, priority], count)
        yield by_kind

        parts = GaugeMetricFamily("ictalwatch_ready", "1 if the part works.", labels=["part"])
        for part, works in ward.readiness().items():
            parts.add_metric([part], works)
        yield parts

        waits = [
            (now() - (one.sounded or one.at)).total_seconds()
            for one in alarms
            if one.priority == "high" and not ward.ledger.get(Acknowledgement, one.id)
        ]
        lags = [bed.lag or 0 for bed in beds if bed.state == "monitoring"]
        for name, meaning, value in (
            ("longest_lag_seconds", "The highest lag of a monitored bed.", max(lags, default=0)),
            ("longest_wait_seconds", "Of an unacknowledged high alarm.", max(waits, default=0)),
            ("workers", "Workers that are reporting.", ward.reports.live_workers),
            ("viewers", "Websockets open on this server.", len(ward.fanout.viewers)),
            ("undelivered_messages", "Messages that are owed to contacts.", self._owed),
            ("disk_free_bytes", "Free space in the data folder.", ward.free_bytes),
        ):
            yield GaugeMetricFamily(f"ictalwatch_{name}", meaning, value)
        yield from _PROCESS.collect()
