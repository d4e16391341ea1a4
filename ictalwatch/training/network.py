"""The detector's network in JAX, for fitting. The bedside runs `pipeline.detector.network`.

Arrays are (time, rows, units). A row is one derivation, and the rows may be several patients'.
"""

from collections.abc import Mapping

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ictalwatch.pipeline.detector.network import baseline, layers
from ictalwatch.pipeline.stage import Singles

# For each layer, its weights and its bias.
Parameters = dict[str, tuple[Array, Array]]

# Layers that are added to their input, or that give the score, start small.
_GAINS = {"filters": 1.4, "wave": 1.4, "shape": 1.4, "mix": 1.0, "share": 1.0, "out": 0.2}
_ADDED_GAIN, _FIRST_SCORE = 0.6, -1.0
_TINY = 1e-6


def untrained(rng: np.random.Generator) -> layers.Member:
    member = {}
    for name, (inputs, outputs) in layers.SIZES.items():
        weights = rng.normal(0, _GAINS.get(name, _ADDED_GAIN) / np.sqrt(inputs), (inputs, outputs))
        bias = np.full(outputs, _FIRST_SCORE * (name == "out"))
        member[name] = np.vstack([weights, bias]).astype(np.float32)
    return member


def parameters_of(member: layers.Member) -> Parameters:
    return {name: (jnp.array(array[:-1]), jnp.array(array[-1])) for name, array in member.items()}


def member_of(parameters: Parameters) -> layers.Member:
    return {name: np.vstack(parameters[name]) for name in layers.SIZES}


def log_odds(parameters: Parameters, given: Mapping[str, Array]) -> tuple[Array, Array]:
    """(steps, rows) of the score of each row's whole bed, and of the row's own."""
    usable, related = given["usable"], given["related"]
    steps, rows = usable.shape
    # These two come as `inputs.describe` gives them, with the rows first.
    wave, fixed = given["wave"].reshape(rows, -1, layers.FRAME), given["features"]
    features = jnp.concatenate(
        [fixed.swapaxes(0, 1), _shapes(parameters, wave.swapaxes(0, 1))], axis=2
    )
    learnt, ages = given["learnt"] * usable, _baseline_weights(steps)
    weights = (ages @ learnt)[..., None]
    sums = (ages @ (features * learnt[..., None]).reshape(steps, -1)).reshape(features.shape)
    share = baseline.CHANGE_SCALE * jnp.minimum(weights / baseline.READY, 1)
    inputs = [
        features,
        share * (features - sums / (weights + _TINY)),
        jnp.minimum(weights / baseline.MATURE, 1),
        jnp.broadcast_to(given["near_eyes"][:, None], weights.shape),
    ]
    mix, bias = parameters["mix"]
    h = jax.nn.relu(_dense((mix * given["kept"][:, None], bias), jnp.concatenate(inputs, axis=2)))
    for layer, dilation in enumerate(layers.DILATIONS):
        if layer == layers.BEFORE_SHARING:
            told = _dense(parameters["share"], h)
            flat = (told * usable[..., None]).transpose(1, 0, 2).reshape(rows, -1)
            totals = (related.reshape(-1, rows) @ flat).reshape(-1, rows, steps, told.shape[2])
            counts = (related @ usable.T)[..., None]
            heard = [
                jnp.where(count > 0, total / jnp.maximum(count, 1), told * (relation > 0))
                for relation, (total, count) in enumerate(
                    zip(totals.swapaxes(1, 2), counts.swapaxes(1, 2), strict=True)
                )
            ]
            h += jax.nn.relu(_dense(parameters["relate"], jnp.concatenate([h, *heard], axis=2)))
        h += _causal(parameters[f"context{layer}"], h, layers.CONTEXT_TAPS, dilation)
    own = _dense(parameters["out"], h)[..., 0]
    odds = usable * jnp.exp(jnp.clip(own, -layers.POOLED_WITHIN, layers.POOLED_WITHIN))
    count = usable @ related[0]
    return jnp.log(jnp.where(count > 0, odds @ related[0], 1) / jnp.maximum(count, 1)), own


def _shapes(parameters: Parameters, wave: Array) -> Array:
    filters, bias = parameters["filters"]
    spare = layers.WAVE_TAPS[0] * layers.FRAME - layers.FILTER_TAPS
    uses = [jnp.pad(filters, ((at, spare - at), (0, 0))) for at in layers.filter_offsets()]
    first = jnp.concatenate(uses, axis=1), jnp.tile(bias, len(uses))
    each = first, parameters["wave"], parameters["shape"]
    for layer, taps in zip(each, layers.WAVE_TAPS, strict=True):
        wave = _causal(layer, wave, taps, 1)
    return wave.reshape(-1, layers.FRAMES, *wave.shape[1:]).mean(axis=1)


def _dense(layer: tuple[Array, Array], x: Array) -> Array:
    return (x.reshape(-1, x.shape[2]) @ layer[0] + layer[1]).reshape(*x.shape[:2], -1)


def _causal(layer: tuple[Array, Array], x: Array, taps: int, dilation: int) -> Array:
    padded = jnp.pad(x, (((taps - 1) * dilation, 0), (0, 0), (0, 0)))
    spanned = [padded[tap * dilation :][: len(x)] for tap in range(taps)]
    rectified: Array = jax.nn.relu(_dense(layer, jnp.concatenate(spanned, axis=2)))
    return rectified


def _baseline_weights(steps: int) -> Singles:
    """[t, s]: the weight of step s in the baseline at step t, for a patient admitted at step 0."""
    time = np.arange(steps)
    waits = np.clip(time // 2, baseline.SHORTEST_WAIT, baseline.LONGEST_WAIT)
    age = (time - waits)[:, None] - 1 - time
    return np.where(age >= 0, np.exp(-age / baseline.MEMORY), 0).astype(np.float32)
