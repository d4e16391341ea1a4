"""The reports' templates. Whatever they are given is escaped."""

from functools import cache
from typing import TYPE_CHECKING

from ictalwatch import __version__
from ictalwatch.reports import charts
from ictalwatch.reports.time_format import duration

if TYPE_CHECKING:
    from jinja2 import Template


@cache
def template(name: str) -> "Template":
    from jinja2 import Environment, PackageLoader, StrictUndefined  # Late: few starts need it.

    environment = Environment(
        loader=PackageLoader("ictalwatch.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["duration"] = duration
    environment.globals.update(version=__version__, width=charts.WIDTH, height=charts.HEIGHT)
    return environment.get_template(name)
