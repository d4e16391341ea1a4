// The voltage over the scalp at one instant, seen from above. Blue is negative and red positive.

import { h, svg } from "../core/dom.js";
import { figure } from "../core/words.js";
import { referential } from "../eeg/derivations.js";
import { headOutline, RADIUS, VIEW_BOX } from "../review/head_map.js";
import { surfaceThrough } from "./spline.js";

/** @import { EegDisplay } from "../eeg/display.js" */

const FEWEST_ELECTRODES = 8;
const MOST_NAMED = 32;
const PIXELS = 104;
const HEAD = 1.04;
const SHADES = 6;
const SCALES_UV = [10, 20, 30, 50, 75, 100, 150, 200, 300, 500, 1000, 2000, 5000];
// Further than this from every electrode, the map would be a guess.
const REACH = 0.45;
const [NEGATIVE, ZERO, POSITIVE] = [
  [40, 110, 215],
  [238, 238, 232],
  [200, 60, 50],
];

/**
 * Against the average of the electrodes. One whose rows are all hidden is left out.
 * @param {EegDisplay} display
 * @param {number} time
 */
function sitesAt({ signals, allRows, rows, tracing, description }, time) {
  /** @type {(among: typeof rows, index: number) => boolean} */
  const uses = (among, index) =>
    among.some(({ plus, minus }) => plus === index || (minus.length < 3 && minus.includes(index)));
  const at = Math.round(tracing.indexOf(time));
  const sites = referential(signals)
    .filter(({ electrode, index }) => electrode && (uses(rows, index) || !uses(allRows, index)))
    .map(({ name, electrode, index }) => {
      const [x, y] = description.positions[String(electrode)];
      return { name, x, y, value: tracing.read(index, at, at + 1)[0] };
    });
  const known = sites.filter(({ value }) => Number.isFinite(value));
  const mean = known.reduce((sum, { value }) => sum + value, 0) / known.length;
  return { placed: sites.length, sites: known.map((one) => ({ ...one, value: one.value - mean })) };
}

/** In steps, whose edges are the lines of equal voltage. @param {number} share From -1 to 1. */
function colourOf(share) {
  const depth = Math.min(1, Math.round(Math.abs(share) * SHADES) / SHADES);
  return ZERO.map((zero, at) => zero + depth * ((share < 0 ? NEGATIVE : POSITIVE)[at] - zero));
}

/** @type {(sites: import("./spline.js").Site[], scale: number) => string} */
function picture(sites, scale) {
  const surface = surfaceThrough(sites);
  const image = new ImageData(PIXELS, PIXELS);
  for (let pixel = 0; pixel < PIXELS * PIXELS; pixel++) {
    const x = HEAD * ((2 * (pixel % PIXELS) + 1) / PIXELS - 1);
    const y = HEAD * (1 - (2 * Math.floor(pixel / PIXELS) + 1) / PIXELS);
    const near = sites.some((site) => (site.x - x) ** 2 + (site.y - y) ** 2 < REACH ** 2);
    if (near) image.data.set([...colourOf(surface(x, y) / scale), 255], 4 * pixel);
  }
  const canvas = h("canvas", { width: PIXELS, height: PIXELS });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas.toDataURL();
}

/**
 * @param {EegDisplay} display
 * @param {number} time
 */
export function voltageMap(display, time) {
  const { placed, sites } = sitesAt(display, time);
  if (placed < FEWEST_ELECTRODES) {
    const needed = `${FEWEST_ELECTRODES} scalp electrodes that were recorded against one reference`;
    return h("p.aside", `A map needs ${needed}. This EEG has ${placed}.`);
  }
  if (sites.length < FEWEST_ELECTRODES) return h("p.aside", "There is no EEG at the cursor.");
  const ordered = sites.toSorted((a, b) => a.value - b.value);
  const [lowest, highest] = [ordered[0], ordered[ordered.length - 1]];
  const largest = Math.max(-lowest.value, highest.value);
  const scale = SCALES_UV.find((one) => one >= largest) ?? Math.ceil(largest);
  const edge = HEAD * RADIUS;
  const box = { x: -edge, y: -edge, width: 2 * edge, height: 2 * edge };
  /** @param {number} value */
  const signed = (value) => `${value < 0 ? "−" : "+"}${figure(Math.abs(value))}\u00a0µV`;
  const marks = sites.map(({ name, x, y, value }) => {
    const [cx, cy] = [x * RADIUS, -y * RADIUS];
    const label = sites.length <= MOST_NAMED && svg("text.site", { x: cx, y: cy + 12 }, name);
    const title = svg("title", `${name}: ${signed(value)}`);
    return svg("g", title, svg("circle.site", { cx, cy, r: 2 }), label);
  });
  const extremes = [lowest, highest].map(({ name, value }) => `${name} ${signed(value)}`);
  return h(
    "figure.head-map.voltage-map",
    svg(
      "svg",
      { viewBox: VIEW_BOX, role: "img", "aria-label": "Voltage map, against the average" },
      svg("image", { ...box, href: picture(sites, scale) }),
      headOutline(),
      marks,
    ),
    h("p.colour-bar", `−${scale}`, h("i"), `+${scale} µV`),
    h("figcaption", `From ${extremes.join(" to ")}`),
  );
}
