"""Runs the studies on public EEG, for the tables in docs/studies.md.

Run it as `python benchmarks/study_results.py DATA OUT [RUN...]`. DATA is a folder with an
`index.csv` that gives each recording's file, set, patient, group and condition.
"""

import sys
from pathlib import Path
from typing import Any

import pandas as pd

import ictalwatch

SIENA = "set == 'siena' and condition != 'preictal'"
CHBMIT = "set == 'chbmit_2ch' and condition == 'onset'"

# Each run's study, rows of the index, and changed parameters.
RUNS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "apen-chbmit": ("apen", CHBMIT, {}),
    "apen-siena": ("apen", f"({SIENA}) or (set == 'eegmat' and condition == 'rest')", {}),
    "states-chbmit": ("states", CHBMIT, {}),
    "states-siena": ("states", SIENA, {}),
    "preictal-chbmit": ("preictal", CHBMIT, {"window": 1024}),
    "groups-bissau": ("groups", "set == 'bissau'", {}),
    "groups-adhd": ("groups", "set == 'adhd'", {}),
    "treatment-eegmat": ("treatment", "set == 'eegmat'", {}),
}


def main(data: str, out: str, *runs: str) -> None:
    index = pd.read_csv(Path(data, "index.csv"))
    for run in runs or RUNS:
        name, rows, parameters = RUNS[run]
        chosen = index.query(rows)
        table = pd.DataFrame(
            {
                "file": [Path(data, file) for file in chosen["file"]],
                "subject": chosen["patient"],
                "group": chosen["condition" if name == "treatment" else "group"],
            }
        )
        ictalwatch.study(name, table, Path(out, run), **parameters)
        print(Path(out, run, "report.html"), flush=True)


if __name__ == "__main__":
    if len(sys.argv) < 3 or not set(sys.argv[3:]) <= set(RUNS):
        sys.exit(f"{__doc__}\nThe runs are {', '.join(RUNS)}.")
    main(*sys.argv[1:])
