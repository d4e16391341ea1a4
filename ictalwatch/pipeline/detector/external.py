"""Other people's models, installed or in an ONNX file, in the form that the detector knows."""

import json
from collections.abc import Mapping
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np

from ictalwatch.contract.validation import suggest
from ictalwatch.errors import UserError
from ictalwatch.extras import require
from ictalwatch.pipeline import model_files
from ictalwatch.pipeline.detector.constants import constants
from ictalwatch.pipeline.detector.derivations import Derivations
from ictalwatch.pipeline.detector.scorer import Scorer
from ictalwatch.pipeline.detector.steps import STEP_SAMPLES, Steps
from ictalwatch.pipeline.stage import Floats
from ictalwatch.plugins.installed import describe, installed
from ictalwatch.plugins.messages import Description, Plugin
from ictalwatch.plugins.runner import Runner

_LARGEST_ONNX = 1 << 28
# Far beyond what counts, and finite, for the explanations.
_LARGEST_SCORE = 50.0


class ExternalModel:
    def __init__(self, plugin: Plugin, title: str) -> None:
        (found,) = describe([plugin._replace(settings="{}")])
        if not isinstance(found, Description):
            raise UserError(f"Cannot use {title}: it {found}. See docs/extending.md.")
        for key in json.loads(plugin.settings):
            if found.settings is not None and key not in found.settings:
                raise UserError(f"{key} is no setting of {title}. {suggest(key, found.settings)}")
        self._plugin = plugin
        digest = sha256(f"{found.version}{plugin.settings}{constants()}".encode()).hexdigest()
        self.version = f"{found.version.rpartition('-')[0]}-{digest[:12]}"

    def scorer(self, derivations: Derivations) -> Scorer:
        return ExternalScorer(derivations, self._plugin)


class ExternalScorer(Scorer):
    TRANSIENT = ("_past",)

    def __init__(self, derivations: Derivations, plugin: Plugin) -> None:
        super().__init__(derivations)
        self._runner = Runner(plugin, tuple(derivations.names))
        self.reset()

    @property
    def failure(self) -> str | None:
        return self._runner.failure

    def reset(self) -> None:
        self._past: Floats = np.empty((len(self.derivations), 0))

    def score(self, steps: Steps) -> Floats:
        """NaN until a window is full, and from the step at which the model fails."""
        window, scores = self._runner.window, np.full(steps.usable.shape, np.nan)
        if not window:
            return scores
        signal, before = np.hstack([self._past, steps.signal]), self._past.shape[1]
        self._past = signal[:, -window:].copy()
        early = max(0, -((before - window) // STEP_SAMPLES) - 1)
        if early < len(steps.times):
            start = before + (early + 1) * STEP_SAMPLES - window
            scores[:, early:] = self._runner.run(
                signal[:, start:], STEP_SAMPLES, steps.times[early:], steps.usable[:, early:]
            )
        return scores.clip(-_LARGEST_SCORE, _LARGEST_SCORE)


def installed_scorer(name: str, settings: Mapping[str, Any]) -> ExternalModel:
    known = [plugin.name for plugin in installed("scorer")]
    found = [one for one in installed("scorer") if one.name == name.lower().replace("-", "_")]
    if not found:
        hint = suggest(name, known) if known else "Install its package beside ictalwatch."
        raise UserError(f"No scorer named {name!r} is installed. {hint}")
    if len(found) > 1:
        packages = " and ".join(one.package for one in found)
        raise UserError(f"{packages} each have a scorer {name!r}. Uninstall one.")
    own = json.dumps(settings, sort_keys=True, default=str)
    return ExternalModel(found[0]._replace(settings=own), f"the scorer {name}")


def onnx_model(file: Path) -> ExternalModel:
    """Raises OSError if it cannot be read."""
    require("onnxruntime", extra="onnx")
    content = model_files.content(file, _LARGEST_ONNX)
    return ExternalModel(Plugin("onnx", file.name, content), f"the detector model {file}")
