"""The report of the `apen` study."""

from collections.abc import Sequence
from itertools import zip_longest
from operator import itemgetter

import numpy as np
from matplotlib.figure import Figure

from ictalwatch.pipeline.stage import Floats
from ictalwatch.studies import figures, statistics
from ictalwatch.studies.apen.analysis import Outcome, Parameters, Subject
from ictalwatch.studies.cohort import HOW_TO_MARK_SEIZURES
from ictalwatch.studies.report import Report, percent, shown
from ictalwatch.studies.statistics import Rows, known_mean

_MOST_EXAMPLES, _MOST_HEADS = 4, 12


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
        _traces(in_turn[:_MOST_EXAMPLES], parameters.level),
        "The first subjects of each group; in a patient, the channel that ranks first. Marked "
        f"seizures are shaded, and the dashed line is the level of {parameters.level:g}.",
    )
    _subjects(groups, parameters, report)
    if outcome.groups:
        _comparison([groups[name] for name in outcome.groups], parameters, report)
    else:
        report.cohort.warn("The table has one group, so there is no comparison of groups.")
    _within_patients(outcome.subjects, report)
    _ranking(outcome, groups, parameters, report)


def _means(subjects: Sequence[Subject], variant: bool = False) -> Floats:
    return statistics.known([subject.mean(subject.kind, variant) for subject in subjects])


def _subjects(groups: dict[str, list[Subject]], parameters: Parameters, report: Report) -> None:
    report.section(
        "Means by subject",
        f"An epoch is {parameters.epoch_windows} windows, averaged over the channels. As in the "
        "paper, a subject with marked seizures is judged on those, and any other on the "
        f"background. The variant has {parameters.variant_window} samples at "
        f"{parameters.variant_hz:g} Hz.",
    )
    figure, grid = figures.panels(2, 2, 2.7)
    windows = (parameters.window, parameters.variant_window)
    for axes, variant in zip(grid, (False, True), strict=True):
        figures.boxes(axes, {name: _means(each, variant) for name, each in groups.items()}, "ApEn")
        axes.axhline(parameters.level, color=figures.SOFT, linestyle="--")
        axes.set_title(f"N = {windows[variant]}")
    report.figure(figure, "A dot is one subject.")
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
    papers = ("0.28 to 0.40 in patients' discharges", "0.59 to 0.94 in controls")
    for (name, members), paper in zip(groups.items(), papers, strict=False):
        means = _means(members)
        mean = statistics.mean_against_zero(means)[0]
        spread = f"{means.min():.2f} to {means.max():.2f}"
        report.compare(f"Subjects' means, {name}", paper, spread, f"Mean {shown(mean)}")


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
            }
        )
    main, variant_test = statistics.add_holm(tests)
    report.table("tests", tests, f"The groups compared. AUC is for {pair[0][0].group} being lower.")
    report.compare(
        "Sensitivity and specificity",
        "Level 0.5 parts all 8 patients from all 10 controls",
        f"Level {parameters.level:g}: {main['level_sensitivity'].value:.0%} and "
        f"{main['level_specificity'].value:.0%}",
        f"Fitted level: {percent(main['held_out_sensitivity'])} and "
        f"{percent(main['held_out_specificity'])}",
    )
    for test, paper in ((main, "No test"), (variant_test, "Slightly higher ApEn; no test")):
        report.compare(
            f"Groups compared, N = {test['window']}",
            paper,
            f"Mann-Whitney p = {shown(test['p'])}",
            f"p = {shown(test['p_holm'])}; AUC {shown(test['auc'])}",
        )


def _within_patients(subjects: list[Subject], report: Report) -> None:
    changes = statistics.known(
        [each.mean("seizure") - each.mean("background") for each in subjects]
    )
    change, p = statistics.mean_against_zero(changes)
    lower = int((changes < 0).sum())
    report.result["seizure_change"] = {
        "subjects": len(changes),
        "lower": lower,
        "mean": change,
        "p": p,
    }
    if len(changes):
        report.compare(
            "Seizures against the same person's background",
            "ApEn falls in every discharge",
            f"Lower in {lower} of {len(changes)} subjects",
            f"Change {shown(change)}, p = {shown(p)}",
        )


def _ranking(
    outcome: Outcome, groups: dict[str, list[Subject]], parameters: Parameters, report: Report
) -> None:
    channels = outcome.channels
    report.section(
        "On the scalp",
        f"A channel falls when an epoch's worth of ApEn first lies {parameters.fall_sd:g} SD under "
        "the subject's background. Channels rank by when, and then by how far. This is a pointer "
        "for a reader of the EEG, and does not locate a focus.",
    )
    means = {
        name: known_mean([known_mean(each.values(each.kind), axis=0) for each in members], axis=0)
        for name, members in groups.items()
    }
    report.figure(figures.heads(channels, means, "ApEn"), "Each group's mean.")
    ranked = {each.name: each.falls for each in outcome.subjects if each.falls}
    if ranked:
        drawn = dict(list(ranked.items())[:_MOST_HEADS])
        marks = {
            name: [
                f"{channel}\n{falls.order.index(row) + 1}"
                if falls.latency_s[row] < np.inf
                else channel
                for row, channel in enumerate(channels)
            ]
            for name, falls in drawn.items()
        }
        depths = {name: falls.depth for name, falls in drawn.items()}
        report.figure(
            figures.heads(channels, depths, "Deepest fall of ApEn", centre=0, marks=marks),
            f"How far ApEn falls in each subject's seizures, for up to {_MOST_HEADS} subjects. "
            "Channels that fall in at least half of the seizures carry their rank.",
        )
    else:
        report.cohort.warn(
            "No subject has both seizures and background, so no channels are ranked. "
            + HOW_TO_MARK_SEIZURES
        )
    rows = [
        {
            "subject": name,
            "rank": rank,
            "channel": channels[row],
            "latency_s": falls.latency_s[row],
            "depth": falls.depth[row],
            "seizures_with_a_fall": falls.seizures[row],
        }
        for name, falls in ranked.items()
        for rank, row in enumerate(falls.order, 1)
    ]
    rows.sort(key=itemgetter("rank"))
    report.table("ranking", rows, "Medians over each subject's seizures, timed from the onset.")


def _traces(subjects: Sequence[Subject], level: float) -> Figure:
    columns = min(2, len(subjects))
    figure, grid = figures.panels(2 * columns * -(-len(subjects) // columns), columns, 1.3)
    for index, subject in zip_longest(range(len(grid) // 2), subjects):
        place = index // columns * 2 * columns + index % columns
        above, below = grid[place], grid[place + columns]
        if subject is None:
            above.remove()
            below.remove()
            continue
        example = subject.example
        above.plot(example.times, example.eeg, color=figures.INK, linewidth=0.3)
        names = map(figures.short, (subject.name, subject.group, example.channel))
        above.set(ylabel="EEG (µV)", title=", ".join(names))
        above.tick_params(labelbottom=False)
        below.plot(example.centres, example.apen, color=figures.colour(0), linewidth=0.8)
        below.axhline(level, color=figures.SOFT, linestyle="--")
        below.set(ylabel="ApEn", xlabel="Time (s)", ylim=(0, None))
        for axes in (above, below):
            for onset, end in example.entry.seizures:
                axes.axvspan(onset, end, color=figures.colour(1), alpha=0.13, linewidth=0)
            axes.set_xlim(example.times[0], example.times[-1])
    return figure
