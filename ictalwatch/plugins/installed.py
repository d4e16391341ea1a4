"""Finds the measures and scorers that packages have installed, and learns what each is."""

import sys
from collections.abc import Sequence
from functools import cache
from importlib.metadata import entry_points

from ictalwatch.plugins.messages import Description, Failure, Kind, Plugin
from ictalwatch.plugins.process import Process

_descriptions: dict[Plugin, Description | str] = {}


def installed(kind: Kind) -> tuple[Plugin, ...]:
    """In order of name. Nothing is imported."""
    return _listed(kind, tuple(sys.path))


@cache
def _listed(kind: Kind, _path: tuple[str, ...]) -> tuple[Plugin, ...]:
    found = {
        Plugin(
            kind,
            one.name.lower().replace("-", "_"),  # As the settings' keys are spelt.
            one.value,
            f"{one.dist.name} {one.dist.version}" if one.dist else "",
        )
        for one in entry_points(group=f"ictalwatch.{kind}s")
    }
    return tuple(sorted(found))


def describe(plugins: Sequence[Plugin]) -> list[Description | str]:
    """Each one's description, or why it has none. Each is asked once, and all at the same time."""
    asking = {}
    for plugin in set(plugins) - _descriptions.keys():
        try:
            asking[plugin] = Process(plugin, "describe")
        except Failure as failure:
            _descriptions[plugin] = str(failure)
    for plugin, process in asking.items():
        try:
            _descriptions[plugin] = process.description()
        except Failure as failure:
            _descriptions[plugin] = str(failure)
    return [_descriptions[plugin] for plugin in plugins]
