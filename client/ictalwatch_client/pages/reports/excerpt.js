// The page of EEG on the screen, in its montage and through its filters, for a report.

import { iso } from "../core/time.js";
import { derive } from "../eeg/montage.js";
import { ECG_UV_PER_MM, REACH, ROW_MM } from "../eeg/paper.js";
import { gainInWords } from "../montages/adjustments.js";
import { refuse } from "../panels/forms.js";
import { heightsOf, inBase64, MISSING } from "./heights.js";

/**
 * @import { Row } from "../eeg/derivations.js"
 * @import { StoredEeg } from "../eeg/stored.js"
 */

const ROW = 100;
// Of all rows together. More would pass the limit of one request.
const MOST_POINTS = 80_000;
const MOST_IN_A_ROW = 3200;

/** @param {StoredEeg} eeg */
export function excerptOf({ display, span, busy }) {
  const { tracing, paper } = display;
  const settings = /** @type {Record<string, number>} */ (display.settings);
  if (busy) refuse("This page of EEG is still loading. Try again.");
  /** @type {Row[]} */
  const rows = tracing ? paper.rows : [];
  const [first, stop] = [span.start, span.end].map((time) => Math.round(tracing?.indexOf(time)));
  const most = Math.min(MOST_IN_A_ROW, MOST_POINTS / rows.length);
  const heights = derive(rows, tracing, first, stop).map(
    (/** @type {Float32Array} */ values, /** @type {number} */ index) => {
      const { gain, kind } = rows[index];
      const perUv = gain / (ROW_MM * (kind === "ecg" ? -ECG_UV_PER_MM : settings.sensitivity));
      return heightsOf(values, most, (uv) => ROW * Math.max(-REACH, Math.min(REACH, uv * perUv)));
    },
  );
  if (heights.every((/** @type {Int16Array} */ row) => row.every((one) => one === MISSING))) {
    refuse("There is no EEG on this page. Turn to one that has some.");
  }
  /** @param {number} hertz */
  const filter = (hertz) => (hertz && hertz < tracing.rate / 2 ? `${hertz} Hz` : "off");
  const ecg = rows.some(({ kind }) => kind === "ecg") ? " The ECG has its own scale." : "";
  const traces = {
    settings: `LF ${filter(settings.low)}, HF ${filter(settings.high)}, notch ${filter(settings.notch)}.${ecg}`,
    row_uv: ROW_MM * settings.sensitivity,
    rows: rows.map(({ label, side, chain, gain, kind }, index) => ({
      label: gain === 1 ? label : `${label} ${gainInWords(gain)}`,
      side: kind === "eeg" && side !== "midline" ? side : null,
      starts_chain: index > 0 && chain !== rows[index - 1].chain,
      heights: inBase64(heights[index]),
    })),
  };
  return { start: iso(span.start), duration_s: settings.page, traces };
}
