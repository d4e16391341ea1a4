import numpy as np
import pytest
from scipy import signal

from ictalwatch import entropy, read
from ictalwatch.errors import UserError
from ictalwatch.studies import signals, study
from ictalwatch.studies.apen import blinks
from tests.studies.cohorts import background, rhythm, warned


def test_a_planted_seizure_lowers_apen_and_its_first_channel_ranks_first(table, random):
    for index in range(4):
        table.add(f"c{index}", "healthy", background(random, 20, 200), 200)
        eeg = background(random, 60, 200)
        eeg[3] += 200 * rhythm(60, 200, 3, 30, 55)
        eeg[[0, 1, 2, 4]] += 200 * rhythm(60, 200, 3, 36, 55)
        marks = [(30, None, "Seizure onset"), (55, None, "sz end")] if index else [(30, 25, "sz")]
        table.add(f"p{index}", "epileptic", eeg, 200, notes=marks)

    result = study("apen", table.path, table.out)

    assert result["groups"] == ["epileptic", "healthy"]
    assert [test["auc"]["value"] for test in result["tests"]] == [1, 1]
    assert result["tests"][0]["held_out_specificity"]["value"] == 1
    assert result["seizure_change"]["lower"] == 4
    ranking = [row for row in result["ranking"] if row["subject"] == "p0"]
    assert (ranking[0]["channel"], ranking[-1]["channel"]) == ("C4", "O2")
    assert ranking[0]["latency_s"] == pytest.approx(0, abs=1.5)
    assert ranking[1]["latency_s"] == pytest.approx(6, abs=1.5)
    assert [row["rank"] for row in ranking] == [1, 2, 3, 4, 5, None]
    assert result["tests"][0]["background_auc"] < 1
    assert result["blink_test"] is None


@pytest.mark.usefixtures("undrawn")
def test_no_channel_is_ranked_when_none_falls(table, random):
    eeg = background(random, 60, 100, 2) + 100 * rhythm(60, 100, 3, 0, 50)
    table.add("rises", "x", eeg, 100, ["C3", "C4"], [(52, 8)])

    result = study("apen", table.path, table.out)

    assert [row["rank"] for row in result["ranking"]] == [None, None]
    assert min(row["mean_change"] for row in result["ranking"]) > 0
    assert warned(result, "rises: no channel falls")


def waves(seconds, rate, times):
    pulses = np.isin(np.arange(seconds * rate), np.multiply(times, rate))
    return np.convolve(pulses, signal.windows.hann(round(0.35 * rate)), "same")


@pytest.mark.usefixtures("undrawn")
def test_blinks_lower_apen_less_than_a_planted_seizure_whether_marked_or_found(table, random):
    times = [3, 9, 14, 22]
    for name, notes in (("found", []), ("marked", [(at, None, "Eye Blink") for at in times[:3]])):
        eeg = background(random, 40, 200, 2)
        eeg[0] += 150 * waves(40, 200, times)
        eeg[1] += 900 * rhythm(40, 200, 2, 31, 40)
        table.add(name, "x", eeg, 200, ["EEG FP1-REF", "O1"], [(31, 9)], notes)

    result = study("apen", table.path, table.out)

    found, marked = result["blinks"]
    assert [(row["blinks"], row["annotated"]) for row in (found, marked)] == [(4, 0), (3, 3)]
    assert found["between"] > found["blink"] > found["seizure"]
    assert found["blink"] == pytest.approx(marked["blink"], abs=0.1)
    assert result["blink_test"]["against_between"]["lower"] == 2
    assert result["blink_test"]["against_seizures"]["lower"] == 0
    listed = [float(row["time"]) for row in table.csv("apen_each_blink.csv")]
    assert listed == pytest.approx(times + times[:3], abs=0.05)


@pytest.mark.parametrize("polarity", [1, -1])
def test_a_wave_over_the_whole_head_a_spike_or_a_step_is_no_blink(random, polarity):
    frontal, posterior = background(random, 30, 200, 2) + 150 * polarity * waves(30, 200, [12])
    frontal += 150 * polarity * waves(30, 200, [5, 20])
    frontal[25 * 200] += 300 * polarity
    frontal[16 * 200 :] += 200 * polarity

    assert blinks.find(frontal, posterior, 200, 5) == pytest.approx([5, 20], abs=0.05)


@pytest.mark.usefixtures("undrawn")
def test_an_epoch_is_the_mean_of_17_windows_in_730_samples(table, random):
    table.add("only", "control", background(random, 9, 256, 1), 256, ["F8"])
    eeg = read(table.folder / "r0.edf").samples()
    filtered = signals.zero_phase((0.1, 50))(eeg - eeg.mean(), 256)[0]
    windows = [filtered[730 + 30 * index :][:250] for index in range(17)]

    result = study("apen", table.path, table.out)

    second = table.csv("apen_epochs.csv")[1]
    assert float(second["apen"]) == pytest.approx(np.mean(entropy.approximate(windows)))
    assert warned(result, "one group")


def test_a_recording_shorter_than_an_epoch_is_named(table, random):
    table.add("brief", "control", background(random, 2, 256), 256)

    with pytest.raises(UserError, match=r"line 2: .* brief is too short"):
        study("apen", table.path, table.out)
