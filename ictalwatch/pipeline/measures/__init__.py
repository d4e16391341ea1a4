"""The measures, a file each. To add one, write its file and name its class in MEASURES.

Those of installed packages follow ours.
"""

from typing import Any

from pydantic import ValidationError

from ictalwatch.contract.analysis import Analysis
from ictalwatch.contract.base import Model
from ictalwatch.contract.validation import describe, suggest
from ictalwatch.errors import UserError
from ictalwatch.pipeline.measures import external
from ictalwatch.pipeline.measures.approximate import Approximate
from ictalwatch.pipeline.measures.base import Measure, Parameters, Trace
from ictalwatch.pipeline.measures.likelihood import Detector
from ictalwatch.pipeline.measures.permutation import Permutation
from ictalwatch.pipeline.measures.time_frequency import TimeFrequency
from ictalwatch.pipeline.measures.trends import TRENDS
from ictalwatch.pipeline.measures.trends.extras import SPECTRA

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
    ours = _ours(analysis)
    plugins, _ = external.usable_plugins(_names(ours))
    tables = [*(measure.TABLE for measure in MEASURES), *(plugin.name for plugin in plugins)]
    for table in analysis.measures:
        if table not in tables:
            raise UserError(f"measures.{table} is not a setting. {suggest(table, tables)}")
    theirs = {one: _checked(analysis, one.name, external.Parameters) for one in plugins}
    return ours | external.measures_of(theirs)


def refused(analysis: Analysis) -> list[str]:
    """A sentence on each installed measure that cannot be used under its name."""
    return external.usable_plugins(_names(_ours(analysis)))[1]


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


def _ours(analysis: Analysis) -> dict[type[Measure[Any]], Model]:
    return {one: _checked(analysis, one.TABLE, one.PARAMETERS) for one in MEASURES}


def _checked(analysis: Analysis, table: str, model: type[Parameters]) -> Parameters:
    try:
        return model.model_validate(analysis.measures.get(table, {}))
    except ValidationError as error:
        raise UserError(describe(error, model, f"measures.{table}")) from None


def _names(ours: dict[type[Measure[Any]], Model]) -> set[str]:
    traces = (trace.name for one, checked in ours.items() for trace in one.traces(checked))
    return {"time", "channel", *SPECTRA, *(one.TABLE for one in ours), *traces}
