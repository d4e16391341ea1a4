"""The report of the `groups` study."""

from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from scipy import stats

from ictalwatch.pipeline.measures.spectral.formulas import bins_in
from ictalwatch.pipeline.stage import Floats
from ictalwatch.studies import figures, statistics
from ictalwatch.studies.cohort import is_control, listed
from ictalwatch.studies.groups.analysis import Outcome, Parameters
from ictalwatch.studies.report import Report, percent, shown
from ictalwatch.studies.statistics import Estimate

_MOST_PANELS = 24
_MOST_CLUSTERS = 10
_PAPER_AUC = {"cluster": "0.84 on all 19, in sample", "subset": "0.92 on O1 and O2, in sample"}
_PAPER_RATES = {"subset": "86% and 76%, with band and channels chosen on everyone"}
_TITLES = {
    "cluster": "the band's channels",
    "subset": "the best channels",
    "cells": "the cluster's cells",
}


def present(outcome: Outcome, parameters: Parameters, report: Report) -> None:
    first, second = outcome.groups
    report.title = f"Local spectral entropy: {first} against {second}"
    report.source = "Urigüen, García-Zapirain, Artieda, Iriarte and Valencia (2017)"
    _clusters(outcome, parameters, report)
    entropy = outcome.entropy(outcome.choice.bins)
    scores = entropy[:, outcome.choice.channels["cluster"]].mean(axis=1)
    _rank_tests(outcome, parameters, scores, report)
    _classification(outcome, parameters, report)
    _channels(outcome, report)
    _days(outcome, scores, report)


def _hertz(bins: range, parameters: Parameters) -> dict[str, float]:
    return {"from_hz": bins.start / parameters.segment_s, "to_hz": bins.stop / parameters.segment_s}


def _band(bins: range, parameters: Parameters) -> str:
    return "{:.2f}–{:.2f} Hz".format(*_hertz(bins, parameters).values())


def _clusters(outcome: Outcome, parameters: Parameters, report: Report) -> None:
    rows: statistics.Rows = [
        {
            **_hertz(cluster.extent(parameters.width), parameters),
            "higher": outcome.groups[cluster.mass < 0],
            "summed_t": cluster.mass,
            "p": p,
            "significant": p <= parameters.alpha / 2,
            "channels": [outcome.channels[row] for row in cluster.channels],
        }
        for cluster, p in zip(outcome.clusters, outcome.p_values, strict=True)
    ]
    best: dict[str, Any] = rows[0] if rows else {"p": 1.0, "significant": False}
    verdict = "significant" if best["significant"] else "not significant"
    both_tails = min(1.0, 2 * best["p"])
    report.result["band"] = [best["from_hz"], best["to_hz"]] if rows else None
    report.result |= {"p": best["p"], "significant": best["significant"]}
    report.result |= {"p_both_tails": both_tails, "groups": outcome.groups}
    if not best["significant"]:
        report.cohort.warn(
            "No cluster is significant. The band shown is only the most promising, and chance "
            "alone would give one like it."
        )
    extent = f"{best['from_hz']:.2f}–{best['to_hz']:.2f} Hz" if rows else ""
    report.compare(
        "Strongest cluster, at its widest",
        "p = 0.0086",
        f"{extent}, {best['higher']} higher, p = {shown(best['p'])}" if rows else "none",
        f"p = {shown(both_tails)} for both tails: {verdict}",
    )
    _common_band(outcome, parameters, report)
    report.section(
        "Where the groups differ",
        f"Entropy is taken in windows of {parameters.width} bins along each channel's spectrum. "
        f"Neighbouring cells with p < {parameters.cell_p:g} form clusters, and each cluster's "
        f"summed t is set against {parameters.permutations:,} relabellings of the subjects. Its p "
        f"is for one tail, so it must be at most {parameters.alpha / 2:g}. The test shows that the "
        "groups differ; the cluster's edges are only an estimate.",
    )
    report.figure(
        _cluster_map(outcome, parameters),
        f"Student's t; red where {outcome.groups[0]} is higher. The strongest cluster is dotted. "
        "The frame holds the windows that make up the band found, which ends one window's width "
        f"({parameters.width / parameters.segment_s:.2f} Hz) after the last of them starts.",
    )
    report.table("clusters", rows[:_MOST_CLUSTERS], "The strongest clusters, at their widest.")
    report.figure(
        _curves(outcome, parameters),
        "Local spectral entropy: each group's mean and its 95% interval. The black bar marks the "
        f"strongest cluster. At most {_MOST_PANELS} channels are drawn.",
    )
    local, is_first = outcome.classifier.local, outcome.classifier.is_first
    means = local[is_first].mean(axis=0), local[~is_first].mean(axis=0)
    report.table(
        "local_entropy",
        [
            {
                "channel": outcome.channels[row],
                "start_hz": start / parameters.segment_s,
                "first_group": means[0][row, start],
                "second_group": means[1][row, start],
                "t": t,
            }
            for (row, start), t in np.ndenumerate(outcome.t)
        ],
    )


