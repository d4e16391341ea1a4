import base64
import json

import numpy as np
import pytest

from ictalwatch.archive import Archive
from ictalwatch.errors import UserError
from ictalwatch.pipeline.conditioning.quality import Fault
from tests.archive.stays import T0, result_of, store, writer_for
from tests.signals import noise, pipeline_for

BY_CHANNEL = np.array([[1.0], [3.0], [10.0], [30.0]])


def means(trends, name):
    return {side: series.mean[0] for side, series in trends.series[name].items()}


def test_a_side_is_the_mean_of_its_usable_channels_unless_the_measure_gives_it(tmp_path):
    faults = np.array([[0], [0], [0], [Fault.FLAT]])
    extras = {"own_sides": [5, np.nan, 6]}
    store(tmp_path, T0, result_of(9, extras=extras, faults=faults, novel=BY_CHANNEL, own=0))

    trends = Archive(tmp_path).trends(T0, T0 + 9, 1)

    assert means(trends, "novel") == pytest.approx({"left": 2, "right": 10, "all": 14 / 3})
    assert means(trends, "own") == pytest.approx(
        {"left": 5, "right": np.nan, "all": 6}, nan_ok=True
    )


def test_the_likelihood_of_a_side_is_that_of_its_likeliest_usable_channel(tmp_path):
    faults = np.array([[0], [0], [0], [Fault.FLAT]])
    store(tmp_path, T0, result_of(9, faults=faults, likelihood=BY_CHANNEL / 40))

    sides = means(Archive(tmp_path).trends(T0, T0 + 9, 1), "likelihood")

    assert sides == pytest.approx({"left": 0.075, "right": 0.25, "all": 0.25})


def test_a_ten_second_seizure_is_visible_across_a_day(tmp_path):
    store(tmp_path, T0, result_of(1300, apen=lambda t: np.where(abs(t - 600) < 5, 0.25, 1)))

    low, mean, high = Archive(tmp_path).trends(T0, T0 + 86400, 1500).series["apen"]["all"]

    assert np.flatnonzero(low == 0.25).tolist() == [10]
    assert (mean[10], high[10]) == (pytest.approx(1 - 0.75 * 10 / 58, abs=0.01), 1)
    assert np.isnan([low[23:], mean[23:], high[23:]]).all()


def test_bins_shorter_than_a_second_leave_no_holes(tmp_path):
    store(tmp_path, T0, result_of(20, clock=lambda t: t))

    trends = Archive(tmp_path).trends(T0 + 2.3, T0 + 12.3, 25)

    middles = 2.5 + 0.4 * np.arange(25)
    np.testing.assert_allclose(trends.series["clock"]["all"].mean, middles, atol=0.65)
    assert (trends.analysed == 1).all()


def test_rows_do_not_depend_on_how_results_arrive(tmp_path):
    eeg, rows = noise(25), []
    for chunk in (30, 700, eeg.shape[1]):
        pipeline, writer = pipeline_for(), writer_for(tmp_path / str(chunk))
        for first in range(0, eeg.shape[1], chunk):
            for result in pipeline.push(eeg[:, first : first + chunk]):
                writer.add_result(result, T0 - 9.4)
            writer.flush()
        writer.close()
        rows.append(Archive(tmp_path / str(chunk)).trends(T0 - 10, T0 + 16, 26).to_json())

    assert rows[0] == rows[1] == rows[2]
    assert set(rows[0]["series"]) == set(pipeline.traces)


def test_only_armed_time_counts_as_analysed_and_only_once(tmp_path):
    store(tmp_path, T0, result_of(100, armed=lambda t: t > 30, apen=1), epoch=1)
    store(tmp_path, T0 + 80, result_of(40, apen=2, newer=3), epoch=2)
    archive = Archive(tmp_path)

    trends = archive.trends(T0, T0 + 140, 7)

    assert archive.analysed_seconds(T0, T0 + 999) == pytest.approx(90, abs=0.2)
    assert archive.analysed_seconds(T0 + 50.25, T0 + 52) == pytest.approx(1.75)
    np.testing.assert_allclose(trends.analysed, [0, 0.5, 1, 1, 1, 1, 0], atol=0.01)
    np.testing.assert_array_equal(trends.series["apen"]["all"].min, [1, 1, 1, 1, 2, 2, np.nan])
    np.testing.assert_array_equal(trends.series["newer"]["all"].max[3:5], [np.nan, 3])
    assert list(archive.trends(T0, T0 + 140, 7, ["newer"]).series) == ["newer"]


def test_json_holds_nulls_and_spectra_that_decode_by_their_own_scale(tmp_path):
    spectrum = np.array([np.geomspace(0.5, 100, 41), np.full(41, np.nan), np.zeros(41)])
    store(tmp_path, T0, result_of(10, extras={"spectrogram": spectrum}, apen=0.5))
    trends = Archive(tmp_path).trends(T0, T0 + 20, 2)

    sent = json.loads(json.dumps(trends.to_json(), allow_nan=False))

    assert sent["series"]["apen"]["left"]["mean"] == [0.5, None]
    scale = sent["spectra"]["spectrogram"]
    codes = np.frombuffer(base64.b64decode(scale["sides"]["left"]), np.uint8).reshape(2, 41)
    decoded = scale["top"] * (codes[0] / 254) ** scale["power"]
    np.testing.assert_allclose(decoded, spectrum[0], rtol=0.05)
    assert (codes[1] == scale["no_data"]).all()
    assert np.isnan(trends.spectra["spectrogram"]["right"]).all()
    assert trends.frequencies["spectrogram"][[0, -1]].tolist() == [0, 20]


@pytest.mark.parametrize("filler", [b"", b"\0"])
def test_a_file_cut_or_zeroed_from_any_byte_gives_only_whole_seconds(tmp_path, filler):
    store(tmp_path, T0, result_of(3, apen=0.5))
    (path,) = (tmp_path / "trends").iterdir()
    whole, counts = path.read_bytes(), set()

    for cut in range(len(whole) + 1):
        path.write_bytes(whole[:cut] + filler * (len(whole) - cut))
        series = Archive(tmp_path).trends(T0, T0 + 3, 3).series
        highs = series["apen"]["all"].max if series else np.empty(0)
        assert set(highs[~np.isnan(highs)]) <= {0.5}
        counts.add(int((highs == 0.5).sum()))

    assert counts == {0, 1, 2, 3}


@pytest.mark.parametrize("asked", [(T0, T0, 5), (T0, np.nan, 5), (T0, T0 + 1, 0), (0, 1, 10**9)])
def test_an_impossible_request_is_the_users_mistake(tmp_path, asked):
    with pytest.raises(UserError):
        Archive(tmp_path).trends(*asked)
