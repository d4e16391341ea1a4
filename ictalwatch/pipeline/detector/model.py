"""Opens a model file, which is a zip of plain arrays with a format number."""

import io
from collections.abc import Callable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from ictalwatch.errors import UserError
from ictalwatch.pipeline import model_files
from ictalwatch.pipeline.detector.descriptor_pair import model as descriptor_pair
from ictalwatch.pipeline.detector.external import onnx_model
from ictalwatch.pipeline.detector.network import model as network
from ictalwatch.pipeline.detector.scorer import Model

SHIPPED = Path(__file__).with_name("model.npz")
_PARSERS: dict[int, Callable[[Mapping[str, Any]], Model]] = {
    **dict.fromkeys(descriptor_pair.FORMATS, descriptor_pair.parse),
    network.FORMAT: network.parse,
}
_LARGEST_FILE = 1 << 24


def load(path: Path | None = None) -> Model:
    """A file from `ictalwatch train`, an ONNX file, or the shipped model. A file is read once."""
    file = (path or SHIPPED).expanduser()
    is_onnx = file.suffix.lower() == ".onnx"
    try:
        return onnx_model(file) if is_onnx else _parse(model_files.content(file, _LARGEST_FILE))
    except OSError as error:
        problem = error.strerror
    except (BadZipFile, EOFError, KeyError, TypeError, ValueError) as error:
        if is_onnx:
            raise
        problem = str(error) if isinstance(error, UserError) else "it is damaged, or is no model"
    raise UserError(
        f"Cannot use the detector model {file}: {problem}. Name a file that `ictalwatch train` "
        "wrote with this release or an .onnx file, or leave the setting out for the shipped model."
    )


@lru_cache(maxsize=16)
def _parse(content: bytes) -> Model:
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:
        arrays = dict(archive)
    if not all(np.isfinite(array).all() for array in arrays.values()):
        raise ValueError
    number = arrays["format"].item()
    if number not in _PARSERS:
        raise UserError(f"its format is {number:g}, and this release reads 1 to {max(_PARSERS)}")
    return _PARSERS[number](arrays)