def _common_band(outcome: Outcome, parameters: Parameters, report: Report) -> None:
    names = [outcome.channels[row] for row in outcome.choice.block.channels]
    band, everywhere = _band(outcome.choice.bins, parameters), names == outcome.channels
    hertz = list(_hertz(outcome.choice.bins, parameters).values())
    report.result["common_band"] = hertz if outcome.clusters else None
    report.result["common_channels"] = names if outcome.clusters else []
    if not outcome.clusters:
        found = f"none; the figures below use the largest t, at {band} on {listed(names)}"
    elif everywhere:
        found = f"{band} on all {len(names)}"
    else:
        found = f"none; {band} on {len(names)} of {len(outcome.channels)}: {listed(names)}"
        report.cohort.warn(
            "At no frequency does the cluster hold every channel, as the paper's rule needs. The "
            f"band found is its strongest part without holes: {band} on {listed(names)}."
        )
    report.compare(
        "The band found: where all channels are in the cluster", "6.25–12.89 Hz on all 19", found
    )


def _rank_tests(outcome: Outcome, parameters: Parameters, scores: Floats, report: Report) -> None:
    member_of = np.array([subject.group for subject in outcome.subjects])
    first, second = (member_of == group for group in outcome.groups)
    fixed_bins = bins_in(parameters.fixed_band_hz, parameters.segment_s)
    whole_bins = range(outcome.subjects[0].power.shape[2])
    fixed, whole = (outcome.entropy(bins).mean(axis=1) for bins in (fixed_bins, whole_bins))
    tests: statistics.Rows = [
        {
            "band": name,
            **_hertz(bins, parameters),
            "median_first": np.median(values[first]),
            "median_second": np.median(values[second]),
            "auc": statistics.auc_estimate(values[first], values[second], report.cohort.random),
            "p": statistics.rank_test(values[first], values[second]),
        }
        for name, bins, values in (
            ("found", outcome.choice.bins, scores),
            ("fixed", fixed_bins, fixed),
            ("whole spectrum", whole_bins, whole),
        )
    ]
    tests[0]["p_holm"] = np.nan  # No correction mends a test of the band that the data chose.
    statistics.add_holm(tests[1:])
    for test, what, paper in zip(
        tests,
        ("the band found", f"{_band(fixed_bins, parameters)}, fixed beforehand", "all frequencies"),
        ("3.85 and 3.63 bits, p = 0.011", "", "p = 0.19"),
        strict=True,
    ):
        report.compare(
            f"Medians in {what}",
            paper,
            f"{outcome.groups[0]} {test['median_first']:.2f} and "
            f"{outcome.groups[1]} {test['median_second']:.2f} bits, p = {shown(test['p'])}",
            "Use the cluster's p" if test is tests[0] else f"p = {shown(test['p_holm'])}",
        )
    report.section(
        "Entropy in the band",
        "The band was chosen because the groups differ there, so a test of it on the same subjects "
        "looks better than it is. The fixed band and the whole spectrum, over all channels, were "
        "not chosen from these data.",
    )
    names = list(dict.fromkeys([*outcome.groups, *member_of.tolist()]))
    figure, grid = figures.panels(3, 3, 2.6)
    for axes, test, values in zip(grid, tests, (scores, fixed, whole), strict=True):
        figures.boxes(axes, {name: values[member_of == name] for name in names}, "Entropy (bits)")
        axes.set_title(
            "{}: {:.2f}–{:.2f} Hz".format(test["band"].capitalize(), test["from_hz"], test["to_hz"])
        )
    report.figure(figure, "A dot is one subject.")
    report.table(
        "rank_tests",
        tests,
        f"Mann-Whitney tests. The AUC is above 0.5 where {outcome.groups[0]} is higher.",
    )
    if len(names) > 2:
        _all_groups({name: scores[member_of == name] for name in names}, report)
    report.table(
        "subjects",
        [
            {
                "subject": subject.name,
                "group": subject.group,
                "epochs_kept": subject.power.shape[1],
                "epochs_rejected": subject.rejected,
                "bits_found_band": scores[row],
                "bits_fixed_band": fixed[row],
                "days": subject.days,
            }
            for row, subject in enumerate(outcome.subjects)
        ],
        "Each subject's epochs and entropy.",
    )


