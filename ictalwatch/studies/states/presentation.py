"""The report of the `states` study, and its model for the bedside."""

from itertools import combinations

import numpy as np
from matplotlib.figure import Figure

from ictalwatch.contract.analysis import RATE
from ictalwatch.pipeline.measures.spectral.state_model import STATES, Features, StateModel
from ictalwatch.studies import figures, statistics
from ictalwatch.studies.report import Report, counted, percent, shown
from ictalwatch.studies.states.analysis import LABELS, Outcome, Parameters
from ictalwatch.studies.states.anova import anova_with_scheffe
from ictalwatch.studies.states.discriminant import Discriminant, discriminate, shares
from ictalwatch.studies.statistics import Estimate, Rows, known, known_mean

MODEL_FILE = "state_model.json"
_MEASURES = {"pe": "Permutation entropy", "sampen": "Sample entropy"}
_PAPER_MEANS = {"pe": "0.558, 0.515, 0.435", "sampen": "0.578, 0.563, 0.357"}
_PAPER_F = {"pe": "F = 462", "sampen": "F = 180"}
_PAPER_ACCURACY = {"PE": "84.4%", "SampEn": "68.3%", "MPE": "90.6%", "MSE": "86.1%"}


def present(outcome: Outcome, parameters: Parameters, report: Report) -> None:
    report.title = "Multiscale entropy of seizure states"
    report.source = "Ouyang, Li, Liu and Li (2013)"
    counts = {state: int(np.sum(outcome.labels == state)) for state in outcome.states}
    subjects = len(set(outcome.subjects))
    report.result |= {"epochs": counts, "subjects": subjects}
    tally = ", ".join(f"{count} {LABELS[state]}" for state, count in counts.items())
    report.compare(
        "Epochs", "60 of each state; 7 subjects", f"{tally}; {counted(subjects, 'subject')}"
    )
    report.section(
        "Entropy by state and scale",
        f"Epochs last {parameters.window / RATE:g} s. Pre-seizure ones end at a marked onset, "
        f"seizure ones start there, and seizure-free ones lie over {parameters.gap_s:g} s from any "
        "seizure. An onset that is marked late puts the seizure into the epoch before it.",
    )
    report.figure(_examples(outcome), "The first epoch of each state.")
    report.figure(
        _curves(outcome, parameters.scales),
        "Above, the mean and standard deviation over epochs. Below, the scales that are tested.",
    )
    report.table(
        "epochs",
        [
            {
                "subject": slot.entry.subject,
                "file": slot.entry.file,
                "channel": outcome.channels[row],
                "state": slot.state,
                "start": slot.start,
                **{
                    f"{measure}{scale}": value
                    for measure, values in outcome.entropies.items()
                    for scale, value in enumerate(values[row], 1)
                },
            }
            for row, slot in enumerate(outcome.slots)
        ],
    )
    _tests(outcome, parameters, report)
    report.result |= {"too_small": _too_small(outcome, parameters, report), "model": None}
    _discriminants(outcome, parameters, report)
    if report.is_left_over(MODEL_FILE):
        report.cohort.warn(f"The {MODEL_FILE} in this folder is from an earlier run.")


def _too_small(outcome: Outcome, parameters: Parameters, report: Report) -> list[str]:
    """The states that no model can be trusted to have learnt."""
    small: list[str] = []
    faults = []
    for state in outcome.states:
        owners = outcome.subjects[outcome.labels == state]
        if len(owners) < parameters.fewest_epochs:
            faults.append(f"{LABELS[state]} has only {counted(len(owners), 'epoch')}")
        elif len(set(owners)) == 1 < len(set(outcome.subjects)):
            faults.append(f"every {LABELS[state]} epoch is from {owners[0]}")
        else:
            continue
        small.append(state)
    if small:
        rest = [state for state in outcome.states if state not in small]
        report.cohort.warn(
            f"There are too few epochs: {', and '.join(faults)}. A state needs "
            f"{parameters.fewest_epochs} (fewest_epochs), and if there are several subjects, from "
            "at least two. Do not rely on the tests or the accuracies. No model is saved. "
            "Add recordings with seizures"
            + (f", or compare two states with --set states={','.join(rest)}." if rest[1:] else ".")
        )
    return small


