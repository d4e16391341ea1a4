import numpy as np
import pytest
from scipy import signal, stats
from sklearn.decomposition import PCA

from ictalwatch.errors import UserError
from ictalwatch.studies import study
from ictalwatch.studies.treatment import cleaning, comparison
from ictalwatch.studies.treatment.features import features
from tests.studies.cohorts import background, rhythm, warned

PLACES = ["F4", "C3", "O1"]
# The paper's durations at a quarter of its rate, which is several times quicker.
QUICK = {"epochs": 10, "analysis_hz": 250, "taps": 50, "columns": 5}


def test_a_planted_change_is_found_in_its_region_alone(table, random):
    for index in range(7):
        before = background(random, 20, 128, 3)
        before[1] += 50 * rhythm(20, 128, 9)
        table.add(f"p{index}", "After", background(random, 20, 128, 3), 128, PLACES)
        table.add(f"p{index}", "Before", before, 128, PLACES)

    result = study("treatment", table.path, table.out, drawn_subjects=1, **QUICK)

    assert result["groups"] == ["Before", "After"]
    found = [row for row in result["changes"] if row["p_corrected"] <= 0.05]
    assert {row["region"] for row in found} == {"Left central"}
    assert {row["feature"] for row in found if row["change"]["value"] > 0} >= {"VT", "MN", "MV"}
    areas = {row["region"]: row["auc_held_out"]["value"] for row in result["regions"]}
    assert areas.pop("Left central") > 0.95
    assert max(areas.values()) < 0.65
    assert "Only the first 1 of the 7 subjects are drawn" in table.page()


@pytest.mark.usefixtures("undrawn")
def test_only_a_subject_whose_complexity_rose_has_responded(table, random):
    for name, sizes in (("worse", (0, 50)), ("same", (0, 0)), ("better", (50, 0))):
        eeg = background(random, 12, 128, 2)
        for group, size in zip(("T0", "T1"), sizes, strict=True):
            table.add(name, group, eeg + size * rhythm(12, 128, 9), 128, PLACES[:2])

    result = study("treatment", table.path, table.out, **QUICK)

    assert result["responders"] == ["better"]
    assert [(row["subject"], row["complexity"]) for row in result["responses"]] == [
        ("better", "rose"),
        ("same", "did not change"),
        ("worse", "fell"),
    ]
    assert [row["auc_rise"] for row in result["responses"]] == pytest.approx([1, 0.5, 0], abs=0.2)
    assert all(f"{name}, 10 epochs each" in table.page() for name in ("better", "same", "worse"))


def test_the_component_is_scikit_learns_and_points_to_higher_features(random):
    own = random.normal(size=(2, 30, 1)) + random.normal(size=(2, 30, 5))
    rows = stats.zscore(own.reshape(60, 5))

    scores = comparison.complexity_scores(own).ravel()

    assert np.abs(scores) == pytest.approx(np.abs(PCA(1).fit_transform(rows)[:, 0]))
    assert scores @ rows.sum(axis=1) > 0


def test_the_features_equal_a_spectrogram_with_an_svd_for_each_slice(random):
    def parts(x):
        taper = signal.windows.hann(202)[1:-1]
        frames = np.lib.stride_tricks.sliding_window_view(np.r_[x[-100:], x, x[:99]], 200)
        power = np.abs(np.fft.rfft(frames * taper, 1000)[:, :101]) ** 2
        return [power, *(power[start : start + 21] for start in range(980))]

    def renyi(power):
        return -np.log2(np.square(power / power.sum()).sum())

    epoch = signal.resample_poly(background(random, 1, 100, 1)[0], 10, 1)
    own, tone = parts(epoch), parts(np.cos(2 * np.pi * 25 * np.arange(1000) / 1000))
    counts = [2 ** (renyi(a) - renyi(b)) for a, b in zip(own, tone, strict=True)]
    svd = [stats.entropy(np.linalg.svd(part, compute_uv=False), base=2) for part in own]

    expected = [
        counts[0],
        svd[0],
        np.mean(counts[1:]),
        np.std(counts[1:], ddof=1),
        np.mean(svd[1:]),
    ]
    assert features(epoch) == pytest.approx(expected, abs=1e-4)


@pytest.mark.usefixtures("undrawn")
def test_spikes_and_marked_events_are_kept_out_and_a_flat_lead_is_named(table, random):
    eeg = background(random, 12, 250, 3)
    eeg[0, 870:880] += 300
    eeg[2] = 0
    table.add("p", "T0", eeg, 250, PLACES, notes=[(7.4, 0.1, "Spike"), (9.4, 0.1, "eyes open")])
    table.add("p", "T1", background(random, 12, 250, 3), 250, PLACES)
    table.add("alone", "T1", background(random, 12, 250, 3), 250, PLACES)

    result = study("treatment", table.path, table.out, ica=True, ica_kurtosis=1e6)

    starts = {
        float(row["start"]) for row in table.csv("treatment_epochs.csv") if row["group"] == "T0"
    }
    assert starts == set(range(12)) - {3, 7}
    assert result["auc"]["held_out"]["value"] is None
    for words in ("O1 is flat", "alone: without both", "too few subjects"):
        assert warned(result, words)


def test_ica_takes_out_blinks_and_leaves_the_eeg(random):
    eeg = random.normal(size=(5, 5)) @ random.uniform(-20, 20, (5, 6000))[[0, 1, 2, 3, 3]]
    blinks = np.convolve(np.arange(6000) % 700 == 300, signal.windows.hann(40), "same")
    spoilt = eeg + np.outer([300, 250, 60, 20, 5], blinks)

    assert cleaning.remove_peaked_sources(spoilt, 5, seed=0) == (1, True)
    assert (spoilt - eeg).std(axis=1).max() < 0.05 * eeg.std()


def test_friedman_for_two_conditions_follows_the_rank_formula(random):
    values = random.normal([0, 0.5], size=(30, 2))
    rank_sums = stats.rankdata(values, axis=1).sum(axis=0)
    statistic = 12 / (30 * 2 * 3) * np.square(rank_sums).sum() - 3 * 30 * 3

    assert comparison.friedman(*values.T) == pytest.approx(stats.chi2.sf(statistic, 1))


def test_without_a_change_one_study_in_twenty_finds_any(random):
    changes = random.normal(size=(1000, 10, 1)) + random.normal(size=(1000, 10, 65))

    found = [comparison.corrected_p(each, 199, random).min() <= 0.05 for each in changes]

    assert 0.035 <= np.mean(found) <= 0.065


def test_different_people_are_sent_to_the_groups_study(table, random):
    for name in "ab":
        table.add(name, name, background(random, 10, 100), 100)

    with pytest.raises(UserError, match=r"Too few subjects.*use groups"):
        study("treatment", table.path, table.out)
