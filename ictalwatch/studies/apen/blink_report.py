"""The part of the `apen` report that asks whether a blink can be told from a seizure."""

from typing import Any

import numpy as np

from ictalwatch.pipeline.stage import Floats
from ictalwatch.studies import figures, statistics
from ictalwatch.studies.apen import traces
from ictalwatch.studies.apen.analysis import Outcome, Subject
from ictalwatch.studies.apen.blinks import FEWEST, Blinking
from ictalwatch.studies.apen.recipe import Parameters
from ictalwatch.studies.report import Report, counted, percent, shown
from ictalwatch.studies.statistics import Rows, known, known_mean

_WHAT, _PAPER = "Blinks against seizures", "ApEn falls less in blinks, in one healthy person"


def present(outcome: Outcome, parameters: Parameters, report: Report) -> None:
    blinking = [(each, each.blinking) for each in outcome.subjects if each.blinking]
    if not blinking:
        report.result |= {"blink_test": None, "blinks": []}
        report.compare(
            _WHAT,
            _PAPER,
            f"Not tested: no subject has {FEWEST} blinks in a channel above the eyes, such as Fp1",
        )
        return
    report.section(
        "Blinks",
        "The paper found that a blink lowers ApEn less than epileptic activity does. As there, "
        f"windows hold {parameters.variant_window} samples at {parameters.variant_hz:g} Hz. A "
        "blink's value is that of the window centred on it, in a channel above the eyes. A "
        "seizure's value is the mean in the subject's lowest channel, and the table also gives "
        "that channel's lowest epoch. Blinks that are not annotated are found by their shape, "
        "which misses small ones, so check the marks below.",
    )
    drawn = [each for _, each in blinking[: traces.MOST]]
    marks = [[b.time for b in each.blinks if b.entry is each.example.entry] for each in drawn]
    report.figure(
        traces.draw([each.example for each in drawn], None, marks),
        f"The first {len(drawn)} of {counted(len(blinking), 'subject')} with blinks. A triangle "
        "marks a blink.",
    )
    rows = [_row(subject, each, parameters.level) for subject, each in blinking]
    _tests(rows, known([known_mean(_in_seizures(each)) for each in outcome.subjects]), report)
    share = statistics.bounded_mean([row["under_level"] for row in rows])
    report.result["blink_test"]["under_level"] = share
    report.compare(
        f"Blinks under the level of {parameters.level:g}, N = {parameters.window}",
        "Not tested",
        "",
        f"{percent(share)} of a subject's blinks",
    )
    report.table(
        "blinks", rows, "Each subject's mean ApEn between blinks, at them and in seizures."
    )
    report.table(
        "each_blink",
        [
            {
                "subject": subject.name,
                "file": blink.entry.file,
                "channel": blink.channel,
                "time": blink.time,
                "annotated": blink.marked,
                "variant": blink.apen,
                "apen": blink.main,
            }
            for subject, each in blinking
            for blink in each.blinks
        ],
    )


def _in_seizures(subject: Subject) -> Floats:
    """The seizure epochs of the channel whose mean is lowest, as the paper shows the focal one."""
    values = subject.values("seizure", variant=True)
    return known(values[:, np.nan_to_num(known_mean(values, 0), nan=np.inf).argmin()])


def _row(subject: Subject, blinking: Blinking, level: float) -> dict[str, Any]:
    blinks, seizure = blinking.blinks, _in_seizures(subject)
    return {
        "subject": subject.name,
        "group": subject.group,
        "channel": blinking.example.channel,
        "blinks": len(blinks),
        "annotated": sum(blink.marked for blink in blinks),
        "between": float(known_mean(blinking.between)),
        "blink": np.mean([blink.apen for blink in blinks]),
        "seizure": float(known_mean(seizure)),
        "seizure_lowest": min(seizure, default=np.nan),
        "under_level": np.mean([blink.main < level for blink in blinks]),
    }


def _tests(rows: Rows, seizures: Floats, report: Report) -> None:
    between, blinks, own, lowest = (
        np.array([row[key] for row in rows])
        for key in ("between", "blink", "seizure", "seizure_lowest")
    )
    fall, margin = statistics.paired(blinks - between), statistics.paired(blinks - own)
    deepest = statistics.paired(blinks - lowest)
    area = float(statistics.auc(blinks, seizures)) if len(seizures) else np.nan
    report.result["blink_test"] = {
        "against_between": fall,
        "against_seizures": margin,
        "against_lowest_epoch": deepest,
        "auc": area,
    }
    report.compare(
        "Blinks against the EEG between them",
        "ApEn falls",
        f"Lower in {fall['lower']} of {counted(fall['subjects'], 'subject')}",
        f"Change {shown(fall['mean'])}, p = {shown(fall['p'])}",
    )
    report.compare(
        _WHAT,
        _PAPER,
        f"Blinks {blinks.mean():.2f}, seizures {seizures.mean():.2f}; AUC {area:.2f} for blinks "
        "being higher"
        if len(seizures)
        else f"Blinks {blinks.mean():.2f}; there are no seizures to compare",
        f"Blinks are lower than their own seizures in {margin['lower']} of "
        f"{counted(margin['subjects'], 'subject')}: {shown(margin['mean'])}, "
        f"p = {shown(margin['p'])}. They are lower than the lowest seizure "
        f"epoch in {deepest['lower']}"
        if margin["subjects"]
        else "–",
    )
    figure, (axes,) = figures.panels(1, 1, 2.4)
    figures.boxes(axes, {"Between blinks": between, "Blinks": blinks, "Seizures": seizures}, "ApEn")
    report.figure(figure, "A dot is one subject.")
