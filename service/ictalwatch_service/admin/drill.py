"""A fire drill for the alarm path: times a test seizure to each screen and channel."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

import httpx

from ictalwatch.errors import UserError

T = TypeVar("T")

_LOOK_S = 0.1
_STEP_S = 30.0


@dataclass(frozen=True)
class Outcome:
    detection_s: float
    deliveries: list[dict[str, Any]]

    @property
    def passed(self) -> bool:
        return bool(self.deliveries) and all(one["state"] == "delivered" for one in self.deliveries)


class Monitor:
    """A running monitor's API."""

    def __init__(self, client: httpx.Client) -> None:
        self._client = client

    def ask(self, method: str, path: str, body: object = None) -> Any:
        try:
            response = self._client.request(method, path, json=body)
        except httpx.HTTPError as error:
            raise UserError(
                f"No monitor answers at {self._client.base_url.join('/')} ({error}). Start it, "
                "or give its --url."
            ) from None
        if response.status_code == 401:
            raise UserError("The monitor needs a clinician's --token: see `ictalwatch token`.")
        try:
            answer = response.json() if response.content else None
            detail = None if response.is_success else answer["detail"]  # type: ignore[index]
        except (ValueError, KeyError, TypeError):
            detail = "what answers there is not ictalwatch. Check --url."
        if detail:
            raise UserError(f"The monitor refused: {detail}")
        return answer


class DrillFailed(Exception):
    pass


def run(monitor: Monitor, bed: str, uid: str, onset_s: float, wait_s: float) -> Outcome:
    """`uid` is a stream that begins when it is read, and whose seizure begins `onset_s` later."""
    _until(
        lambda: any(one["uid"] == uid for one in monitor.ask("GET", "/streams")),
        _STEP_S,
        "No worker sees the drill's LSL stream. Run the drill on the amplifiers' network.",
    )
    stay = monitor.ask("POST", "/beds", {"bed": bed, "uid": uid, "patient": {"name": "TEST"}})[
        "stay"
    ]
    try:
        _until(lambda: monitor.ask("GET", f"/beds/{bed}")["time"], _STEP_S, "Nothing is analysed.")
        onset = time.monotonic() + onset_s

        def clinical() -> list[dict[str, Any]]:
            alarms = monitor.ask("GET", f"/alarms?stay={stay}")
            return [one for one in alarms if one["kind"] == "clinical"]

        failure = "The test seizure raised no alarm. Check the ward's rules."
        alarm = _until(clinical, onset_s + 2 * _STEP_S, failure)[0]
        detection_s = time.monotonic() - onset
        contacts = monitor.ask("GET", "/ward")["contacts"]

        def outcome() -> Outcome:
            told = monitor.ask("GET", f"/alarms/{alarm['id']}/deliveries")
            first = [one for one in told if one["phase"] == "raised"]
            untried = set(contacts) - {one["contact"] for one in first}
            waiting = [{"contact": name, "channel": "", "state": "pending"} for name in untried]
            return Outcome(detection_s, first + waiting)

        time.sleep(1)  # Pages on other web servers are listed a moment later.
        with suppress(DrillFailed):
            _until(lambda: (so_far := outcome()).passed or not so_far.deliveries, wait_s, "")
        return outcome()
    finally:
        with suppress(UserError):  # The monitor discharges a drill whose stream has stopped.
            monitor.ask("POST", f"/beds/{bed}/discharge?stay={stay}")
            for alarm in monitor.ask("GET", f"/alarms?stay={stay}"):
                monitor.ask("POST", f"/alarms/{alarm['id']}/acknowledge")


def _until(condition: Callable[[], T], timeout: float, failure: str) -> T:
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise DrillFailed(failure)
        time.sleep(_LOOK_S)
    return value
