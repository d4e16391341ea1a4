"""A pipeline's state as bytes: a zip of plain arrays, with no pickle."""

import io
import json
from dataclasses import asdict
from functools import lru_cache
from typing import Any
from zipfile import BadZipFile, ZipFile, ZipInfo

import numpy as np

from ictalwatch.pipeline.core import Pipeline
from ictalwatch.pipeline.episode import Episode
from ictalwatch.pipeline.stage import Stage, State

VERSION = 1
_HEADER = "header"


class UnusableSnapshot(ValueError):
    """The bytes are damaged, from a later release, or for another signal."""


def save(pipeline: Pipeline, *, windows: bool = True) -> bytes:
    """With `windows`, a restored pipeline goes on bit for bit. Without, it goes on after a gap."""
    header = {
        "version": VERSION,
        "fits": _fingerprint(pipeline),
        "windows": windows,
        "episodes": [asdict(episode) for episode in pipeline.open_episodes],
    }
    arrays: dict[str, Any] = {_HEADER: np.frombuffer(json.dumps(header).encode(), np.uint8)}
    for owner, stage in pipeline.stages().items():
        for name, array in stage.save(windows).items():
            arrays[_key(owner) + name] = array
    buffer = io.BytesIO()
    # As `np.savez` would, in a third of the time: a bed does this on the analysis thread.
    with ZipFile(buffer, "w") as archive:
        for name, array in arrays.items():
            content = _npy_header(array.dtype.str, array.shape) + array.tobytes()
            archive.writestr(ZipInfo(f"{name}.npy"), content)
    return buffer.getvalue()


def restore(pipeline: Pipeline, snapshot: bytes) -> None:
    """Load into a new pipeline. Its rules may differ. A measure whose settings do starts afresh."""
    try:
        with np.load(io.BytesIO(snapshot), allow_pickle=False) as archive:
            arrays = dict(archive)
        header = json.loads(arrays.pop(_HEADER).tobytes())
    except (BadZipFile, EOFError, KeyError, OSError, ValueError) as error:
        raise UnusableSnapshot("the saved state is damaged") from error
    if header["version"] > VERSION:
        raise UnusableSnapshot("the saved state is from a later release")
    changed = _changed(header["fits"], _fingerprint(pipeline))
    if changed & {"channels", "rate"}:
        raise UnusableSnapshot("the channels or the rate have changed")
    if "filters" in changed:
        changed |= pipeline.measures.keys() - {pipeline.detector.TABLE}  # It has its own.
    afresh: list[Stage] = [
        watch for watch in pipeline.rules if pipeline.tables.get(watch.rule.measure) in changed
    ]
    for table in changed & pipeline.measures.keys():
        afresh += pipeline.measures[table].family("").values()
    for owner, stage in pipeline.stages().items():
        prefix = _key(owner)
        state = {key.removeprefix(prefix): arrays[key] for key in arrays if key.startswith(prefix)}
        if stage not in afresh and _fits(stage, state):
            stage.load(state)
    pipeline.adopt(
        Episode(**fields | {"channels": tuple(fields["channels"])}) for fields in header["episodes"]
    )
    if not header["windows"] or "filters" in changed:
        pipeline.start_segment(pipeline.now)


def _fits(stage: Stage, state: State) -> bool:
    """A later release may make other derivations of the same channels. An empty list may grow."""
    ours = (
        (np.shape(getattr(stage, name)), state[name].shape)
        for name in stage.LASTING
        if name in state
    )
    return all(shape == saved or shape[:1] == (0,) for shape, saved in ours)


def _changed(saved: dict[str, Any], present: dict[str, Any]) -> set[str]:
    """A later release may know more measures, and more parameters, than the snapshot does."""
    return {
        key
        for key, value in present.items()
        if key in saved and value != (value | saved[key] if isinstance(value, dict) else saved[key])
    }


@lru_cache(maxsize=256)
def _npy_header(dtype: str, shape: tuple[int, ...]) -> bytes:
    buffer = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        buffer, {"descr": dtype, "fortran_order": False, "shape": shape}
    )
    return buffer.getvalue()


def _key(owner: str) -> str:
    # Owners' names hold users' text, which must not become a path inside the zip.
    return owner.encode().hex() + "."


def _fingerprint(pipeline: Pipeline) -> dict[str, Any]:
    return {
        "channels": [channel.name for channel in pipeline.channels],
        "rate": pipeline.rate,
        "filters": pipeline.analysis.filters.model_dump(mode="json"),
        **{
            table: measure.parameters.model_dump(mode="json")
            for table, measure in pipeline.measures.items()
        },
    }
