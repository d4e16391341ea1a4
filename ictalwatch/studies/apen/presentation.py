"""The report of the `apen` study."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import get_args

import numpy as np

from ictalwatch.pipeline.stage import Floats
from ictalwatch.studies import figures, statistics
from ictalwatch.studies.apen import blink_report, traces
from ictalwatch.studies.apen.analysis import Kind, Outcome, Subject
from ictalwatch.studies.apen.recipe import Parameters
from ictalwatch.studies.cohort import HOW_TO_MARK_SEIZURES
from ictalwatch.studies.report import Report, counted, percent, shown
from ictalwatch.studies.statistics import Rows, known_mean

_MOST_HEADS = 12
_PAPER_MEANS = {
    "seizure": "0.28 to 0.40 in patients' discharges",
    "background": "0.59 to 0.94 in controls",
}


def present(outcome: Outcome, parameters: Parameters, report: Report) -> None:
    report.title = "Approximate entropy"
    report.source = "Diambra, Bastos de Figueiredo and Malta (1999)"
    report.result |= {"groups": outcome.groups, "channels": outcome.channels}
    names = list(dict.fromkeys([*(outcome.groups or ()), *report.cohort.groups]))
    groups = {name: [each for each in outcome.subjects if each.group == name] for name in names}
    report.section(
        "ApEn under the trace",
        f"Windows of {parameters.window} samples at {parameters.analysis_hz:g} Hz, "
        f"{parameters.hop} apart. Blinks and other slow, large waves lower ApEn too.",
    )
    in_turn = [each for row in zip_longest(*groups.values()) for each in row if each]
    report.figure(
        traces.draw([each.example for each in in_turn[: traces.MOST]], parameters.level),
        f"{min(traces.MOST, len(in_turn))} of {counted(len(in_turn), 'subject')}: the first of "
        "each group, in the channel that ranks first if any does. Marked seizures are shaded, and "
        f"the dashed line is the level of {parameters.level:g}.",
    )
    _subjects(groups, parameters, report)
    if outcome.groups:
        _comparison([groups[name] for name in outcome.groups], parameters, report)
    else:
        report.cohort.warn("The table has one group, so there is no comparison of groups.")
    _within_patients(outcome.subjects, parameters.level, report)
    blink_report.present(outcome, parameters, report)
    _ranking(outcome, groups, parameters, report)


def _means(subjects: Sequence[Subject], variant: bool = False, kind: Kind | None = None) -> Floats:
    return statistics.known([subject.mean(kind or subject.kind, variant) for subject in subjects])


def _subjects(groups: dict[str, list[Subject]], parameters: Parameters, report: Report) -> None:
    report.section(
        "Means by subject",
        f"An epoch is {parameters.epoch_windows} windows, averaged over the channels. As in the "
        "paper, a subject with marked seizures is judged on those, and any other on the "
        f"background. The variant has {parameters.variant_window} samples at "
        f"{parameters.variant_hz:g} Hz.",
    )
    figure, grid = figures.panels(2, 2, 2.7, share_y=True)
    windows = (parameters.window, parameters.variant_window)
    for axes, variant in zip(grid, (False, True), strict=True):
        boxes = {
            f"{figures.short(name)}\n{kind}": values
            for name, members in groups.items()
            for kind in get_args(Kind)
            if len(values := _means(members, variant, kind))
        }
        figures.boxes(axes, boxes, "ApEn")
        axes.axhline(parameters.level, color=figures.SOFT, linestyle="--")
        axes.set_title(f"N = {windows[variant]}")
    report.figure(figure, "A dot is one subject. The dashed line is the level.")
    subjects = [subject for members in groups.values() for subject in members]
    rows: Rows = []
    for subject in subjects:
        epochs = known_mean(subject.values(subject.kind))
        rows.append(
            {
                "subject": subject.name,
                "group": subject.group,
                "judged_on": subject.kind,
                "epochs": len(epochs),
                "lowest": epochs.min(),
                "highest": epochs.max(),
                "mean": epochs.mean(),
                "sd": statistics.deviation(epochs),
                "variant": subject.mean(subject.kind, variant=True),
                "background": subject.mean("background"),
            }
        )
    report.table("subjects", rows, "Each subject's epoch means.")
    report.table(
        "epochs",
        [
            {
                "subject": subject.name,
                "group": subject.group,
                "file": epoch.file,
                "kind": epoch.kind,
                "window": window,
                "start": epoch.start,
                "apen": known_mean(epoch.apen),
            }
            for subject in subjects
            for window, epochs in zip(
                windows, (subject.epochs, subject.variant_epochs), strict=True
            )
            for epoch in epochs
        ],
    )
    for name, members in groups.items():
        kinds = sorted({subject.kind for subject in members})
        paper = "; ".join(_PAPER_MEANS[kind] for kind in kinds)
        means = _means(members)
        mean = statistics.mean_against_zero(means)[0]
        spread = f"{means.min():.2f} to {means.max():.2f}"
        report.compare(
            f"Subjects' means, {name} ({' or '.join(kinds)})", paper, spread, f"Mean {shown(mean)}"
        )


def _comparison(pair: list[list[Subject]], parameters: Parameters, report: Report) -> None:
    if {each.name for each in pair[0]} & {each.name for each in pair[1]}:
        report.cohort.warn("Some subjects are in both groups, so the groups are not compared.")
        return
    tests: Rows = []
    for variant, window in ((False, parameters.window), (True, parameters.variant_window)):
        first, second = (_means(members, variant) for members in pair)
        values = np.concatenate([first, second])
        is_first = np.arange(len(values)) < len(first)
        held_out = np.empty(0)
        if min(len(first), len(second)) > 1:
            held_out = np.empty(len(values))
            for fold in statistics.folds(is_first, parameters.folds, report.cohort.random):
                threshold = statistics.best_threshold(values[~fold], is_first[~fold])
                held_out[fold] = threshold.margin(values[fold])
        else:
            report.cohort.warn("There are too few subjects to hold any out. Each group needs two.")
        fixed = statistics.rates(parameters.level - values, is_first)
        fitted = statistics.rates(held_out, is_first[: len(held_out)])
        tests.append(
            {
                "window": window,
                "auc": statistics.auc_estimate(second, first, report.cohort.random),
                **{f"level_{name}": rate for name, rate in fixed.items()},
                **{f"held_out_{name}": rate for name, rate in fitted.items()},
                "p": statistics.rank_test(first, second),
                "background_auc": _background_auc(pair, variant),
            }
        )
    main, variant_test = statistics.add_holm(tests)
    report.table(
        "tests",
        tests,
        f"The groups compared. AUC is for {pair[0][0].group} being lower. The background AUC "
        "leaves the seizures out: if it is as high, they are not what parts the groups.",
    )
    report.compare(
        "Sensitivity and specificity",
        "Level 0.5 parts all 8 patients from all 10 controls",
        f"Level {parameters.level:g}: {main['level_sensitivity'].value:.0%} and "
        f"{main['level_specificity'].value:.0%}",
        f"Fitted level: {percent(main['held_out_sensitivity'])} and "
        f"{percent(main['held_out_specificity'])}"
        + (f", but reversed: {pair[0][0].group} is higher" if main["auc"].value < 0.5 else ""),
    )
    for test, paper in ((main, "No test"), (variant_test, "Slightly higher ApEn; no test")):
        report.compare(
            f"Groups compared, N = {test['window']}",
            paper,
            f"Mann-Whitney p = {shown(test['p'])}",
            f"p = {shown(test['p_holm'])}; AUC {shown(test['auc'])} "
            f"for {pair[0][0].group} being lower"
            + (
                f", and {shown(test['background_auc'])} without the seizures"
                if any(each.kind == "seizure" for each in pair[0] + pair[1])
                else ""
            ),
        )


def _background_auc(pair: list[list[Subject]], variant: bool) -> float:
    first, second = (_means(members, variant, "background") for members in pair)
    return float(statistics.auc(second, first)) if len(first) and len(second) else np.nan


def _within_patients(subjects: list[Subject], level: float, report: Report) -> None:
    seizure, background = (
        np.array([each.mean(kind) for each in subjects]) for kind in ("seizure", "background")
    )
    change = report.result["seizure_change"] = statistics.paired(seizure - background)
    both = np.isfinite(seizure - background)
    under = {
        "seizure": np.sum(seizure[both] < level),
        "background": np.sum(background[both] < level),
    }
    change["under_level"] = under
    if both.any():
        count = counted(change["subjects"], "subject")
        report.compare(
            "Seizures against the same person's background",
            "ApEn falls in every discharge",
            f"Lower in {change['lower']} of {count}",
            f"Change {shown(change['mean'])}, p = {shown(change['p'])}",
        )
        report.compare(
            f"… means under the level of {level:g}",
            "Every patient's discharges",
            f"The seizures in {under['seizure']} of {count}, and the background in "
            f"{under['background']}",
        )


def _ranking(
    outcome: Outcome, groups: dict[str, list[Subject]], parameters: Parameters, report: Report
) -> None:
    channels = outcome.channels
    report.section(
        "On the scalp",
        f"A channel falls when an epoch's worth of ApEn first lies {parameters.fall_sd:g} SD under "
        "the subject's background. Channels that fall in at least half of the seizures rank by "
        "when, and then by how far; the others have no rank. An artefact can cause such a fall "
        "too, so this is a pointer for a reader of the EEG, and does not locate a focus.",
    )
    means = {
        name: known_mean([known_mean(each.values(each.kind), axis=0) for each in members], axis=0)
        for name, members in groups.items()
    }
    report.figure(figures.heads(channels, means, "ApEn"), "Each group's mean.")
    ranked = [(each, each.falls) for each in outcome.subjects if each.falls]
    if ranked:
        drawn = ranked[:_MOST_HEADS]
        marks = {
            each.name: [
                f"{channel}\n{falls.ranks[row]}" if row in falls.ranks else channel
                for row, channel in enumerate(channels)
            ]
            for each, falls in drawn
        }
        changes = {each.name: each.change for each, _ in drawn}
        report.figure(
            figures.heads(channels, changes, "Change of ApEn in seizures", centre=0, marks=marks),
            f"The first {len(drawn)} of {counted(len(ranked), 'subject')}: blue where mean ApEn is "
            "lower in seizures than in the background. A number is the channel's rank.",
        )
        report.compare(
            "Subjects with a channel that falls",
            "Suggested as a way to find a focus; not tested",
            f"{sum(bool(falls.ranks) for _, falls in ranked)} of {len(ranked)}",
        )
    else:
        report.cohort.warn(
            "No subject has both seizures and background, so no channels are ranked. "
            + HOW_TO_MARK_SEIZURES
        )
    for each, falls in ranked:
        if not falls.ranks:
            report.cohort.warn(
                "no channel falls in at least half of the seizures, so none is ranked.", each.name
            )
    rows: Rows = [
        {
            "subject": each.name,
            "rank": falls.ranks.get(row),
            "channel": channels[row],
            "latency_s": falls.latency_s[row],
            "depth": falls.depth[row],
            "seizures_with_a_fall": falls.seizures[row],
            "mean_change": each.change[row],
            "background_below": falls.background_below[row],
        }
        for each, falls in ranked
        for row in falls.order
    ]
    rows.sort(key=lambda row: row["rank"] or np.inf)
    report.table(
        "ranking",
        rows,
        "Latency, from the onset, and depth are medians over each subject's seizures. The last "
        "column is the share of background epochs that are low enough to count as a fall.",
    )
