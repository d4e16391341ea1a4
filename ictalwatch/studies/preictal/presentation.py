"""The report of the `preictal` study."""

import numpy as np
from matplotlib.figure import Figure
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special, stats

from ictalwatch.pipeline.measures.spectral.formulas import BAND_NAMES
from ictalwatch.pipeline.stage import Floats
from ictalwatch.studies import figures, statistics
from ictalwatch.studies.preictal.analysis import Course, Parameters
from ictalwatch.studies.report import Report, counted, shown
from ictalwatch.studies.statistics import Estimate, Rows, known_mean

_MOST_DRAWN = {"preictal": 3, "control": 1}
_PAPER = {
    "low": "1.77e-4 (unit not given); 19 of 20 rise; |r| 0.20",
    "mid": "1.88e-4; 14 of 20 rise; |r| 0.15",
    "high": "5.41e-3; 20 of 20 rise; |r| 0.07",
}


def present(courses: list[Course], parameters: Parameters, report: Report) -> None:
    report.title = "Band spectral entropy before seizures"
    report.source = "Blanco, Garay and Coulombie (2013)"
    kinds = {kind: [each for each in courses if each.stretch.kind == kind] for kind in _MOST_DRAWN}
    if not kinds["control"]:
        report.cohort.warn(
            "No seizure-free span is long enough to be a control, so a slope may be ordinary "
            "drift. Add seizure-free recordings of the same subjects."
        )
    spans = np.array([_fitted_span(course, parameters) for course in kinds["preictal"]])
    report.result["span_min"] = [spans[:, 0].max(), spans[:, 1].min()]
    report.compare(
        "Minutes before the onset",
        "32 to 4; 20 seizures, intracranial; no controls",
        f"At most {spans[:, 0].max():.1f} to {spans[:, 1].min():.1f}; "
        + counted(len(spans), "seizure"),
        f"{len(kinds['control'])} seizure-free spans as controls",
    )
    _slopes(kinds, parameters, report)
    report.section(
        "The course of entropy",
        f"Entropy of {parameters.window_min * 60:g} s windows, averaged over the channels used, "
        f"with its fitted line and its {parameters.mean_min:g}-minute moving mean (dotted). The "
        "shaded end is not fitted. Drawn here: "
        + " and ".join(
            f"the first {min(most, len(kinds[kind]))} of "
            + counted(len(kinds[kind]), f"{kind} span")
            for kind, most in _MOST_DRAWN.items()
            if kinds[kind]
        )
        + ". All of them are in preictal_windows.csv.",
    )
    for kind, most in _MOST_DRAWN.items():
        for course in kinds[kind][:most]:
            entry, what = course.stretch.entry, "onset" if kind == "preictal" else "control, ending"
            caption = f"{entry.subject}, {entry.file}: {what} at {course.stretch.end:.0f} s."
            report.figure(_course(course, parameters), caption)
    report.table("windows", [row for course in courses for row in _windows(course, parameters)])


def _fitted_span(course: Course, parameters: Parameters) -> tuple[float, float]:
    windows, fitted = course.stretch.windows, course.stretch.fitted
    return windows * parameters.window_min, (windows - fitted) * parameters.window_min


def _subject_slopes(courses: list[Course], band: int) -> dict[str, float]:
    subjects = [course.stretch.entry.subject for course in courses]
    return statistics.means_by(subjects, [course.fit()[0][band] for course in courses])


def _against_controls(
    before: dict[str, float], control: dict[str, float]
) -> tuple[str, Estimate, float]:
    """Within subjects where at least two have both kinds of span, or else between subjects."""
    both = [name for name in before if name in control]
    others = [slope for name, slope in control.items() if name not in before]
    if len(both) < 2 and min(len(set(before.values())), len(set(others))) > 1:
        test = stats.ttest_ind(list(before.values()), others, equal_var=False)
        difference = float(np.mean(list(before.values())) - np.mean(others))
        return "other subjects", Estimate(difference, *test.confidence_interval()), test.pvalue
    differences = [before[name] - control[name] for name in both]
    return "own spans", *statistics.mean_against_zero(differences)


def _abs_r_of_noise(points: int) -> float:
    """The mean |r| of a line through so many independent values: 0.5 for 4, and 0.08 for 105."""
    return float(special.beta((points - 1) / 2, 0.5) / np.pi)


