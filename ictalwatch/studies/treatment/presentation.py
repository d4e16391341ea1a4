"""The report of the `treatment` study."""

import numpy as np
from matplotlib.figure import Figure

from ictalwatch.pipeline.stage import Floats
from ictalwatch.studies import figures, statistics
from ictalwatch.studies.report import Report, shown
from ictalwatch.studies.statistics import Rows, known, known_mean
from ictalwatch.studies.treatment import comparison, responses
from ictalwatch.studies.treatment.analysis import Outcome, Parameters, Subject
from ictalwatch.studies.treatment.features import FEATURES


def present(outcome: Outcome, parameters: Parameters, report: Report) -> None:
    before, after = outcome.groups
    report.title = f"Time-frequency complexity: {before} against {after}"
    report.source = "Colominas et al. (2017)"
    report.result["groups"] = outcome.groups
    if len(outcome.subjects) < 6:
        report.cohort.warn(
            "There are too few subjects for a change across subjects to be significant; that "
            "takes six. Any two sittings of one person differ, with or without treatment."
        )
    tests = [_own_tests(subject, list(outcome.regions)) for subject in outcome.subjects]
    scores = [
        [comparison.complexity_scores(region) for region in np.moveaxis(subject.values, 2, 0)]
        for subject in outcome.subjects
    ]
    rise = np.array([[statistics.auc(after, before) for before, after in own] for own in scores])
    responses.present(outcome, parameters, tests, rise, report)
    _across_subjects(outcome, parameters, tests, report)
    _components(outcome, scores, rise, report)
    count, drawn = len(outcome.subjects), parameters.drawn_subjects
    report.section(
        "Subject by subject",
        "The paper's Friedman test pairs the nth epoch of each recording, though nothing links "
        "them. Beside it is a Mann-Whitney test, corrected over the subject's regions and "
        "features. Either shows only that the two recordings differ, and not why. "
        + (
            f"Only the first {drawn} of the {count} subjects are drawn; to draw all, add "
            f"--set drawn_subjects={count}."
            if drawn < count
            else "Every subject is drawn."
        ),
    )
    for subject, rows in list(zip(outcome.subjects, tests, strict=True))[:drawn]:
        report.figure(
            _boxes(subject, rows, outcome, parameters.alpha),
            f"{subject.name}, {subject.values.shape[1]} epochs each. One star: Friedman's "
            f"p < {parameters.alpha:g}. Two: the corrected p is too.",
        )
    report.table("tests", [row for rows in tests for row in rows], "Each subject's tests.")
    removed = [{"file": file, "sources_removed": n} for file, n in outcome.sources_removed.items()]
    report.table(
        "ica", removed, f"ICA sources with an excess kurtosis over {parameters.ica_kurtosis:g}."
    )
    report.table(
        "epochs",
        [
            {
                "subject": subject.name,
                "group": group,
                "file": file,
                "start": start,
                "region": region,
            }
            | dict(zip(FEATURES, values, strict=True))
            for subject in outcome.subjects
            for group, places, epochs in zip(
                outcome.groups, subject.places, subject.values, strict=True
            )
            for (file, start), epoch in zip(places, epochs, strict=True)
            for region, values in zip(outcome.regions, epoch, strict=True)
        ],
    )


def _own_tests(subject: Subject, regions: list[str]) -> Rows:
    rows: Rows = []
    for place, region in enumerate(regions):
        for feature, (before, after) in zip(
            FEATURES, subject.values[:, :, place].transpose(2, 0, 1), strict=True
        ):
            rows.append(
                {
                    "subject": subject.name,
                    "region": region,
                    "feature": feature,
                    "before": before.mean(),
                    "after": after.mean(),
                    "friedman_p": comparison.friedman(before, after),
                    "p": statistics.rank_test(before, after),
                }
            )
    return statistics.add_holm(rows)


def _across_subjects(
    outcome: Outcome, parameters: Parameters, tests: list[Rows], report: Report
) -> None:
    changes = np.array([[row["after"] - row["before"] for row in rows] for rows in tests])
    corrected = comparison.corrected_p(changes, parameters.permutations, report.cohort.random)
    rows: Rows = [
        {
            "region": test["region"],
            "feature": test["feature"],
            "subjects_rising": int(np.sum(own > 0)),
            "change": statistics.mean_against_zero(own)[0],
            "p_corrected": p,
        }
        for test, own, p in zip(tests[0], changes.T, corrected, strict=True)
    ]
    friedman, holm = (
        np.array([[row[key] for row in own] for own in tests]) for key in ("friedman_p", "p_holm")
    )
    for word, sign, paper in (
        ("rise", 1, "52 of 65 differ in a responder, and 48 in the non-responder"),
        ("fall", -1, "None in the responder who was tested for it"),
    ):
        moved = sign * changes > 0
        overall = np.sum((sign * known_mean(changes, 0) > 0) & (corrected <= parameters.alpha))
        uncorrected, strict = (
            np.median(np.sum(moved & (p < parameters.alpha), 1)) for p in (friedman, holm)
        )
        report.compare(
            f"Regional features that {word}",
            paper,
            f"{uncorrected:g} of {len(rows)} in the median subject",
            f"{strict:g} in the median subject; "
            f"{overall if len(changes) > 1 else '–'} across subjects",
        )
    report.section(
        "Across subjects",
        "Each subject gives one mean change for each region and feature. The p values come from "
        "swapping whole subjects' before and after, and are corrected over all of them. "
        + "; ".join(f"{short}: {name}" for short, name in FEATURES.items())
        + ".",
    )
    rows.sort(key=lambda row: np.nan_to_num(row["p_corrected"], nan=1))
    report.table("changes", rows, "After minus before, the clearest first.")