def _all_groups(groups: dict[str, Floats], report: Report) -> None:
    test = stats.kruskal(*groups.values())
    report.result["kruskal_wallis"] = {"chi_squared": test.statistic, "p": test.pvalue}
    report.compare(
        "All groups, Kruskal-Wallis",
        "χ² = 16.18, p < 0.001",
        f"χ² = {shown(test.statistic)}, p = {shown(test.pvalue)}",
        "Favoured by the choice of band",
    )
    pairs = [
        {"first": a, "second": b, "p": statistics.rank_test(groups[a], groups[b])}
        for a, b in combinations(groups, 2)
    ]
    report.table("pairs", statistics.add_holm(pairs), "Each pair of groups, in the band found.")


def _classification(outcome: Outcome, parameters: Parameters, report: Report) -> None:
    classifier, choice, is_first = outcome.classifier, outcome.choice, outcome.classifier.is_first
    report.section(
        "Telling the groups apart",
        f"Subjects are split into {len(outcome.folds)} folds. The paper chooses its band and "
        "channels on everyone, and only the threshold within the folds. The held-out figures "
        f"choose all three again without the fold. Sensitivity is for {outcome.groups[0]}. "
        "The score from the cluster's cells is not in the paper: it is their mean local entropy.",
    )
    figure, grid = figures.panels(len(_TITLES), len(_TITLES), 2.7)
    report.result["classification"] = {}
    for axes, selection in zip(grid, _TITLES, strict=True):
        scores = choice.scores[selection]
        threshold = statistics.best_threshold(scores, is_first)
        in_sample = threshold.margin(scores)
        leaky = classifier.held_out(outcome.folds, [choice] * len(outcome.folds), selection)
        held_out = classifier.held_out(outcome.folds, outcome.fold_choices, selection)
        names = [outcome.channels[row] for row in choice.channels[selection]]
        area = float(statistics.auc(in_sample[is_first], in_sample[~is_first]))
        honest = statistics.auc_estimate(
            held_out[is_first], held_out[~is_first], report.cohort.random
        )
        higher = outcome.groups[threshold.sign < 0]
        direction = f"{higher} higher"
        if threshold.sign < 0:
            direction += f" (reversed: it is {1 - area:.2f} for {outcome.groups[0]} higher)"
        leaky_rates, rates = (statistics.rates(each, is_first) for each in (leaky, held_out))
        report.result["classification"][selection] = {
            "channels": names,
            "in_sample": {"auc": area, "threshold_bits": threshold.level, "higher": higher},
            "threshold_held_out": leaky_rates,
            "held_out": {"auc": honest, **rates},
        }
        report.compare(
            f"AUC, {_TITLES[selection]}",
            _PAPER_AUC.get(selection, ""),
            f"{area:.2f} in sample, with {direction}, on {listed(names, 4)}; "
            f"threshold {threshold.level:.3f} bits",
            shown(honest),
        )
        report.compare(
            "… sensitivity and specificity",
            _PAPER_RATES.get(selection, ""),
            " and ".join(f"{rate.value:.0%}" for rate in leaky_rates.values()),
            " and ".join(map(percent, rates.values())),
        )
        for margins, name, shade in (
            (in_sample, "In sample", figures.SOFT),
            (held_out, "Held out", figures.colour(0)),
        ):
            figures.roc(axes, margins[is_first], margins[~is_first], name, shade)
        axes.set_title(f"{_TITLES[selection].capitalize()}\n{figures.short(higher)} higher")
    report.figure(
        figure,
        "ROC curves, with the area under each. A title names the group that is higher in sample. "
        "Held out, each fold takes that direction from the other subjects.",
    )
    report.table(
        "folds",
        [
            {
                "held_out": int(fold.sum()),
                **_hertz(each.bins, parameters),
                "higher": outcome.groups[
                    statistics.best_threshold(each.scores["cluster"][~fold], is_first[~fold]).sign
                    < 0
                ],
                "cluster_channels": len(each.channels["cluster"]),
                "best_channels": [outcome.channels[row] for row in each.channels["subset"]],
            }
            for fold, each in zip(outcome.folds, outcome.fold_choices, strict=True)
        ],
        "What each fold chose. A real effect gives much the same band every time.",
    )