def _slopes(kinds: dict[str, list[Course]], parameters: Parameters, report: Report) -> None:
    figure, grid = figures.panels(len(BAND_NAMES), len(BAND_NAMES), 2.5)
    slopes, correlations = np.array([course.fit() for course in kinds["preictal"]]).transpose(
        1, 2, 0
    )
    rows: Rows = []
    for band, (name, axes) in enumerate(zip(BAND_NAMES, grid, strict=True)):
        by_kind = {kind: _subject_slopes(courses, band) for kind, courses in kinds.items()}
        slope, p = statistics.mean_against_zero(list(by_kind["preictal"].values()))
        against, excess, control_p = _against_controls(*by_kind.values())
        rows.append(
            {
                "band": name,
                "rising": int(np.sum(slopes[band] > 0)),
                "mean_abs_r": float(known_mean(np.abs(correlations[band]))),
                "slope_per_min": slope,
                "p": p,
                "controls": against if kinds["control"] else None,
                "excess_over_controls": excess,
                "control_p": control_p,
            }
        )
        values = {kind: np.array(list(each.values())) for kind, each in by_kind.items() if each}
        figures.boxes(axes, values, "Slope per minute" if band == 0 else "")
        axes.axhline(0, color=figures.SOFT, linestyle=":")
        axes.set_title(_band_title(band, parameters))
    statistics.add_holm(statistics.add_holm(rows), "control_p")
    chance = np.mean([_abs_r_of_noise(course.points) for course in kinds["preictal"]])
    report.result["chance_abs_r"] = chance
    for row, own in zip(rows, slopes, strict=True):
        report.compare(
            f"Slope, {row['band']} band",
            _PAPER[row["band"]],
            f"{shown(float(known_mean(own)))} a minute; {row['rising']} of {len(own)} rise; "
            f"|r| {row['mean_abs_r']:.2f}, where noise would give {chance:.2f}",
            f"{shown(row['slope_per_min'])}, p = {shown(row['p_holm'])}; against controls "
            f"p = {shown(row['control_p_holm'])}",
        )
    if len({course.stretch.entry.subject for course in kinds["preictal"]}) < 3:
        report.cohort.warn("There are too few subjects to tell whether the slopes are typical.")
    report.section(
        "Slopes",
        "The paper gives its slopes no unit of time, so compare only their signs and their order. "
        "Neighbouring windows are not independent, so the tests take one mean slope per subject: "
        "against zero, and against spans of the same length with no seizure near.",
    )
    report.figure(figure, "A dot is one subject.")
    report.table("bands", rows, "Student's t tests, corrected over the three bands.")
    spans = [_span_row(course, parameters) for courses in kinds.values() for course in courses]
    report.table("spans", spans, "The line through each span; slopes are per minute.")


def _span_row(course: Course, parameters: Parameters) -> dict[str, object]:
    start, stop = _fitted_span(course, parameters)
    return {
        "subject": course.stretch.entry.subject,
        "kind": course.stretch.kind,
        "end": course.stretch.end,
        "from_min": start,
        "to_min": stop,
        "windows": course.points,
        **{
            f"{band}_{what}": value
            for what, values in zip(("slope", "r"), course.fit(), strict=True)
            for band, value in zip(BAND_NAMES, values, strict=True)
        },
    }


def _windows(course: Course, parameters: Parameters) -> Rows:
    stretch, means = course.stretch, _moving_mean(course, parameters)
    return [
        {
            "subject": stretch.entry.subject,
            "file": stretch.entry.file,
            "kind": stretch.kind,
            "end": stretch.end,
            "minute": minute,
            **dict(zip(BAND_NAMES, course.entropy[:, index], strict=True)),
            **{
                f"{band}_mean": mean for band, mean in zip(BAND_NAMES, means[:, index], strict=True)
            },
        }
        for index, minute in enumerate(course.minutes)
    ]


def _moving_mean(course: Course, parameters: Parameters) -> Floats:
    """Centred, over fewer windows near the ends."""
    count = max(1, round(parameters.mean_min / parameters.window_min))
    ends = [(0, 0), (count // 2, (count - 1) // 2)]
    padded = np.pad(course.entropy, ends, constant_values=np.nan)
    return known_mean(sliding_window_view(padded, count, axis=1))


def _band_title(band: int, parameters: Parameters) -> str:
    low, high = parameters.edges_hz
    return (f"Below {low:g} Hz", f"{low:g}–{high:g} Hz", f"Above {high:g} Hz")[band]


def _course(course: Course, parameters: Parameters) -> Figure:
    figure, (top, *grid) = figures.panels(1 + len(BAND_NAMES), 1, 0.95, share_x=True)
    start, stop = _fitted_span(course, parameters)
    lowest, highest = course.envelope - known_mean(course.envelope.ravel())
    top.fill_between(
        np.linspace(-start, 0, len(lowest)), lowest, highest, color=figures.INK, lw=0.3
    )
    top.set(ylabel=f"{figures.short(course.channels[0], 10)} (µV)", xlim=(-start, 0))
    fitted, means = course.stretch.fitted, _moving_mean(course, parameters)
    for band, (axes, slope) in enumerate(zip(grid, course.fit()[0], strict=True)):
        minutes, entropy = course.minutes[:fitted], course.entropy[band, :fitted]
        line = slope * minutes + known_mean(entropy - slope * minutes)
        axes.plot(course.minutes, course.entropy[band], color=figures.colour(0), linewidth=0.8)
        axes.plot(course.minutes, means[band], ":", color=figures.INK)
        axes.plot(minutes, line, color=figures.colour(1))
        axes.axvspan(-stop, 0, color=figures.SOFT, alpha=0.15, linewidth=0)
        axes.set_ylabel(_band_title(band, parameters))
    ending = "onset" if course.stretch.kind == "preictal" else "span's end"
    grid[-1].set_xlabel(f"Minutes from the {ending}")
    figure.align_ylabels()
    return figure
