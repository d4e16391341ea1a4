"""Says why a request was refused: as JSON to a program, and as a page to a browser's tab."""

from html import escape

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, JSONResponse
from pydantic import ValidationError
from starlette.exceptions import HTTPException

from ictalwatch.contract.validation import describe_each
from ictalwatch.ward.admissions import Conflict
from ictalwatch_service.ward.heavy_work import Unavailable

_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>ictalwatch</title>
<link rel="icon" href="/icon.svg">
<link rel="stylesheet" href="/styles/base.css">
<main class="empty">
<h1>This could not be opened</h1>
<p>{detail}</p>
<a class="button" href="/">Central station</a>
</main>
"""


async def refusal(request: Request, error: Exception) -> Response:
    headers = None
    if isinstance(error, HTTPException):
        detail, status, headers = error.detail, error.status_code, error.headers
    elif isinstance(error, RequestValidationError | ValidationError):
        detail, status = describe_each(error.errors()), 422
    elif isinstance(error, Unavailable):
        detail, status, headers = str(error), 503, {"retry-after": "10"}
    else:
        detail, status = str(error), 409 if isinstance(error, Conflict) else 422
    # Only a browser that is opening the address says this. Some HTTP libraries accept HTML too.
    if "upgrade-insecure-requests" in request.headers:
        return HTMLResponse(_PAGE.format(detail=escape(detail)), status, headers)
    return JSONResponse({"detail": detail}, status, headers)