def _channels(outcome: Outcome, report: Report) -> None:
    entropy, is_first = outcome.choice.entropy, outcome.classifier.is_first
    first, second = entropy[is_first].T, entropy[~is_first].T
    areas = statistics.auc(first, second)
    report.section("On the scalp", "Entropy in the band found, by channel. All of it is in sample.")
    medians = dict(zip(outcome.groups, (np.median(first, 1), np.median(second, 1)), strict=True))
    report.figure(
        figures.heads(outcome.channels, medians, "Entropy (bits)"), "Each group's median."
    )
    report.figure(
        figures.heads(outcome.channels, {"Each channel alone": areas}, "AUC", centre=0.5),
        f"The area under each channel's ROC curve; above 0.5 where {outcome.groups[0]} is higher.",
    )
    rows: statistics.Rows = [
        {"channel": name, "auc": area, "p": statistics.rank_test(a, b)}
        for name, area, a, b in zip(outcome.channels, areas, first, second, strict=True)
    ]
    rows.sort(key=lambda row: row["p"])
    report.table("channels", statistics.add_holm(rows), "Mann-Whitney tests by channel.")


def _days(outcome: Outcome, scores: Floats, report: Report) -> None:
    dated = [row for row, subject in enumerate(outcome.subjects) if subject.days is not None]
    # A seizure on the day itself has no logarithm, and counts as one day ago.
    log_days = np.log10([max(1.0, outcome.subjects[row].days or 0) for row in dated])
    what, paper = "Days since a seizure", "−0.0577 bits per tenfold, R² = 0.253, p = 0.028"
    if len(dated) < 3 or np.ptp(log_days) == 0:
        report.result["regression"] = None
        report.compare(what, paper, "Needs a column days, filled in for three subjects")
        return
    fit = stats.linregress(log_days, scores[dated])
    slope, p = _slope_within_groups(
        log_days, scores[dated], [outcome.subjects[r].group for r in dated]
    )
    report.result["regression"] = {
        "subjects": len(dated),
        "intercept": fit.intercept,
        "slope": fit.slope,
        "r_squared": fit.rvalue**2,
        "p": fit.pvalue,
        "within_groups": {"slope": slope, "p": p},
    }
    report.compare(
        what,
        paper,
        f"{shown(fit.slope)} bits per tenfold, R² = {shown(fit.rvalue**2)}, "
        f"p = {shown(fit.pvalue)}",
        f"Within groups {shown(slope)}, p = {shown(p)}",
    )
    report.section(
        "Time since the last seizure",
        "If the groups differ both in entropy and in days, a line through everyone slopes for that "
        "reason alone. The slope within groups does not.",
    )
    figure, (axes,) = figures.panels(1, 1, 2.8)
    names = list(dict.fromkeys(outcome.subjects[row].group for row in dated))
    shades = [figures.colour(names.index(outcome.subjects[row].group)) for row in dated]
    axes.scatter(log_days, scores[dated], 16, shades)
    axes.plot(np.sort(log_days), fit.intercept + fit.slope * np.sort(log_days), color=figures.INK)
    controls = scores[[is_control(subject.group) for subject in outcome.subjects]]
    if len(controls):
        axes.axhline(float(np.median(controls)), color=figures.SOFT, linestyle="--")
    axes.set(xlabel="log₁₀ of the days since the last seizure", ylabel="Entropy (bits)")
    figures.legend(figure, names)
    report.figure(
        figure, "The fitted line. A dashed line is the controls' median, if there are any."
    )


