"""The hidden command that the web server starts for long work."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    pass


def job(folder: Path) -> None:
    """Do one piece of work for the web server."""
    from ictalwatch_bus import process

    process.prepare("job")
    os.nice(10)
    from ictalwatch_service.jobs.work import run

    run(folder)
