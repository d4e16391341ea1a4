"""The reports' templates. Whatever they are given is escaped."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from ictalwatch import __version__
from ictalwatch.reports import charts
from ictalwatch.reports.time_format import duration


@cache
def template(name: str) -> Template:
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
