"""Real-time seizure monitoring from EEG entropy. Research software, not a medical device."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ictalwatch import entropy
    from ictalwatch.recordings import read
    from ictalwatch.studies.papers import study

__all__ = ["entropy", "read", "study"]
__version__ = "0.1.0"

_HOMES = {"read": "ictalwatch.recordings", "study": "ictalwatch.studies.papers"}


def __getattr__(name: str) -> Any:
    # Loaded on first use: numba takes half a second that `--help` never needs.
    if name == "entropy":
        return import_module("ictalwatch.entropy")
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'ictalwatch' has no attribute {name!r}")