def _tests(outcome: Outcome, parameters: Parameters, report: Report) -> None:
    states, labels = outcome.states, outcome.labels
    overall: Rows = []
    pairs: Rows = []
    for measure, by_scale in outcome.entropies.items():
        for scale in range(1, parameters.scales + 1):
            values, where = by_scale[:, scale - 1], {"measure": measure, "scale": scale}
            groups = {state: known(values[labels == state]) for state in states}
            (f, p), scheffe = anova_with_scheffe(list(groups.values()))
            means = {state: float(known_mean(group)) for state, group in groups.items()}
            spreads = {
                f"{state}_sd": statistics.deviation(group) for state, group in groups.items()
            }
            overall.append(where | means | spreads | {"F": f, "p": p})
            own = {
                state: statistics.means_by(
                    outcome.subjects[labels == state].tolist(), values[labels == state]
                )
                for state in states
            }
            for (a, b), (s, scheffe_p) in zip(combinations(states, 2), scheffe, strict=True):
                changes = [own[b][name] - mean for name, mean in own[a].items() if name in own[b]]
                change, p = statistics.mean_against_zero(changes)
                by_epoch = {"from": a, "to": b, "S": s, "scheffe_p": scheffe_p}
                pairs.append(
                    where | by_epoch | {"subjects": len(changes), "change": change, "p": p}
                )
    statistics.add_holm(pairs)
    report.section(
        "Do the states differ?",
        "The paper's analysis of variance takes every epoch as independent. Beside Scheffé's test "
        "is a paired t test with one mean per subject and state, corrected over the whole table.",
    )
    report.table("anova", overall, "Each state's mean and SD, and the analysis of variance.")
    report.table("contrasts", pairs, "Each pair of states.")
    for first in overall[:: parameters.scales]:
        measure = first["measure"]
        own_pairs = [row for row in pairs if row["measure"] == measure]
        report.compare(
            f"{_MEASURES[measure]}: free, pre, seizure",
            _PAPER_MEANS[measure],
            shown([first.get(state) for state in STATES]),
        )
        found = [
            f"{sum(row[column] < parameters.alpha for row in own_pairs)} of {len(own_pairs)} differ"
            for column in ("scheffe_p", "p_holm")
        ]
        report.compare(
            "… F at scale 1; pairs of states at all scales",
            _PAPER_F[measure],
            f"F = {shown(first['F'])}, p = {shown(first['p'])}; {found[0]}",
            found[1] if any(np.isfinite(row["p"]) for row in own_pairs) else "–",
        )


def _discriminants(outcome: Outcome, parameters: Parameters, report: Report) -> None:
    pe, sampen = (values[:, : parameters.scales] for values in outcome.entropies.values())
    features = {"PE": pe[:, :1], "SampEn": sampen[:, :1], "MPE": pe, "MSE": sampen}
    fits = {}
    for name, values in features.items():
        if fit := discriminate(values, outcome.labels, outcome.subjects, outcome.states):
            fits[name] = fit
        if fit is None or len(fit.labels) < len(values):
            report.cohort.warn("epochs with an undefined entropy are left out of the LDA.", name)
    report.result["lda"] = {
        name: {
            "in_sample": {"accuracy": fit.in_sample_accuracy, "confusion": fit.in_sample},
            "held_out": {
                "accuracy": fit.held_out_accuracy,
                "confusion": fit.held_out,
                "shares": shares(fit.held_out_by_subject),
            },
        }
        for name, fit in fits.items()
    }
    if not fits:
        return
    caveat = "; too few epochs to rely on" if report.result["too_small"] else ""
    for name, fit in fits.items():
        report.compare(
            f"LDA accuracy, {name} (chance {1 / len(outcome.states):.0%})",
            f"{_PAPER_ACCURACY[name]} in sample (chance 33%)",
            f"{percent(Estimate(fit.in_sample_accuracy))} in sample{caveat}",
            percent(fit.held_out_accuracy) + caveat,
        )
    if max(len(fit.held_out_by_subject) for fit in fits.values()) < 3:
        report.cohort.warn("There are too few subjects to tell how the LDA does on a new person.")
    report.section(
        "Linear discriminant analysis",
        "PE and SampEn use scale 1; MPE and MSE use all the scales. Accuracy is the share of each "
        "state's epochs that is classified correctly, averaged over the states. Held out, each "
        "subject is classified by a model fitted to the others, and every subject who has a state "
        "counts equally in that state's share.",
    )
    report.figure(
        _confusions(fits, outcome),
        "Where each state's epochs went. The accuracy is the mean of the diagonal.",
    )
    if multiscale := {name: fit for name, fit in fits.items() if name in ("MPE", "MSE")}:
        report.figure(
            _projections(multiscale, outcome), "The epochs as the LDA sees them, in sample."
        )
    if "MPE" in fits and not report.result["too_small"]:
        _save_model(fits["MPE"], outcome, parameters, report)