def _slope_within_groups(x: Floats, y: Floats, groups: list[str]) -> tuple[Estimate, float]:
    x, y = (v - np.array([statistics.means_by(groups, v)[g] for g in groups]) for v in (x, y))
    freedom = len(x) - len(set(groups)) - 1
    if freedom < 1 or x @ x < 1e-12:
        return Estimate(), np.nan
    slope = float(x @ y / (x @ x))
    error = np.sqrt(np.square(y - slope * x).sum() / freedom / (x @ x))
    p = 2 * stats.t.sf(abs(slope) / error, freedom)
    return statistics.with_interval(slope, error, freedom), float(p)


def _cluster_map(outcome: Outcome, parameters: Parameters) -> Figure:
    channels, starts = outcome.t.shape
    figure, (axes,) = figures.panels(1, 1, min(8, 1 + 0.14 * channels))
    hertz, reach = np.arange(starts) / parameters.segment_s, np.abs(outcome.t).max()
    half_bin = 0.5 / parameters.segment_s
    extent = (-half_bin, hertz[-1] + half_bin, channels - 0.5, -0.5)
    image = axes.imshow(
        outcome.t,
        "RdBu_r",
        aspect="auto",
        vmin=-reach,
        vmax=reach,
        extent=extent,
        interpolation="nearest",
    )
    if outcome.clusters:
        rows, columns = np.nonzero(outcome.clusters[0].cells)
        axes.scatter(hertz[columns], rows, 7, "white", edgecolors=figures.INK, linewidths=0.5)
        block = outcome.choice.block
        left, width = hertz[block.starts[0]] - half_bin, 2 * half_bin * len(block.starts)
        for run in np.split(block.channels, np.flatnonzero(np.diff(block.channels) > 1) + 1):
            corner = (left, run[0] - 0.5)
            axes.add_patch(Rectangle(corner, width, len(run), fill=False, clip_on=False))
    step = -(-channels // 50)
    axes.set_yticks(range(0, channels, step), map(figures.short, outcome.channels[::step]))
    axes.set_xlabel("Start of the window (Hz)")
    figure.colorbar(image, label="t", pad=0.01)
    return figure


def _curves(outcome: Outcome, parameters: Parameters) -> Figure:
    local, is_first = outcome.classifier.local, outcome.classifier.is_first
    rows = np.sort(np.argsort(-np.abs(outcome.t).max(axis=1))[:_MOST_PANELS])
    hertz = np.arange(local.shape[2]) / parameters.segment_s
    figure, grid = figures.panels(len(rows), min(5, len(rows)), 1.4, share_x=True, share_y=True)
    for axes, row in zip(grid, rows, strict=True):
        for index, values in enumerate((local[is_first, row], local[~is_first, row])):
            mean, shade = values.mean(axis=0), figures.colour(index)
            reach = stats.sem(values) * stats.t.isf(0.025, len(values) - 1)
            axes.fill_between(hertz, mean - reach, mean + reach, color=shade, alpha=0.25, lw=0)
            axes.plot(hertz, mean, color=shade, linewidth=0.9)
        if outcome.clusters:
            bar = np.where(outcome.clusters[0].cells[row], 0.04, np.nan)
            axes.plot(hertz, bar, "s", color="black", ms=2, transform=axes.get_xaxis_transform())
        axes.set_title(figures.short(outcome.channels[row]), y=1, pad=2)
    figure.supxlabel("Start of the window (Hz)", fontsize=9)
    figure.supylabel("Entropy (bits)", fontsize=9)
    figures.legend(figure, outcome.groups)
    return figure
