"""Routes for whatever watches the monitor itself."""

from fastapi import APIRouter
from fastapi.responses import JSONResponse

from ictalwatch_service.api.common import Ward

router = APIRouter(tags=["health"])


@router.get("/healthz")
async def health() -> dict[str, str]:
    """This process answers."""
    return {"status": "ok"}


@router.get("/readyz")
async def readiness(ward: Ward) -> JSONResponse:
    """200 when Redis and a worker answer and the disk takes writes; else 503."""
    checks = {
        "redis": ward.replica.link.problem is None,
        "workers": ward.liveness.live_workers > 0,
        "disk": ward.replica.disk.problem is None,
    }
    return JSONResponse(checks, 200 if all(checks.values()) else 503)
