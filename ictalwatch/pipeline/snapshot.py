"""A pipeline's state as bytes: a zip of plain arrays, with no pickle."""

import io
import json
from dataclasses import asdict
from typing import Any
from zipfile import BadZipFile

import numpy as np

from ictalwatch.pipeline.core import Pipeline
from ictalwatch.pipeline.episode import Episode
from ictalwatch.pipeline.measures import parameters

VERSION = 1
_HEADER = "header"


class UnusableSnapshot(ValueError):
    """The bytes are damaged, from a later release, or for another signal or other parameters."""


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
    np.savez(buffer, **arrays)
    return buffer.getvalue()


def restore(pipeline: Pipeline, snapshot: bytes) -> None:
    """Load into a new pipeline. Its rules may differ from the saved ones; nothing else may."""
    try:
        with np.load(io.BytesIO(snapshot), allow_pickle=False) as archive:
            arrays = dict(archive)
        header = json.loads(arrays.pop(_HEADER).tobytes())
    except (BadZipFile, EOFError, KeyError, OSError, ValueError) as error:
        raise UnusableSnapshot("the saved state is damaged") from error
    if header["version"] > VERSION:
        raise UnusableSnapshot("the saved state is from a later release")
    # A later release may know more measures than the snapshot does.
    fits = _fingerprint(pipeline)
    if any(fits.get(key, saved) != saved for key, saved in header["fits"].items()):
        raise UnusableSnapshot("the channels or the analysis settings have changed")
    for owner, stage in pipeline.stages().items():
        prefix = _key(owner)
        stage.load({key[len(prefix) :]: arrays[key] for key in arrays if key.startswith(prefix)})
    pipeline.adopt(
        Episode(**fields | {"channels": tuple(fields["channels"])}) for fields in header["episodes"]
    )
    if not header["windows"]:
        pipeline.start_segment(pipeline.now)


def _key(owner: str) -> str:
    # Owners' names hold users' text, which must not become a path inside the zip.
    return owner.encode().hex() + "."


def _fingerprint(pipeline: Pipeline) -> dict[str, Any]:
    return {
        "channels": [channel.name for channel in pipeline.channels],
        "rate": pipeline.rate,
        "filters": pipeline.analysis.filters.model_dump(mode="json"),
        **{
            measure.TABLE: checked.model_dump(mode="json")
            for measure, checked in parameters(pipeline.analysis).items()
        },
    }
