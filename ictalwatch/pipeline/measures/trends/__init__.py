"""The trends that clinicians know from other monitors."""

from typing import Any

from ictalwatch.pipeline.measures.base import Measure

TRENDS: tuple[type[Measure[Any]], ...] = ()
