"""Fills each update's batch with crops, and keeps track of what the network made of them."""

from collections.abc import Sequence
from enum import Enum, auto

import numpy as np
from numpy.random import Generator

from ictalwatch.pipeline.detector.network import inputs, layers
from ictalwatch.pipeline.stage import Mask, Singles
from ictalwatch.training import augmentation, crops
from ictalwatch.training.crops import Crop
from ictalwatch.training.examples import SIMULATED, Example
from ictalwatch.training.pools import SEIZURES, Pool, Pools
from ictalwatch.training.simulated import FAST_PATTERN

# A batch is in parts of this many rows. Of a larger montage, a crop takes that many derivations.
_ROWS = 18
_SEIZURE, _CALM = Pool.SEIZURE, Pool.OTHER_SITE
# Each part's crops, with the most derivations of each. Both sorts come in every size of montage,
# so that the size says nothing. Rows that are left over get single calm channels.
_PLAN = (
    ((_SEIZURE, 18),),
    ((_SEIZURE, 18),),
    ((_CALM, 18),),
    ((_SEIZURE, 6), (_SEIZURE, 6), (_CALM, 6)),
    (
        *((_SEIZURE, 4), (_CALM, 4), (_CALM, 4)),
        *((Pool.SEIZURE_IN_FEW, 2), (_SEIZURE, 2), (Pool.CALM_IN_TWO, 2)),
    ),
    (
        *((Pool.SEIZURE_IN_FEW, 2), (Pool.SEIZURE_IN_FEW, 2), (_SEIZURE, 2)),
        *((Pool.CALM_IN_TWO, 2), (_CALM, 2), (_CALM, 2)),
        *((_SEIZURE, 1), (_SEIZURE, 1), (_SEIZURE, 1), (_CALM, 1), (_CALM, 1)),
    ),
    (),
)
_PLAN_WITH_RHYTHMS = (*_PLAN[:-1], ((Pool.SIMULATED_RHYTHM, 8), (Pool.SIMULATED_RHYTHM, 8)))
# The pools that take the place of those two, with their shares.
_INSTEAD = {
    _SEIZURE: {_SEIZURE: 0.95, Pool.SIMULATED_SEIZURE: 0.05},
    _CALM: {_CALM: 0.43, Pool.SAME_SITE: 0.35, Pool.SIMULATED_CALM: 0.22},
}
# In one or two derivations, little tells patting or a pattern from a seizure.
_INSTEAD_IN_FEW = _INSTEAD | {_CALM: {_CALM: 0.5, Pool.SAME_SITE: 0.42, Pool.SIMULATED_CALM: 0.08}}
# A crop's weight in the loss, by its number of derivations; 1 for more.
_WEIGHTS = {1: 0.3, 2: 0.8}
_DROPPED_INPUTS = 0.1
_NEW_FOCUS_SHARE = 0.3


class Lookalikes(Enum):
    """How much of what resembles a seizure, and is none, the batches hold."""

    NONE = auto()
    SOME = auto()  # Slowed backgrounds, brief bursts, and seizures that stop.
    RHYTHMS = auto()  # Those, and much more patting and fast ICU patterns.


class Batches:
    def __init__(self, examples: Sequence[Example], lookalikes: Lookalikes, rng: Generator) -> None:
        fast = (SIMULATED, FAST_PATTERN)
        self._lookalikes, self._rng = lookalikes is not Lookalikes.NONE, rng
        self._pools = Pools([e for e in examples if self._lookalikes or (e.set, e.patient) != fast])
        self._plan = _PLAN_WITH_RHYTHMS if lookalikes is Lookalikes.RHYTHMS else _PLAN
        self._relations: dict[Example, Mask] = {}
        self._drawn: list[tuple[int, slice, Crop]] = []

    def draw(self) -> dict[str, Singles]:
        """What `fitting` takes: for each name, an array with the parts along its first axis."""
        self._drawn = []
        for part, plan in enumerate(self._plan):
            wanted, filled = iter(plan), 0
            while filled < _ROWS:
                pool, most = next(wanted, (Pool.CALM_IN_ONE, 1))
                crop = self._crop(pool, min(most, _ROWS - filled))
                self._drawn.append((part, slice(filled, filled + len(crop.rows)), crop))
                filled += len(crop.rows)
        return self._arrays()

    def learn(self, peaks: Singles, focus: Singles) -> None:
        """Take each part's and row's highest false peak, and its mean score in the seizure."""
        for part, rows, crop in self._drawn:
            stretch = crop.stretch
            if stretch.pool not in SEIZURES:
                self._pools.note(stretch, 1 / (1 + np.exp(-float(peaks[part, rows.start]))))
            elif len(crop.rows) == min(len(stretch.focus), _ROWS) and focus[part, rows].any():
                behind = focus[part, rows] - stretch.focus[crop.rows]
                stretch.focus[crop.rows] += _NEW_FOCUS_SHARE * behind

    def _crop(self, pool: Pool, most_rows: int) -> Crop:
        shares = (_INSTEAD if most_rows > 2 else _INSTEAD_IN_FEW).get(pool, {pool: 1.0})
        pool = list(shares)[self._rng.multinomial(1, list(shares.values())).argmax()]
        crop = crops.crop(self._pools.draw(pool, self._rng), most_rows, self._lookalikes, self._rng)
        augmentation.vary(crop, self._pools, self._lookalikes, self._rng)
        return crop

    def _arrays(self) -> dict[str, Singles]:
        def zeros(*shape: int) -> Singles:
            return np.zeros((len(_PLAN), *shape), np.float32)

        by_step = ("usable", "learnt", "seizure", "before", "weight")
        batch = {name: zeros(crops.STEPS, _ROWS) for name in by_step}
        batch |= {"near_eyes": zeros(_ROWS), "share": zeros(_ROWS)}
        batch["related"] = zeros(layers.RELATIONS, _ROWS, _ROWS)
        waves = zeros(_ROWS, len(crops.SAMPLE_TIMES))
        for part, rows, crop in self._drawn:
            example, count = crop.stretch.example, len(crop.rows)
            if example not in self._relations:
                self._relations[example] = layers.relations(example.derivations)
            waves[part, rows] = crop.wave
            for name in by_step:
                batch[name][part, :, rows] = np.atleast_2d(getattr(crop, name)).T
            batch["near_eyes"][part, rows] = example.derivations.near_eyes[crop.rows]
            batch["share"][part, rows] = _WEIGHTS.get(count, 1) / count / _ROWS
            batch["related"][part, :, rows, rows] = self._relations[example][:, crop.rows][
                ..., crop.rows
            ]
        batch["wave"], batch["features"] = map(np.stack, zip(*map(described, waves), strict=True))
        kept = self._rng.random((len(_PLAN), layers.SIZES["mix"][0])) > _DROPPED_INPUTS
        return batch | {"kept": (kept / (1 - _DROPPED_INPUTS)).astype(np.float32)}


def described(wave: Singles) -> tuple[Singles, Singles]:
    """The network's `wave` and `features` for (rows, samples), from a segment's start."""
    rows = len(wave)
    return inputs.describe(
        np.pad(wave, ((0, 0), (inputs.WAVE_PAST, 0))), np.zeros((rows, inputs.LINES), np.float32)
    )
