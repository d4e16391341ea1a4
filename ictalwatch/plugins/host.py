"""A plugin's own process: `python -m ictalwatch.plugins.host DESCRIPTOR`."""

import inspect
import json
import signal
import sys
import time
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from hashlib import sha256
from importlib.metadata import EntryPoint
from math import ceil, isfinite
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictalwatch.plugins.interface import Measure, Scorer
from ictalwatch.plugins.messages import RATES, Description, Failure, Plugin, Reply, Windows
from ictalwatch.plugins.onnx_scorer import OnnxScorer

Function = Callable[[NDArray[np.float64], Sequence[str]], Any]

# A scorer's must fill well within the 30 s for which a bed may say that it is starting.
_LONGEST_WINDOW_S = {"measure": 30, "scorer": 20, "onnx": 20}
_LONGEST_TEXT = 160
_GRACE_S = 5


def serve(pipe: Connection) -> None:
    """The first message is the plugin, and each later one is windows. Each gets one reply."""

    def receive() -> Any:
        signal.alarm(0)
        message, limit_s = pipe.recv()
        # Should the process that asked be killed, nobody else would end a hang.
        signal.alarm(ceil(limit_s) + _GRACE_S)
        return message

    plugin, purpose = receive()
    try:
        made = _load(plugin)
        description = _describe(plugin, made)
        if purpose == "describe":
            return pipe.send(description)
        if plugin.kind != "onnx":
            made = made(**json.loads(plugin.settings))
        function: Function = made.compute if plugin.kind == "measure" else made.score
    except BaseException as error:
        return pipe.send(Failure(_reason(error)))
    if purpose == "real time":
        with suppress(Exception):  # A first call may compile, and no bed could wait for that.
            function(np.random.default_rng(0).normal(0, 20, (2, description.window)), ["C3", "C4"])
    pipe.send(description)
    while True:
        pipe.send(_apply(function, description.window, receive()))


def _load(plugin: Plugin) -> Any:
    if isinstance(plugin.source, bytes):
        return OnnxScorer(plugin.source)
    found = EntryPoint(plugin.name, plugin.source, "").load()
    base = Measure if plugin.kind == "measure" else Scorer
    if not (inspect.isclass(found) and issubclass(found, base)):
        raise Failure(f"is not a class derived from ictalwatch.{base.__name__}")
    return found


def _describe(plugin: Plugin, made: Any) -> Description:
    window = round(made.window_s * RATES[plugin.kind])
    longest_s = _LONGEST_WINDOW_S[plugin.kind]
    if not 0 < window <= longest_s * RATES[plugin.kind]:
        raise Failure(f"has a window of {made.window_s:g} s, and the limit is {longest_s} s")
    if isinstance(plugin.source, bytes):
        return Description(window, f"onnx-{sha256(plugin.source).hexdigest()[:12]}")
    code = Path(inspect.getfile(made)).read_bytes()
    digest = sha256(repr((plugin.package, plugin.source, str(made.version), code)).encode())
    version = f"{plugin.name}-{digest.hexdigest()[:12]}"
    arguments = inspect.signature(made).parameters.values()
    takes_any = any(one.kind is one.VAR_KEYWORD for one in arguments)
    names = None if takes_any else tuple(one.name for one in arguments)
    if plugin.kind == "scorer":
        return Description(window, version, settings=names)
    low, high = map(float, made.axis)
    if not (isfinite(high - low) and low < high):
        raise Failure(f"has the axis {low:g} to {high:g}, which must rise")
    return Description(window, version, _line(made.label), _line(made.unit), (low, high), names)


def _apply(function: Function, window: int, request: Windows) -> Reply:
    began, rows = time.monotonic(), len(request.signal)
    starts = range(0, request.signal.shape[1] - window + 1, request.step)
    values = np.empty((rows, len(starts)))
    for done, start in enumerate(starts):
        try:
            # Copies, since it may write into them.
            given = function(request.signal[:, start : start + window].copy(), [*request.names])
            if (array := np.asarray(given)).shape != (rows,) or array.dtype.kind not in "biuf":
                found = "None" if given is None else f"{array.dtype} of shape {array.shape}"
                raise Failure(f"gave {found}, and must give a number for each of {rows} rows")
            values[:, done] = array
        except BaseException as error:
            return Reply(values[:, :done], time.monotonic() - began, _reason(error))
    return Reply(values, time.monotonic() - began)


def _reason(error: BaseException) -> str:
    if isinstance(error, Failure):
        return str(error)
    traceback.print_exception(error)
    return _line(f"raised {type(error).__name__}: {error}").rstrip(".: ")


def _line(text: object) -> str:
    words = "".join(c if c.isprintable() else " " for c in str(text)).split()
    return " ".join(words)[:_LONGEST_TEXT]


if __name__ == "__main__":
    with suppress(EOFError, OSError):
        serve(Connection(int(sys.argv[1])))