def _save_model(
    fit: Discriminant, outcome: Outcome, parameters: Parameters, report: Report
) -> None:
    weights, intercepts = fit.scoring()
    accuracy, chance = fit.held_out_accuracy.value, 1 / len(outcome.states)
    if np.fmin(accuracy, fit.held_out_accuracy.low) <= chance:
        report.cohort.warn(
            f"The saved model is not shown to beat chance ({chance:.0%}) on a new person: held "
            f"out, it scores {percent(fit.held_out_accuracy)}. Do not use it at the bedside."
        )
    model = StateModel(
        **parameters.model_dump(include=set(Features.model_fields)),
        states=fit.lda.classes_.tolist(),
        weights=weights.tolist(),
        intercepts=intercepts.tolist(),
        fitted_channels=tuple(dict.fromkeys(outcome.channels))[:100],
        fitted_subjects=len(set(outcome.subjects)),
        held_out_accuracy=accuracy if np.isfinite(accuracy) else None,
    )
    report.attach(MODEL_FILE, model.model_dump_json(indent=1) + "\n")
    report.result["model"] = MODEL_FILE
    report.section(
        "At the bedside",
        f"The MPE model is saved as {MODEL_FILE}. Its accuracy on a new person is "
        f"{percent(fit.held_out_accuracy) if np.isfinite(accuracy) else 'unknown'}, and chance is "
        f"{chance:.0%}. Give its path as model under [measures.state] to "
        "show a state trace. The trace says which of these epochs the EEG resembles, and is no "
        "warning of a seizure to come.",
    )


def _colour(state: str) -> str:
    return figures.colour(("free", "seizure", "pre").index(state))


def _legend(figure: Figure, outcome: Outcome) -> None:
    states = outcome.states
    figures.legend(figure, [LABELS[state] for state in states], list(map(_colour, states)))


def _examples(outcome: Outcome) -> Figure:
    figure, grid = figures.panels(len(outcome.states), len(outcome.states), 1.4, share_y=True)
    for axes, state in zip(grid, outcome.states, strict=True):
        row = int(np.argmax(outcome.labels == state))
        eeg = outcome.eeg[row]
        axes.plot(np.arange(len(eeg)) / RATE, eeg, color=_colour(state), linewidth=0.7)
        names = map(figures.short, (LABELS[state], outcome.subjects[row], outcome.channels[row]))
        axes.set(title=", ".join(names), xlabel="Time (s)")
    grid[0].set_ylabel("EEG (µV)")
    return figure


def _curves(outcome: Outcome, tested: int) -> Figure:
    figure, grid = figures.panels(4, 2, 2.3)
    for column, (measure, values) in enumerate(outcome.entropies.items()):
        above, below = grid[column], grid[column + 2]
        scales = np.arange(1, values.shape[1] + 1)
        for index, state in enumerate(outcome.states):
            own, shift = values[outcome.labels == state].T, index - (len(outcome.states) - 1) / 2
            spread = [statistics.deviation(each) for each in own]
            above.errorbar(
                scales + 0.1 * shift,
                known_mean(own),
                spread,
                color=_colour(state),
                marker="o",
                ms=3,
                elinewidth=0.7,
            )
            places = scales[:tested] + 0.27 * shift
            figures.box_row(below, own[:tested], places, _colour(state), 0.22, dots=False)
        above.set(ylabel=_MEASURES[measure], xticks=scales)
        below.set(ylabel=_MEASURES[measure], xticks=scales[:tested], xlabel="Scale")
    _legend(figure, outcome)
    return figure


def _confusions(fits: dict[str, Discriminant], outcome: Outcome) -> Figure:
    figure, grid = figures.panels(2 * len(fits), len(fits), 2.0)
    tables = {f"{name}, in sample": fit.in_sample[None] for name, fit in fits.items()}
    tables |= {f"{name}, held out": fit.held_out_by_subject for name, fit in fits.items()}
    for axes, title, table in zip(grid, tables, map(shares, tables.values()), strict=True):
        axes.imshow(table, "Blues", vmin=0, vmax=1)
        for (row, column), share in np.ndenumerate(table):
            ink, text = "white" if share > 0.6 else figures.INK, f"{share:.0%}"
            text = "–" if np.isnan(share) else text
            axes.text(column, row, text, ha="center", va="center", color=ink)
        axes.set_xticks(range(len(table)), outcome.states)
        axes.set_yticks(range(len(table)), outcome.states)
        axes.set_title(title)
    figure.supxlabel("Chosen state", fontsize=9)
    figure.supylabel("True state", fontsize=9)
    return figure


def _projections(fits: dict[str, Discriminant], outcome: Outcome) -> Figure:
    figure, grid = figures.panels(len(fits), len(fits), 2.7)
    for axes, (name, fit) in zip(grid, fits.items(), strict=True):
        planar = fit.projected.shape[1] > 1
        heights = fit.projected[:, 1] if planar else np.arange(len(fit.labels))
        axes.scatter(fit.projected[:, 0], heights, 12, list(map(_colour, fit.labels)))
        axes.set(title=name, xlabel="First discriminant", ylabel="Second" if planar else "Epoch")
    _legend(figure, outcome)
    return figure
