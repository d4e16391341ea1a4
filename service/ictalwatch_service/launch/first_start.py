"""Compiles the kernels once, in the open, so that no worker does it while a bed waits."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path

import ictalwatch


def compile_once(compile_all: Callable[[], None], settings_key: str) -> None:
    """numba keeps the compiled code. This only remembers that it has it."""
    marker = user_cache_path("ictalwatch") / "compiled" / _fingerprint(settings_key)
    if marker.exists():
        return
    from numba.core import event
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    class Counter(event.Listener):
        def on_start(self, event: object) -> None:
            pass

        def on_end(self, event: object) -> None:
            progress.advance(task)

    print("Compiling the kernels for this computer. This happens once.", file=sys.stderr)
    columns = (
        SpinnerColumn(),
        TextColumn("{task.completed} functions compiled"),
        TimeElapsedColumn(),
    )
    with Progress(*columns, console=Console(stderr=True)) as progress:
        task = progress.add_task("", total=None)
        with event.install_listener("numba:compile", Counter()):
            compile_all()
    with suppress(OSError):
        marker.parent.mkdir(parents=True, exist_ok=True)
        marker.touch()


def _fingerprint(settings_key: str) -> str:
    sources = sorted(Path(ictalwatch.__file__).parent.rglob("*.py"))
    facts = [version("numba"), sys.version, os.environ.get("NUMBA_CACHE_DIR"), settings_key]
    stamps = [(str(source), source.stat().st_mtime_ns) for source in sources]
    return sha256(repr((facts, stamps)).encode()).hexdigest()[:16]
