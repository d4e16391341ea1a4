"""Every named number between the amplifier and the likelihood, for a model's version to cover."""

from importlib import import_module

import numpy as np

# Within `ictalwatch.pipeline`.
MODULES = (
    *("conditioning.resampler", "conditioning.filters", "conditioning.quality"),
    *("detector.derivations", "detector.steps", "detector.scorer", "detector.evidence"),
    *("detector.spike_wave", "detector.descriptors", "detector.similarity", "detector.lesson"),
    *("detector.network.inputs", "detector.network.layers", "detector.network.baseline"),
    *("detector.network.field", "detector.teaching", "detector.lost_samples"),
)


def constants() -> str:
    """The same text on every machine."""
    values = {
        text
        for name in MODULES
        for key, value in vars(import_module(f"ictalwatch.pipeline.{name}")).items()
        if key.isupper() and (text := _text(key, value))
    }
    return "\n".join(sorted(values))


def _text(name: str, value: object) -> str:
    if not isinstance(value, int | float | tuple | dict | np.ndarray):
        return ""
    numbers = np.array(list(value.values()) if isinstance(value, dict) else value)
    if numbers.dtype.kind not in "biuf":
        return f"{name} {value}"
    # A few digits of a weighted sum, because the last bits of a sine differ between machines.
    total = np.abs(numbers.ravel() + 0.1, dtype=float) @ np.sqrt(np.arange(1, numbers.size + 1))
    return f"{name} {total:.6g}"
