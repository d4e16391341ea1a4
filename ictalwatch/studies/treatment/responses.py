"""The paper's question, asked of each subject: did complexity rise as it did in a responder?"""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ictalwatch.pipeline.stage import Floats
from ictalwatch.studies import figures
from ictalwatch.studies.cohort import listed
from ictalwatch.studies.report import Report
from ictalwatch.studies.statistics import Rows, known_mean
from ictalwatch.studies.treatment.analysis import Outcome, Parameters

_MOST_NAMED = 30


def present(
    outcome: Outcome, parameters: Parameters, tests: list[Rows], rise: Floats, report: Report
) -> None:
    """`tests` are each subject's own, and `rise` is the AUC for a rise by (subject, region)."""
    rows: Rows = [
        {"subject": subject.name} | judge(own, areas, parameters)
        for subject, own, areas in zip(outcome.subjects, tests, rise, strict=True)
    ]
    order = np.argsort([-row["auc_rise"] for row in rows], kind="stable")
    rows = [rows[index] for index in order]
    names = [row["subject"] for row in rows if row["responded"]]
    report.result["responders"] = names
    changes = [row["complexity"] for row in rows]
    report.compare(
        "Who responded",
        "2 of 3, as a neurophysiologist judged from their spikes",
        "Complexity "
        + ", ".join(
            f"{change} in {changes.count(change)}"
            for change in ("rose", "fell", "was mixed", "did not change")
            if change in changes
        ),
        f"{len(names)} of {len(rows)} by our rule"
        + (f": {listed(names, _MOST_NAMED)}" if names else ""),
    )
    report.section(
        "Who responded?",
        "The paper knew its responders from their spikes, and sets no rule for the entropies. "
        "Nearly as many features changed in its non-responder, but the AUC, averaged over the "
        "regions, was 0.76, against 0.97 in a responder. So here a subject has responded if that "
        f"mean is at least {parameters.response_auc:g} (response_auc), and more features rise than "
        "fall after correction. The rule is ours, and has not been tested on treated patients. "
        "Drowsiness, or open or closed eyes, can change complexity as much as a drug does.",
    )
    report.figure(
        _map(rise[order], rows, list(outcome.regions)),
        f"Every subject's AUC by region: red where complexity is higher in {outcome.groups[1]}, "
        "and blue where it is lower. Responders have a star.",
    )
    report.table(
        "responses",
        rows,
        f"Each subject, the largest rise first. The counts are of {len(tests[0])} regional "
        "features, by Friedman's test and then corrected.",
    )


def judge(tests: Rows, areas: Floats, parameters: Parameters) -> dict[str, Any]:
    signs = np.sign([test["after"] - test["before"] for test in tests])
    friedman, corrected = (
        signs[[test[column] < parameters.alpha for test in tests]]
        for column in ("friedman_p", "p_holm")
    )
    rising, falling = int(np.sum(corrected > 0)), int(np.sum(corrected < 0))
    tie = "was mixed" if rising else "did not change"
    area = float(known_mean(areas))
    return {
        "responded": area >= parameters.response_auc and rising > falling,
        "complexity": "rose" if rising > falling else "fell" if falling > rising else tie,
        "auc_rise": area,
        "auc_lowest": np.fmin.reduce(areas),
        "auc_highest": np.fmax.reduce(areas),
        "rising": int(np.sum(friedman > 0)),
        "falling": int(np.sum(friedman < 0)),
        "rising_corrected": rising,
        "falling_corrected": falling,
    }


def _map(rise: Floats, rows: Rows, regions: list[str]) -> Figure:
    figure, (axes,) = figures.panels(1, 1, min(40, 0.9 + 0.16 * len(rows)))
    image = axes.imshow(rise, "RdBu_r", aspect="auto", vmin=0, vmax=1, interpolation="nearest")
    axes.set_xticks(range(len(regions)), [name.replace(" ", "\n") for name in regions], size=7)
    names = ["* " * row["responded"] + figures.short(row["subject"]) for row in rows]
    axes.set_yticks(range(len(rows)), names)
    figure.colorbar(image, label="AUC for a rise", pad=0.01)
    return figure
