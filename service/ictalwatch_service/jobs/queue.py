"""Long work for the pages, each piece in a process of its own so that no alarm waits for it.

A job lives in a folder, so any web server can report on it, and removing the folder cancels it.
"""

import json
import re
import secrets
import shutil
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ictalwatch.errors import UserError
from ictalwatch.ward.admissions import Conflict
from ictalwatch_service.jobs import uploads
from ictalwatch_service.launch.supervisor import Child

VERSION = 1
REQUEST, STATE = "request.json", "state.json"
_MOST_AT_ONCE = 2
_SILENT_S = 120


class Jobs:
    """Every method touches the disk, so call it off the event loop."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self._children: list[Child] = []
        self._started: dict[Path, Child] = {}

    def create(self) -> Path:
        folder = self.root / secrets.token_hex(12)
        try:
            folder.mkdir(mode=0o700, parents=True)
        except OSError as error:
            raise Conflict(f"Cannot write to the data folder: {error.strerror}.") from None
        return folder

    def find(self, job_id: str) -> Path | None:
        folder = self.root / job_id
        return folder if re.fullmatch("[0-9a-f]{24}", job_id) and folder.is_dir() else None

    def start(self, folder: Path, request: Mapping[str, Any]) -> None:
        if sum(child.name == "job" for child in self._running()) >= _MOST_AT_ONCE:
            raise Conflict("Two analyses are running already. Wait for one, or cancel it.")
        try:
            (folder / REQUEST).write_text(json.dumps({"version": VERSION, **request}))
            write_state(folder, state="running", progress=0)
        except OSError as error:
            raise Conflict(f"Cannot write to the data folder: {error.strerror}.") from None
        self._started[folder] = self.launch(Child.ours("job", ["job", folder]))

    def launch(self, child: Child) -> Child:
        """Run it once. It ends with this server at the latest."""
        child.start()
        self._children = [*self._running(), child]
        return child

    def state(self, folder: Path) -> dict[str, Any]:
        # Asked first: a job that ends well has written its last state by then.
        running = self._running()
        path = folder / STATE
        try:
            state: dict[str, Any] = json.loads(path.read_text())
            ours = self._started.get(folder)
            silent = time.time() - path.stat().st_mtime > _SILENT_S
            dead = not any(child is ours for child in running) if ours else silent
        except (OSError, ValueError):
            raise UserError("Nothing has been started on this.") from None
        if state["state"] == "running" and dead:
            state |= {"state": "failed", "detail": "The analysis was interrupted. Start it again."}
        return {"id": folder.name, "detail": "", **state}

    def remove(self, folder: Path) -> None:
        self._started.pop(folder, None)
        shutil.rmtree(folder, ignore_errors=True)

    def remove_about(self, stay: str) -> None:
        for request in self.root.glob(f"*/{REQUEST}"):
            with suppress(FileNotFoundError):
                if stay.encode() in request.read_bytes():
                    self.remove(request.parent)

    def prune(self, before: float) -> None:
        for folder in self.root.glob("*"):
            # A review reads its EEG from the upload, which therefore stays until it is deleted.
            if folder.stat().st_mtime < before and not uploads.stays_of(folder, "reviews"):
                self.remove(folder)

    def _running(self) -> list[Child]:
        for child in self._children:
            if child.process and child.process.poll() is not None:
                child.release()
        return [child for child in self._children if child.process]


def write_state(folder: Path, **state: Any) -> None:
    partial = folder / f"{STATE}.partial"
    partial.write_text(json.dumps(state))
    partial.replace(folder / STATE)
