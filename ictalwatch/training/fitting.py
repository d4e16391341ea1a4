"""Fits one network, on the processor."""

from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from ictalwatch.pipeline.detector.network.layers import Member
from ictalwatch.training import network
from ictalwatch.training.batches import Batches
from ictalwatch.training.network import Parameters

_RATE, _RESUMED_RATE, _DECAY = 0.01, 0.006, 0.1
# Fine-tuning moves slowly, and its weights decay towards those that it began with.
_TUNING_RATE, _TUNING_DECAY = 0.002, 5.0
_WARMING_SHARE, _LAST_RATE_SHARE = 0.05, 0.02
# Besides each step, the loss judges the peaks of a running mean like the detector's evidence.
_PEAK_WEIGHT, _PEAK_MEMORY, _CALM_SCORE, _NO_PEAK = 0.25, 5, -4.0, -20.0
_FEWEST_SEIZURE_STEPS = 7


def fit(
    batches: Batches,
    steps: int,
    rng: np.random.Generator,
    start: Member | None,
    tuning: bool,
    on_step: Callable[[int], object],
) -> Member:
    """With `start`, that network is trained further, or with `tuning` only fine-tuned."""
    rate = _TUNING_RATE if tuning else _RESUMED_RATE if start else _RATE
    decay = _TUNING_DECAY if tuning else _DECAY
    first = network.parameters_of(start or network.untrained(rng))
    zeros = jax.tree.map(jnp.zeros_like, first)
    anchor, moving = (first, zeros) if tuning else (zeros, first)
    state = _optimiser(rate, decay).init(moving)
    warming = max(round(_WARMING_SHARE * steps), 1)
    schedule = optax.warmup_cosine_decay_schedule(
        0, rate, warming, steps + 1, _LAST_RATE_SHARE * rate
    )
    for step, now in enumerate(np.asarray(schedule(np.arange(1, steps + 1)))):
        moving, state, peaks, focus = _update(anchor, moving, state, batches.draw(), now, decay)
        batches.learn(np.asarray(peaks), np.asarray(focus))
        on_step(step + 1)
    return network.member_of(jax.tree.map(jnp.add, anchor, moving))


def _optimiser(rate: float | Array, decay: float | Array) -> Any:
    return optax.chain(optax.clip_by_global_norm(1.0), optax.contrib.muon(rate, weight_decay=decay))


@jax.jit
def _update(
    anchor: Parameters, moving: Parameters, state: Any, batch: Any, rate: Array, decay: Array
) -> tuple[Parameters, Any, Array, Array]:
    parameters = jax.tree.map(jnp.add, anchor, moving)

    # A part at a time, which stays in the processor's cache.
    def add_part(total: Parameters, part: Mapping[str, Array]) -> tuple[Parameters, Any]:
        slopes, seen = jax.grad(_loss, has_aux=True)(parameters, part)
        return jax.tree.map(jnp.add, total, slopes), seen

    slopes, (peaks, focus) = jax.lax.scan(add_part, jax.tree.map(jnp.zeros_like, moving), batch)
    changes, state = _optimiser(rate, decay).update(slopes, state, moving)
    return optax.apply_updates(moving, changes), state, peaks, focus


def _loss(parameters: Parameters, part: Mapping[str, Array]) -> tuple[Array, tuple[Array, Array]]:
    """Also gives each row's highest false peak, and its own mean score during the seizure."""
    scores, own = network.log_odds(parameters, part)
    seizure = part["seizure"]
    weight = part["weight"] * (part["usable"] @ part["related"][0] > 0)
    by_step = (weight * optax.sigmoid_binary_cross_entropy(scores, seizure)).mean(axis=0)
    since = np.subtract.outer(*[np.arange(len(scores))] * 2)
    running = (since >= 0) * (1 - 1 / _PEAK_MEMORY) ** np.abs(since) / _PEAK_MEMORY
    evidence = running @ (scores - _CALM_SCORE) + _CALM_SCORE
    during = (weight > 0) * seizure
    false_peak = jnp.where((weight > 0) * part["before"], evidence, _NO_PEAK).max(axis=0)
    true_peak = jnp.where(during, evidence, _NO_PEAK).max(axis=0)
    missed = jax.nn.softplus(-true_peak) * (during.sum(axis=0) >= _FEWEST_SEIZURE_STEPS)
    losses = by_step + _PEAK_WEIGHT * (jax.nn.softplus(false_peak) + missed)
    focus = (own * during).sum(axis=0) / (during.sum(axis=0) + 1)
    return (losses * part["share"]).sum(), (false_peak, focus)
