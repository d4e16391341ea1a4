"""A scorer from an ONNX file. docs/extending.md defines its input and its output."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ictalwatch.plugins.interface import Scorer
from ictalwatch.plugins.messages import RATES, Failure


class OnnxScorer(Scorer):
    def __init__(self, content: bytes) -> None:
        import onnxruntime

        onnxruntime.disable_telemetry_events()
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        try:
            self._session = onnxruntime.InferenceSession(content, options, ["CPUExecutionProvider"])
        except Exception as error:
            cause = " ".join(str(error).rpartition(" : ")[2].split())[:160].rstrip(".")
            raise Failure(f"cannot be opened as one ONNX file ({cause})") from None
        inputs = self._session.get_inputs()
        shape = inputs[0].shape if len(inputs) == 1 else [1]
        fits = len(shape) > 1 and shape[1:-1] in ([], [1]) and inputs[0].type == "tensor(float)"
        if not (fits and isinstance(shape[-1], int) and not isinstance(shape[0], int)):
            found = ", ".join(f"{one.type} of shape {one.shape}" for one in inputs) or "nothing"
            raise Failure(
                f"takes {found}, and must take one tensor(float) of (derivations, samples), with "
                "any number of derivations and a fixed number of samples"
            )
        self._name, self._shape = inputs[0].name, shape[1:]
        self.window_s = shape[-1] / RATES["onnx"]

    def score(self, eeg: NDArray[np.float64], derivations: Sequence[str]) -> ArrayLike:
        rows = eeg.astype(np.float32).reshape(len(eeg), *self._shape)
        scores: NDArray[np.float32] = self._session.run(None, {self._name: rows})[0]
        return scores[:, 0] if scores.shape == (len(eeg), 1) else scores
