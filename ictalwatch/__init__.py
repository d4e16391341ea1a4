"""Real-time seizure monitoring from EEG entropy. Research software, not a medical device."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ictalwatch import entropy
    from ictalwatch.contract.analysis import Analysis
    from ictalwatch.errors import UserError
    from ictalwatch.interactive.streaming import Analyzer
    from ictalwatch.interactive.whole import analyze
    from ictalwatch.pipeline.what_if import what_if
    from ictalwatch.plugins.interface import Measure, Scorer
    from ictalwatch.recordings import read
    from ictalwatch.studies import study

__all__ = [
    "Analysis",
    "Analyzer",
    "Measure",
    "Scorer",
    "UserError",
    "analyze",
    "entropy",
    "read",
    "study",
    "what_if",
]
__version__ = "0.1.0"

_HOMES = {
    "Analysis": "contract.analysis",
    "Analyzer": "interactive.streaming",
    "Measure": "plugins.interface",
    "Scorer": "plugins.interface",
    "UserError": "errors",
    "analyze": "interactive.whole",
    "read": "recordings",
    "study": "studies",
    "what_if": "pipeline.what_if",
}


def __getattr__(name: str) -> Any:
    # Loaded on first use: numba takes half a second that `--help` never needs.
    if name == "entropy":
        return import_module("ictalwatch.entropy")
    if name in _HOMES:
        return getattr(import_module(f"ictalwatch.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'ictalwatch' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
