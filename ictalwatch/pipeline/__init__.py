"""From samples to measures and episodes, with no I/O and no clock."""

from ictalwatch.pipeline.core import Pipeline, Result
from ictalwatch.pipeline.episode import Episode

__all__ = ["Episode", "Pipeline", "Result"]
