// Beside the stored EEG: the voltage map at the cursor, and the spectrum of the selection.

import { button, fill, h, svg } from "../core/dom.js";
import { recall, remember } from "../core/preferences.js";
import { clockTime } from "../core/time.js";
import { figure, percent } from "../core/words.js";
import { Calipers } from "./calipers.js";
import { bandsOf, HIGHEST_HZ, peakOf, SHORTEST_S, spectrumOf } from "./spectrum.js";
import { voltageMap } from "./voltage_map.js";

/**
 * @import { Shortcut } from "../core/shortcuts.js"
 * @import { StoredEeg } from "../eeg/stored.js"
 */

const [WIDTH, HEIGHT] = [240, 90];

/**
 * It opens at the first measurement, unless the reader has closed it.
 * @param {StoredEeg} eeg
 * @param {HTMLElement} panel
 * @returns {{ calipers: Calipers, tools: HTMLElement[], shortcuts: Shortcut[] }}
 */
export function measuring(eeg, panel) {
  const calipers = new Calipers(eeg);
  const [map, spectrum] = [h("div"), h("div")];
  fill(panel, map, spectrum);
  /** @param {boolean} wanted */
  const open = (wanted) => {
    panel.hidden = !wanted;
    toggle.ariaPressed = String(wanted);
    render();
  };
  const flip = () => {
    remember("measure", panel.hidden);
    open(Boolean(panel.hidden));
  };
  const toggle = button("Measure", flip, { "aria-keyshortcuts": "V" });
  const byTouch = button(
    "Calipers",
    () => {
      calipers.byTouch = !calipers.byTouch;
      byTouch.ariaPressed = String(calipers.byTouch);
    },
    { class: "by-touch", "aria-pressed": "false" },
  );

  function renderMap() {
    if (panel.hidden) return;
    const { cursor, display } = eeg;
    if (cursor === null || !display.tracing) {
      return fill(map, h("h2", "Voltage map"), h("p.aside", "Click the EEG to place the cursor."));
    }
    const thousandths = String(Math.floor(1000 * (cursor % 1))).padStart(3, "0");
    const instant = `${clockTime(cursor)}.${thousandths}`;
    fill(map, h("h2", `Voltage at ${instant}`), voltageMap(display, cursor));
  }
  function render() {
    renderMap();
    if (!panel.hidden) fill(spectrum, h("h2", "Spectrum"), spectrumFigure(calipers.selected));
  }
  open(false);
  calipers.addEventListener("use", () => panel.hidden && recall("measure", true) && open(true));
  calipers.addEventListener("change", render);
  eeg.addEventListener("cursor", renderMap);
  eeg.display.addEventListener("draw", () => (eeg.cursor || calipers.selection) && render());

  const nudge = (/** @type {number} */ samples) => () => {
    const { start, end } = eeg.span;
    const wanted = (eeg.cursor ?? (start + end) / 2) + samples / (eeg.display.tracing?.rate ?? 256);
    eeg.setCursor(Math.max(start, Math.min(end, wanted)));
  };
  const clear = () => {
    eeg.setCursor(null);
    calipers.clear();
  };
  return {
    calipers,
    tools: [byTouch, toggle],
    shortcuts: [
      { does: "Show or hide the voltage map and the spectrum", keys: { v: flip } },
      {
        does: "The cursor a sample back or on",
        keys: { ",": nudge(-1), ".": nudge(1) },
        repeats: true,
      },
      { does: "Clear the cursor and the calipers", keys: { c: clear } },
    ],
  };
}

/** @param {{ label: string, values: Float32Array, rate: number } | null} selected */
function spectrumFigure(selected) {
  if (!selected) return h("p.aside", "Drag along a trace to measure it.");
  const { label, values, rate } = selected;
  const length = (values.length - 1) / rate;
  if (length < SHORTEST_S) return h("p.aside", `A spectrum needs at least ${SHORTEST_S} s.`);
  if (values.some(Number.isNaN)) return h("p.aside", "Part of the selection was not recorded.");
  const spectrum = spectrumOf(values, rate);
  const peak = peakOf(spectrum);
  if (peak === null) return h("p.aside", `${label} is flat here.`);
  const amplitudes = spectrum.density.map(Math.sqrt);
  const top = Math.max(...amplitudes);
  const xOf = (/** @type {number} */ hertz) => (hertz / HIGHEST_HZ) * WIDTH;
  const points = amplitudes.map(
    (value, at) => `${xOf(spectrum.frequencies[at])},${HEIGHT * (1 - value / top)}`,
  );
  const ticks = [4, 8, 13, 20, 30].map((hertz) => [
    svg("line", { x1: xOf(hertz), x2: xOf(hertz), y1: 0, y2: HEIGHT }),
    svg("text", { x: xOf(hertz), y: HEIGHT + 13, "text-anchor": "middle" }, String(hertz)),
  ]);
  const bands = bandsOf(spectrum).map(({ name, low, high, share }) =>
    h("div", { title: `${low} to ${high} Hz` }, h("dt", name), h("dd", percent(share))),
  );
  const end = { x: WIDTH, "text-anchor": "end" };
  return h(
    "figure.selection-spectrum",
    h("p", h("b", `Peak ${peak.toFixed(1)} Hz`), ` in ${figure(length)} s of ${label}`),
    svg(
      "svg",
      { viewBox: `0 -2 ${WIDTH} ${HEIGHT + 18}`, role: "img", "aria-label": "Spectrum" },
      ticks,
      svg("polygon", { points: `0,${HEIGHT} ${points.join(" ")} ${WIDTH},${HEIGHT}` }),
      svg("text", { ...end, y: 9 }, `top: ${figure(top)} µV/√Hz`),
      svg("text", { ...end, y: HEIGHT + 13 }, `${HIGHEST_HZ} Hz`),
    ),
    h("dl.bands", bands),
  );
}
