"""A network's layers, and the two compiled calls that run a few networks over some steps.

Arrays are (derivations, time, units). `memory` holds, one layer after another, the rows of earlier
time that each still needs. Loops go through pointers, since slices would cost more than the sums.
A pointer is only ever taken to an argument, which keeps its array alive.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ictalwatch.entropy._native import kernel, pointer, variable
from ictalwatch.pipeline.detector.derivations import Derivations
from ictalwatch.pipeline.detector.network import inputs
from ictalwatch.pipeline.detector.network.affine import affine, copy, packed
from ictalwatch.pipeline.stage import Counts, Floats, Mask, Singles

# The waveform is read in this many frames a step. The first layer has filters of this many taps,
# and applies them at every other sample.
FRAMES = 5
FRAME = inputs.WAVE_SAMPLES // FRAMES
FILTER_TAPS, _FILTERS = 12, 16
# Frames that each layer on the waveform spans, the first one too.
WAVE_TAPS = (3, 2, 4)
_WAVE_UNITS = 24
SHAPES = 32  # Learnt features of a step's waveform.
_FIXED, _COUNT = inputs.FEATURES, inputs.FEATURES + SHAPES
_UNITS, _SHARED = 40, 16
# Each context layer reads three steps, this far apart. Together they span 14 s.
CONTEXT_TAPS, DILATIONS = 3, (1, 2, 4, 8)
# Derivations hear of each other after this many of them.
BEFORE_SHARING = 2
# The whole head, the neighbours that share no electrode, and the mirror derivation.
RELATIONS = 3
# Scores are pooled within this bound, so that none overflows.
POOLED_WITHIN = 20.0
# The members' mean may lie this far above the veto's score, in log-odds.
VETO_MARGIN = 1.0

# Each layer's inputs and outputs. Its array has one more row, which is the bias.
SIZES = {
    "filters": (FILTER_TAPS, _FILTERS),
    "wave": (WAVE_TAPS[1] * FRAME // 2 * _FILTERS, _WAVE_UNITS),
    "shape": (WAVE_TAPS[2] * _WAVE_UNITS, SHAPES),
    # Features, their changes, the baseline's maturity, and whether the eyes are near.
    "mix": (2 * _COUNT + 2, _UNITS),
    **{f"context{k}": (CONTEXT_TAPS * _UNITS, _UNITS) for k in range(len(DILATIONS))},
    "share": (_UNITS, _SHARED),
    "relate": (_UNITS + RELATIONS * _SHARED, _UNITS),
    "out": (_UNITS, 1),
}
_WAVE_MEMORY = sum(
    (taps - 1) * width
    for taps, width in zip(WAVE_TAPS, (FRAME, FRAME // 2 * _FILTERS, _WAVE_UNITS), strict=True)
)
MEMORY = _WAVE_MEMORY + (CONTEXT_TAPS - 1) * sum(DILATIONS) * _UNITS
# Places in SIZES.
_MIX, _CONTEXT, _SHARE, _RELATE, _OUT = 3, 4, *range(len(SIZES) - 3, len(SIZES))

Member = Mapping[str, Singles]
Weights = tuple[Singles, ...]


def filter_offsets() -> range:
    """Where each use of the filters begins, within the frames that the first layer spans."""
    last = WAVE_TAPS[0] * FRAME - FILTER_TAPS
    return range(last - FRAME + 2, last + 1, 2)


def compiled(members: Sequence[Member]) -> Weights:
    """Each layer of every member, in the order of SIZES, as `shapes` and `scores` take them."""
    spread = [{**one, "filters": _at_every_offset(one["filters"])} for one in members]
    return tuple(np.array([packed(one[name]) for one in spread]) for name in SIZES)


def _at_every_offset(filters: Singles) -> Singles:
    spanned = WAVE_TAPS[0] * FRAME
    first = np.zeros((spanned + 1, len(filter_offsets()), _FILTERS), np.float32)
    for use, offset in enumerate(filter_offsets()):
        first[offset : offset + FILTER_TAPS, use], first[-1, use] = filters[:-1], filters[-1]
    return first.reshape(spanned + 1, -1)


def relations(derivations: Derivations) -> Mask:
    """[relation, d, e]: whether derivation d hears of e in that way."""
    rows = np.arange(len(derivations))
    free = (derivations.neighbours[..., None] == rows).any(axis=2).all(axis=1)
    return np.array([np.ones_like(free), free, derivations.mirror[:, None] == rows])


@kernel
def shapes(scaled: Singles, fixed: Singles, weights: Weights, memories: Singles) -> Singles:
    """(derivations, steps, features): the `fixed` ones, then what each member sees in the wave."""
    rows, steps = scaled.shape[:2]
    out = np.empty((rows, steps, _FIXED + len(memories) * SHAPES), np.float32)
    _copy_fixed(fixed, out)
    for member, memory in enumerate(memories):
        x, at = scaled.reshape(rows, steps * FRAMES, FRAME), variable(0)
        for layer, taps in enumerate(WAVE_TAPS):
            x, at = _causal(x, weights[layer][member], taps, variable(1), memory, at, variable(0))
        _average_frames(x, out, _FIXED + member * SHAPES)
    return out


@kernel
def scores(
    features: Singles,
    changes: Singles,
    maturity: Singles,
    near_eyes: Mask,
    usable: Mask,
    related: Mask,
    weights: Weights,
    memories: Singles,
    scored: int,
) -> Floats:
    """(members, derivations, steps) of log-odds, after `scored` earlier steps."""
    rows, steps = usable.shape
    out = np.empty((len(memories), rows, steps))
    given = np.empty((rows, steps, 2 * _COUNT + 2), np.float32)
    for member, memory in enumerate(memories):
        _gather_inputs(features, changes, _FIXED + member * SHAPES, maturity, near_eyes, given)
        h, at = _dense(given, weights[_MIX][member], 0.0), variable(_WAVE_MEMORY)
        for layer, dilation in enumerate(DILATIONS):
            if layer == BEFORE_SHARING:
                heard = np.zeros((rows, steps, _UNITS + RELATIONS * _SHARED), np.float32)
                _hear(h, _dense(h, weights[_SHARE][member], -np.inf), usable, related, heard)
                _add_to(h, _dense(heard, weights[_RELATE][member], 0.0))
            own, taps = weights[_CONTEXT + layer][member], variable(CONTEXT_TAPS)
            context, at = _causal(h, own, taps, dilation, memory, at, scored)
            _add_to(h, context)
        _pool(_dense(h, weights[_OUT][member], -np.inf), usable, out[member])
    return out


@kernel
def _copy_fixed(fixed: Singles, out: Singles) -> None:
    for at in range(out.shape[0] * out.shape[1]):
        copy(pointer(out, at * out.shape[2]), pointer(fixed, at * _FIXED), _FIXED)


@kernel
def _add_to(target: Singles, source: Singles) -> None:
    into, some = pointer(target, 0), pointer(source, 0)
    for k in range(target.size):
        into[k] += some[k]


@kernel
def _average_frames(x: Singles, out: Singles, first: int) -> None:
    for at in range(out.shape[0] * out.shape[1]):
        mean, frames = pointer(out, at * out.shape[2] + first), pointer(x, at * FRAMES * SHAPES)
        for k in range(x.shape[2]):
            total = np.float32(0)
            for frame in range(FRAMES):
                total += frames[frame * SHAPES + k]
            mean[k] = total * np.float32(1 / FRAMES)


@kernel
def _gather_inputs(
    features: Singles,
    changes: Singles,
    first: int,
    maturity: Singles,
    near_eyes: Mask,
    out: Singles,
) -> None:
    rows, steps, width = features.shape
    for at in range(rows * steps):
        into = pointer(out, at * out.shape[2])
        copy(into, pointer(features, at * width), _FIXED)
        copy(pointer(into, _FIXED), pointer(features, at * width + first), SHAPES)
        copy(pointer(into, _COUNT), pointer(changes, at * width), _FIXED)
        copy(pointer(into, _COUNT + _FIXED), pointer(changes, at * width + first), SHAPES)
        into[2 * _COUNT], into[2 * _COUNT + 1] = pointer(maturity, at)[0], near_eyes[at // steps]


@kernel
def _dense(x: Singles, weights: Singles, floor: float) -> Singles:
    rows, length, width = x.shape
    out: Singles = affine(x.ravel(), np.arange(0, x.size, width), weights, floor)
    return out.reshape(rows, length, weights.shape[1])


@kernel
def _causal(
    x: Singles, weights: Singles, taps: int, dilation: int, memory: Singles, at: int, scored: int
) -> tuple[Singles, int]:
    """A rectified convolution over time, and where the next layer's memory begins."""
    rows, length, width = x.shape
    past = (taps - 1) * dilation * width
    starts = np.empty(rows * length, np.int64)
    spanned = np.empty(x.size * taps if dilation > 1 else x.size + rows * past, np.float32)
    if dilation == 1:
        _lay_out(x, taps, memory, at, spanned, starts)
    else:
        _lay_out_apart(x, taps, dilation, memory, at, scored, spanned, starts)
    out = affine(spanned, starts, weights, 0.0)
    return out.reshape(rows, length, weights.shape[1]), at + past


