"""Real-time seizure monitoring from EEG entropy. Research software, not a medical device."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ictalwatch import entropy
    from ictalwatch.recordings import read

__all__ = ["entropy", "read"]
__version__ = "0.1.0"


def __getattr__(name: str) -> Any:
    # Loaded on first use: numba takes half a second that `--help` and the web process never need.
    if name == "entropy":
        return import_module("ictalwatch.entropy")
    if name == "read":
        return import_module("ictalwatch.recordings").read
    raise AttributeError(f"module 'ictalwatch' has no attribute {name!r}")
