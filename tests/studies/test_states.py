import numpy as np
import pytest
from scipy import stats

from ictalwatch.contract.analysis import Analysis
from ictalwatch.errors import UserError
from ictalwatch.studies import study
from ictalwatch.studies.states.anova import anova_with_scheffe
from ictalwatch.studies.states.discriminant import discriminate
from tests.signals import pipeline_for
from tests.studies.cohorts import background, rhythm, warned

ONSETS = (40, 90)


def patient(random, rate):
    eeg = background(random, 100, rate, 1)
    for onset in ONSETS:
        eeg += 45 * rhythm(100, rate, 6, onset - 2, onset)
        eeg += 500 * rhythm(100, rate, 3, onset, onset + 8)
    return eeg


def test_planted_states_are_told_apart_and_the_model_runs_at_the_bedside(table, random):
    for index in range(5):
        seizures = [(onset, 8) for onset in ONSETS]
        table.add(f"p{index}", "absence", patient(random, 200), 200, ["C3"], seizures)

    result = study("states", table.path, table.out)

    assert result["epochs"] == {"free": 60, "pre": 10, "seizure": 10}
    first = result["anova"][0]
    assert first["free"] > first["pre"] > first["seizure"]
    assert result["lda"]["MPE"]["held_out"]["accuracy"]["value"] > 0.9
    assert result["warnings"] == []
    for row in table.csv("states_epochs.csv"):
        start = float(row["start"])
        near = any(onset - 17 < start < onset + 23 for onset in ONSETS)
        assert near == (row["state"] != "free")

    analysis = Analysis(measures={"state": {"model": str(table.out / result["model"])}})
    results = pipeline_for(analysis, 200, ["C3"]).push(patient(random, 200))
    times = np.hstack([each.times for each in results])
    states = np.hstack([each.values["state"][0] for each in results])
    assert np.mean(states[(times > 5) & (times < 37)] == 0) > 0.9
    assert states[np.searchsorted(times, 39.9)] == 1
    assert (states[(times > 42.2) & (times < 48)] == 2).all()


@pytest.mark.usefixtures("undrawn")
def test_one_subject_with_no_lead_in_and_no_c3_gets_what_can_be_had(table, random):
    eeg = background(random, 60, 128, 2) + 300 * rhythm(60, 128, 3, 0, 10)
    table.add("one", "x", eeg, 128, ["O2-P4", "F3-C3"], [(0, 10)])

    result = study("states", table.path, table.out)

    assert result["lda"]["PE"]["held_out"]["accuracy"]["value"] is None
    for words in ("F3-C3 is used", "no pre-seizure epoch", "too few subjects"):
        assert warned(result, words)


@pytest.mark.usefixtures("undrawn")
def test_a_state_with_one_epoch_is_named_and_leaves_no_model(table, random):
    for index, onset in enumerate([0, 0, 0, 30]):
        eeg = background(random, 60, 128, 1) + 300 * rhythm(60, 128, 3, onset, onset + 10)
        table.add(f"p{index}", "x", eeg, 128, ["C3"], [(onset, 10)])

    result = study("states", table.path, table.out, fewest_epochs=4)

    held_out = result["lda"]["PE"]["held_out"]
    recalls = np.diag(held_out["shares"])
    assert held_out["accuracy"]["value"] == pytest.approx(recalls.mean())
    by_epoch = np.diag(held_out["confusion"]) / np.sum(held_out["confusion"], axis=1)
    assert recalls == pytest.approx(by_epoch, abs=0.05)
    assert recalls[1] == 0
    assert (result["too_small"], result["model"]) == (["pre"], None)
    assert not (table.out / "state_model.json").exists()
    assert warned(result, "pre-seizure has only 1 epoch.")
    assert warned(result, "--set states=free,seizure")

    two = study("states", table.path, table.out, fewest_epochs=4, states="free,seizure")
    assert (list(two["epochs"]), two["warnings"]) == (["free", "seizure"], [])
    assert (table.out / two["model"]).exists()

    again = study("states", table.path, table.out, fewest_epochs=3, epochs_per_seizure=3)
    assert warned(again, "every pre-seizure epoch is from p3")
    assert warned(again, "state_model.json in this folder is from an earlier run")


def test_scheffe_gives_the_papers_table_from_its_means_and_spreads(random):
    unit = random.normal(size=60)
    unit = (unit - unit.mean()) / unit.std(ddof=1)
    groups = [mean + sd * unit for mean, sd in ((0.558, 0.018), (0.515, 0.022), (0.435, 0.024))]

    (f, _), pairs = anova_with_scheffe(groups)

    # The paper rounds its mean square within groups from 0.00046 to 0.0005.
    as_rounded = np.array([f, *(s for s, _ in pairs)]) * 0.081 / 177 / 0.0005
    assert as_rounded == pytest.approx([462.0, 55.89, 461.18, 195.98], rel=0.035)


def test_a_model_that_only_knows_its_subjects_is_at_chance_held_out(random):
    subjects, labels = np.repeat(np.arange(12), 20), np.repeat(["free", "seizure"] * 6, 20)
    accuracies = []
    for _ in range(5):
        features = random.normal(size=(12, 5))[subjects] + random.normal(0, 0.1, (240, 5))
        fit = discriminate(features, labels, subjects, ["free", "seizure"])
        accuracies.append((fit.in_sample_accuracy, fit.held_out_accuracy.value))

    in_sample, held_out = np.mean(accuracies, axis=0)
    assert in_sample > 0.72
    assert held_out < 0.62


def test_the_held_out_interval_is_students_when_every_subject_has_every_state(random):
    subjects, labels = (
        np.repeat(np.arange(8), 2 * np.arange(2, 10)),
        np.tile(["free", "seizure"], 44),
    )
    features = random.normal(size=(88, 1)) + (labels == "free")[:, None]

    fit = discriminate(features, labels, subjects, ["free", "seizure"])

    own = [np.trace(table) / table.sum() for table in fit.held_out_by_subject]
    interval = stats.ttest_1samp(own, 0).confidence_interval()
    assert fit.held_out_accuracy == pytest.approx((np.mean(own), *interval))


@pytest.mark.parametrize("name", ["states", "preictal"])
def test_without_seizures_the_message_says_how_to_mark_them(table, random, name):
    table.add("one", "x", background(random, 30, 100), 100)

    with pytest.raises(UserError, match=r"_events\.tsv"):
        study(name, table.path, table.out)