def _components(outcome: Outcome, scores: list[list[Floats]], rise: Floats, report: Report) -> None:
    subjects, names = outcome.subjects, list(outcome.regions)
    in_sample, held_out = np.maximum(rise, 1 - rise), np.empty_like(rise)
    figure, grid = figures.panels(len(names), min(5, max(3, len(names))), 1.75, True, True)
    for place, axes in enumerate(grid):
        region = [subject.values[:, :, place] for subject in subjects]
        for index, own in enumerate(region):
            before, after = scores[index][place]
            if np.isfinite(before).all():
                curve = statistics.roc(after, before)
                axes.plot(*curve, color=figures.colour(0), alpha=len(subjects) ** -0.4, lw=0.9)
            before, after = comparison.component_scores(own, region[:index] + region[index + 1 :])
            held_out[index, place] = statistics.auc(after, before)
        axes.plot([0, 1], [0, 1], ":", color=figures.SOFT, linewidth=0.8)
        axes.set_title(f"{names[place]} {known_mean(rise[:, place]):.2f}")
    figure.supxlabel("1 − specificity", fontsize=9)
    figure.supylabel("Sensitivity", fontsize=9)
    areas = known(known_mean(in_sample, 0))
    overall = statistics.bounded_mean(known_mean(held_out))
    report.result["auc"] = {"in_sample": areas.mean(), "held_out": overall}
    report.compare(
        "AUC of the first component",
        "By region, in sample: 0.92 to 1.00 in a responder, 0.59 to 0.93 in the non-responder",
        f"By region, in sample: {areas.min():.2f} to {areas.max():.2f}, as means over subjects. "
        "A fall counts here as much as a rise",
        f"Mean over regions {shown(overall)}",
    )
    report.section(
        "The first principal component",
        "The five features of a region are combined into one score. The AUC for a rise is above "
        "0.5 where complexity is higher afterwards, and below it where it is lower. The AUC in "
        "sample ignores the direction, so it is never under 0.5. Held out, the score and its "
        "direction come from the other subjects, so it shows whether subjects change alike.",
    )
    report.figure(
        figure,
        "ROC curves for a rise, one for each subject, with the mean area. A curve under the "
        "diagonal is a fall.",
    )
    maps = {"For a rise": rise, "Held out": held_out}
    on_scalp = {
        title: _by_channel(known_mean(each, 0), outcome)
        for title, each in maps.items()
        if np.isfinite(each).any()
    }
    report.figure(
        figures.heads(outcome.channels, on_scalp, "AUC", centre=0.5),
        "Each region's mean AUC. Held out, red means that subjects change alike, "
        "whether up or down.",
    )
    rows = [
        {
            "region": name,
            "channels": [outcome.channels[row] for row in outcome.regions[name]],
            "auc_rise": float(known_mean(rise[:, place])),
            "auc_in_sample": float(known_mean(in_sample[:, place])),
            "auc_held_out": statistics.bounded_mean(held_out[:, place]),
        }
        for place, name in enumerate(names)
    ]
    report.table("regions", rows, "Means over subjects.")
    report.table(
        "subjects",
        [
            {
                "subject": subjects[row].name,
                "region": names[place],
                "auc_in_sample": area,
                "auc_held_out": held_out[row, place],
                "auc_rise": rise[row, place],
            }
            for (row, place), area in np.ndenumerate(in_sample)
        ],
    )


def _by_channel(by_region: Floats, outcome: Outcome) -> Floats:
    values = np.empty(len(outcome.channels))
    for value, rows in zip(by_region, outcome.regions.values(), strict=True):
        values[rows] = value
    return values


def _boxes(subject: Subject, tests: Rows, outcome: Outcome, alpha: float) -> Figure:
    figure, grid = figures.panels(len(FEATURES), 1, 1.05, share_x=True)
    for index, (axes, feature) in enumerate(zip(grid, FEATURES, strict=True)):
        for condition, values in enumerate(subject.values[:, :, :, index]):
            places = np.arange(values.shape[1]) + 0.32 * (condition - 0.5)
            figures.box_row(axes, values.T, places, figures.colour(condition), 0.27, dots=False)
        for place, test in enumerate(tests[index :: len(FEATURES)]):
            if test["friedman_p"] < alpha:
                stars = "**" if test["p_holm"] < alpha else "*"
                axes.text(
                    place, 0.88, stars, ha="center", size=11, transform=axes.get_xaxis_transform()
                )
        axes.set_ylabel(feature)
        axes.margins(y=0.15)
    grid[-1].set_xticks(
        range(len(outcome.regions)), [n.replace(" ", "\n") for n in outcome.regions]
    )
    grid[-1].set_xlim(-0.6, len(outcome.regions) - 0.4)
    figures.legend(figure, outcome.groups)
    figure.align_ylabels()
    return figure