@kernel
def _lay_out(x: Singles, taps: int, memory: Singles, at: int, out: Singles, starts: Counts) -> None:
    """Joins each row to its past, and renews `memory`. An output reads on from its `starts`."""
    rows, length, width = x.shape
    past, new = (taps - 1) * width, length * width
    for row in range(rows):
        older, joined = (
            pointer(memory, row * memory.shape[1] + at),
            pointer(out, row * (past + new)),
        )
        copy(joined, older, past)
        copy(pointer(joined, past), pointer(x, row * new), new)
        copy(older, pointer(joined, new), past)
        for time in range(length):
            starts[row * length + time] = row * (past + new) + time * width


@kernel
def _lay_out_apart(
    x: Singles,
    taps: int,
    dilation: int,
    memory: Singles,
    at: int,
    scored: int,
    out: Singles,
    starts: Counts,
) -> None:
    """The same for inputs that lie apart. Their past is long, so it is kept as a ring."""
    rows, length, width = x.shape
    slots = (taps - 1) * dilation
    for time in range(length):
        for tap in range(taps - 1):
            slot = at + (scored + time + tap * dilation) % slots * width
            for row in range(rows):
                into = pointer(out, ((row * length + time) * taps + tap) * width)
                copy(into, pointer(memory, row * memory.shape[1] + slot), width)
        oldest = at + (scored + time) % slots * width
        for row in range(rows):
            place = row * length + time
            starts[place], newest = place * taps * width, pointer(x, place * width)
            copy(pointer(out, starts[place] + (taps - 1) * width), newest, width)
            copy(pointer(memory, row * memory.shape[1] + oldest), newest, width)


