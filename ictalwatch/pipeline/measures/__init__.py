"""The measures, a file each. To add one, write its file and name its class in MEASURES."""

from typing import Any

from pydantic import ValidationError

from ictalwatch.contract.analysis import Analysis
from ictalwatch.contract.base import Model
from ictalwatch.contract.validation import describe, suggest
from ictalwatch.errors import UserError
from ictalwatch.pipeline.measures.approximate import Approximate
from ictalwatch.pipeline.measures.base import Measure, Trace
from ictalwatch.pipeline.measures.likelihood import Detector
from ictalwatch.pipeline.measures.permutation import Permutation
from ictalwatch.pipeline.measures.time_frequency import TimeFrequency
from ictalwatch.pipeline.measures.trends import TRENDS

# In the order of the CSV's columns. A measure can read the values of those before it.
MEASURES: tuple[type[Measure[Any]], ...] = (
    Approximate,
    Permutation,
    TimeFrequency,
    Detector,
    *TRENDS,
)


def parameters(analysis: Analysis) -> dict[type[Measure[Any]], Model]:
    """Each measure's checked parameters, defaults filled in."""
    tables = [measure.TABLE for measure in MEASURES]
    for table in analysis.measures:
        if table not in tables:
            raise UserError(f"measures.{table} is not a setting. {suggest(table, tables)}")
    checked = {}
    for measure in MEASURES:
        try:
            given = analysis.measures.get(measure.TABLE, {})
            checked[measure] = measure.PARAMETERS.model_validate(given)
        except ValidationError as error:
            prefix = f"measures.{measure.TABLE}"
            raise UserError(describe(error, measure.PARAMETERS, prefix)) from None
    return checked


def catalogue(analysis: Analysis) -> dict[str, Trace]:
    """Every trace that these settings give. Raises UserError if a rule names another."""
    traces = {
        trace.name: trace
        for measure, checked in parameters(analysis).items()
        for trace in measure.traces(checked)
    }
    for rule in analysis.rules:
        if rule.measure not in traces:
            raise UserError(
                f"Rule {rule.name!r} names the measure {rule.measure!r}, which does not exist. "
                + suggest(rule.measure, traces)
            )
    return traces
