"""The page's filters, montages and drawing, held to SciPy and NumPy."""

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy import signal

from ictalwatch.contract.montage import LONGITUDINAL, TRANSVERSE

pytestmark = [pytest.mark.browser, pytest.mark.live, pytest.mark.xdist_group("browser-display")]

ELECTRODES = list(dict.fromkeys(name for pair in LONGITUDINAL for name in pair))
UNFILTERED = {"low": 0, "high": 0, "notch": 0}
DERIVE = """async ({ channels, rate, frames, filters, montage, bad }) => {
  const { Tracing } = await import("/eeg/tracing.js");
  const { buildMontage, derive, describeSignals } = await import("/eeg/montage.js");
  const ward = await (await fetch("/api/v1/ward")).json();
  const tracing = new Tracing({ channels, rate }, 20, filters);
  for (const frame of frames) tracing.push(frame);
  const signals = describeSignals(channels, [], ward.positions);
  const { rows } = buildMontage(montage, signals, ward, bad);
  const values = derive(rows, tracing, 0, tracing.count);
  return rows.map(({ label }, index) => [label, [...values[index]]]);
}"""


@pytest.fixture(scope="module")
def monitor(module_rig):
    return module_rig.monitor("review")


@pytest.fixture
def derive(show):
    page = show("stays").page

    def run(channels, eeg, montage="recorded", filters=UNFILTERED, rate=256, bad=None, skip=None):
        frames = [
            {"start": first / rate, "rows": eeg[:, first : first + 32].tolist()}
            for first in range(0, eeg.shape[1], 32)
            if first != skip
        ]
        given = {"channels": channels, "rate": rate, "frames": frames, "filters": filters}
        rows = page.evaluate(DERIVE, {**given, "montage": montage, "bad": bad or {}})
        return {label: np.array(values) for label, values in rows}

    return run


def random_eeg(channels, samples=64):
    eeg = np.random.default_rng(0).normal(0, 30, (channels, samples)).round()
    return eeg - eeg[:, :1]


def test_filters_equal_scipys_whatever_the_offset_and_a_gap_stays_a_gap(derive):
    eeg = random_eeg(1, 640)
    for rate, low, high, notch in [(256, 1, 70, 50), (500, 0.1, 15, 60), (128, 5, 70, 50)]:
        sections = [signal.butter(1, low, "highpass", fs=rate, output="sos")]
        sections.append(signal.tf2sos(*signal.iirnotch(notch, 20, rate)))
        if high < rate / 2:
            sections.append(signal.butter(2, high, fs=rate, output="sos"))
        sos, filters = np.vstack(sections), {"low": low, "high": high, "notch": notch}
        shown = derive(["Cz"], eeg + 300_000, filters=filters, rate=rate, skip=320)["Cz"]
        before, after = eeg[0, :320], eeg[0, 352:] - eeg[0, 352]
        expected = [*signal.sosfilt(sos, before), *[np.nan] * 32, *signal.sosfilt(sos, after)]
        np.testing.assert_allclose(shown, expected, atol=1e-3)


def test_montages_subtract_the_right_electrodes(derive):
    names = [name for name in ELECTRODES if name not in ("O1", "O2")]
    eeg = random_eeg(len(names))
    of = dict(zip(names, eeg, strict=True))
    for montage, pairs in (("longitudinal", LONGITUDINAL), ("transverse", TRANSVERSE)):
        expected = {f"{a}-{b}": of[a] - of[b] for a, b in pairs if a in of and b in of}
        shown = derive(names, eeg, montage)
        assert list(shown) == list(expected)
        np.testing.assert_allclose(list(shown.values()), list(expected.values()))
    shown = derive(names, eeg, "average", bad={names[0]: "flat"})
    np.testing.assert_allclose(list(shown.values()), eeg - eeg[1:].mean(0), atol=1e-4)


def test_bipolar_and_unknown_channels_get_no_invented_montage(derive):
    eeg = random_eeg(2)
    shown = derive(["F7-Fp1", "F7-T7"], eeg, "longitudinal")
    np.testing.assert_allclose([shown["Fp1-F7"], shown["F7-T7"]], [-eeg[0], eeg[1]])
    assert list(derive(["F7-Fp1", "F7-T7"], eeg, "average")) == ["F7-Fp1", "F7-T7"]
    assert list(derive(["Ch1"], eeg[:1], "longitudinal")) == ["Ch1"]


def test_negative_is_drawn_up_at_the_size_of_the_scale_bar(show):
    page = show("stays").page
    expect(page.locator("h1")).to_have_text("Stays")
    rise, bar, label = page.evaluate("""async () => {
      const { EegDisplay } = await import("/eeg/display.js");
      const { Tracing } = await import("/eeg/tracing.js");
      const ward = await (await fetch("/api/v1/ward")).json();
      const display = new EegDisplay(ward, new AbortController().signal);
      view.replaceChildren(display.element);
      display.element.style.height = "500px";
      const rows = [Float32Array.from({ length: 2560 }, (_, at) => (at < 1280 ? 0 : -50))];
      const tracing = new Tracing({ channels: ["C3"], rate: 256 }, 10, {});
      tracing.push({ rows, start: 0 });
      display.setTracing(tracing, 2560);
      const [sheet, bar] = view.querySelectorAll(".sheet, .scale-bar");
      const heightAt = (share) => {
        const { data } = sheet.getContext("2d").getImageData(share * sheet.width, 0, 1, 400);
        return data.findIndex((value, at) => at % 4 === 2 && value > 100) / 4;
      };
      return [heightAt(0.25) - heightAt(0.75), bar.offsetHeight, bar.textContent];
    }""")
    assert label == "50 µV, 1 s"
    assert rise == pytest.approx(bar, abs=1.5)
