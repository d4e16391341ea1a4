import json

import numpy as np

from ictalwatch.pipeline.result import Traces
from ictalwatch_workers.bed.measure_messages import MeasureMessages


def test_each_hop_is_a_line_of_strict_json_with_six_decimals():
    odd = [0, -1e-9, 100, -0.5, 1e-6, 0.9999999, 123456789.25, np.nan, np.inf, 1e300]
    noise = np.random.default_rng(0).normal(0, 30, (len(odd), 2))
    values = Traces({"odd": np.column_stack([odd, odd]), "noise": noise})

    lines = MeasureMessages('bed "é" %b', "s").lines(np.array([0.5, 1.0]), values).split(b"\n")

    assert [json.loads(line) for line in lines] == [
        {
            "type": "measures",
            "bed": 'bed "é" %b',
            "stay": "s",
            "time": f"1970-01-01T00:00:{time}+00:00",
            "values": {
                "odd": [0, 0, 100, -0.5, 1e-6, 1, 123456789.25, None, None, None],
                "noise": noise[:, hop].round(6).tolist(),
            },
        }
        for hop, time in enumerate(["00.500000", "01.000000"])
    ]