@kernel
def _hear(h: Singles, told: Singles, usable: Mask, related: Mask, out: Singles) -> None:
    """`h`, then the mean of what each relation's usable members tell: one's own if it has none."""
    rows, steps, width = out.shape
    for step in range(steps):
        for row in range(rows):
            at = row * steps + step
            copy(pointer(out, at * width), pointer(h, at * _UNITS), _UNITS)
            for relation in range(RELATIONS):
                mean, count = pointer(out, at * width + _UNITS + relation * _SHARED), 0
                if relation == 0 and row > 0:  # The head is the same for all.
                    copy(mean, pointer(out, step * width + _UNITS), _SHARED)
                    continue
                for other in range(rows):
                    if related[relation, row, other] and usable[other, step]:
                        count += 1
                        theirs = pointer(told, (other * steps + step) * _SHARED)
                        for k in range(told.shape[2]):
                            mean[k] += theirs[k]
                for k in range(told.shape[2] if count else 0):
                    mean[k] /= np.float32(count)
                if relation and not count:
                    copy(mean, pointer(told, at * _SHARED), _SHARED)


@kernel
def _pool(own: Singles, usable: Mask, out: Floats) -> None:
    """The bed's odds are the mean of its derivations' odds, and no derivation's are higher."""
    for step in range(usable.shape[1]):
        odds, count = 0.0, 0
        for row in range(len(own)):
            own[row, step, 0] = min(max(own[row, step, 0], -POOLED_WITHIN), POOLED_WITHIN)
            if usable[row, step]:
                odds += np.exp(np.float64(own[row, step, 0]))
                count += 1
        bed = np.log(odds / count) if count else -POOLED_WITHIN
        for row in range(len(own)):
            out[row, step] = min(own[row, step, 0], bed)
