"""The measures that other packages install, in the form that the pipeline knows."""

import json
import re
from collections.abc import Collection, Mapping
from functools import cache
from typing import Any, ClassVar

import numpy as np
from pydantic import ConfigDict

from ictalwatch.contract.analysis import HOP, RATE
from ictalwatch.contract.base import Model
from ictalwatch.contract.validation import suggest
from ictalwatch.errors import UserError
from ictalwatch.pipeline.measures.base import Hops, Layout, Measure, Trace
from ictalwatch.pipeline.stage import Floats
from ictalwatch.plugins.installed import describe, installed
from ictalwatch.plugins.messages import Description, Plugin
from ictalwatch.plugins.runner import Runner

# It becomes a column's name, and a key in the settings.
_NAME = re.compile(r"[a-z][a-z0-9_]{0,39}")
# The archive keeps single precision, and the CSV has room for no more digits.
_LARGEST = 1e12


class Parameters(Model):
    """The others are the plugin's own."""

    model_config = ConfigDict(extra="allow")

    enabled: bool = True


class External(Measure[Parameters]):
    PARAMETERS = Parameters
    PLUGIN: ClassVar[Plugin]
    DESCRIPTION: ClassVar[Description]

    def __init__(self, layout: Layout, parameters: Parameters) -> None:
        super().__init__(layout, parameters)
        own = json.dumps(parameters.model_dump(mode="json", exclude={"enabled"}), sort_keys=True)
        names = tuple(channel.name for channel in layout.eeg)
        self._runner = Runner(self.PLUGIN._replace(settings=own), names)

    @classmethod
    def traces(cls, parameters: Parameters) -> list[Trace]:
        known = cls.DESCRIPTION
        label = known.label or cls.TABLE
        return [Trace(cls.TABLE, label, known.unit, known.window / RATE, *known.axis)]

    @property
    def past(self) -> int:
        return max(self._runner.window - HOP, 0)

    @property
    def failure(self) -> str | None:
        return self._runner.failure

    def push(self, hops: Hops) -> Mapping[str, Floats]:
        """Like ours, it is undefined wherever its window lacks a sample."""
        values, window = np.full(hops.faults.shape, np.nan), self._runner.window
        # The hops whose windows would reach back before the segment are left out.
        early = max(0, -(-window // HOP) - 1 - hops.first)
        if window and early < len(hops.times):
            start = self.past + (early + 1) * HOP - window
            signal = np.nan_to_num(hops.bridged.with_past(self.past)[:, start:])
            given = self._runner.run(signal, HOP, hops.times[early:])
            missing = np.isnan(hops.filtered.with_past(self.past)[:, start:])
            so_far = np.pad(missing.cumsum(axis=1), ((0, 0), (1, 0)))
            whole = so_far[:, window::HOP] == so_far[:, :-window:HOP]
            values[:, early:] = np.where(whole & (np.abs(given) < _LARGEST), given, np.nan)
        return {self.TABLE: values}

    @property
    def version(self) -> str:
        return self._runner.version

    def explain(self, trace: str, onset: float, raised: float) -> dict[str, Any]:
        return {"measure_version": self.version} if trace == self.TABLE else {}


def usable_plugins(taken: Collection[str]) -> tuple[list[Plugin], list[str]]:
    """The installed measures whose names can be used, and a sentence on each of the others."""
    usable: dict[str, Plugin] = {}
    refusals = []
    for plugin in installed("measure"):
        if plugin.name in taken or plugin.name in usable:
            flaw = "its name is taken"
        elif not _NAME.fullmatch(plugin.name):
            flaw = "its name must be a letter, then up to 39 letters, digits or underscores"
        else:
            usable[plugin.name] = plugin
            continue
        refusals.append(f"The measure {plugin.name} of {plugin.package} is not used: {flaw}.")
    return list(usable.values()), refusals


def measures_of(settings: Mapping[Plugin, Parameters]) -> dict[type[Measure[Any]], Model]:
    """Those that are enabled. One that cannot be loaded stays, so that rules may still name it."""
    enabled = [plugin for plugin in settings if settings[plugin].enabled]
    measures: dict[type[Measure[Any]], Model] = {}
    for plugin, found in zip(enabled, describe(enabled), strict=True):
        known = found if isinstance(found, Description) else Description(RATE, "")
        for key in settings[plugin].model_extra or ():
            if known.settings is not None and key not in known.settings:
                hint = suggest(key, ("enabled", *known.settings))
                raise UserError(f"measures.{plugin.name}.{key} is not a setting. {hint}")
        measures[_class_for(plugin, known)] = settings[plugin]
    return measures


@cache
def _class_for(plugin: Plugin, description: Description) -> type[External]:
    attributes = {"TABLE": plugin.name, "PLUGIN": plugin, "DESCRIPTION": description}
    return type(plugin.name, (External,), attributes)
