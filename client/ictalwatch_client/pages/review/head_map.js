// The head from above. A disc's size says how far entropy fell there, and its brightness how soon.

import { h, svg } from "../core/dom.js";
import { figure, shortList } from "../core/words.js";

export const RADIUS = 100;
export const VIEW_BOX = "-122 -116 244 226";
const FIRST_WITHIN_S = 0.5;
const MOST_NAMED = 32;
// A head on which nothing fell must not look like one on which everything did.
const LEAST_FULL_DEPTH = 0.2;

/** `fall` maps a channel to `{ first_s, depth }`. Null if no channel has a known place. */
export function headMap(fall, positions) {
  const sites = Object.entries(fall)
    .map(([name, values]) => ({ name, ...values, place: placeOf(name, positions) }))
    .filter(({ place }) => place);
  if (!sites.length) return null;
  const fallen = sites.filter(({ first_s }) => first_s != null);
  const times = fallen.map(({ first_s }) => first_s);
  const [earliest, latest] = [Math.min(...times), Math.max(...times)];
  const byDepth = fallen.toSorted((a, b) => b.depth - a.depth);
  const first = byDepth.filter(({ first_s }) => first_s - earliest <= FIRST_WITHIN_S);
  const fullDepth = Math.max(LEAST_FULL_DEPTH, byDepth[0]?.depth ?? 0);
  const named = sites.length <= MOST_NAMED;
  const widest = sites.length <= 21 ? 15 : named ? 11 : 7;

  const disc = (site) => {
    const { name, first_s, depth, place } = site;
    const [x, y] = [place[0] * RADIUS, -place[1] * RADIUS];
    const fell = first_s != null;
    const r = fell ? widest * Math.sqrt(Math.max(0.1, depth / fullDepth)) : 2;
    const lateness = fell ? (first_s - earliest) / Math.max(1, latest - earliest) : 1;
    const story = fell ? `fell ${figure(depth)}, from ${first_s} s` : "did not fall";
    const shape = first.includes(site) ? "circle.first" : "circle";
    const label = named && !name.includes("-");
    const inside = first.includes(site) && r > 9;
    return svg(
      "g",
      svg("title", `${name}: ${story}`),
      svg(shape, { cx: x, cy: y, r, "fill-opacity": 1 - 0.75 * lateness }),
      label && svg(inside ? "text.inside" : "text", { x, y: inside ? y + 3 : y + r + 9 }, name),
    );
  };
  const names = shortList(
    first.map(({ name }) => name),
    3,
  );
  const caption = fallen.length
    ? `Entropy fell first at ${names}, and furthest at ${byDepth[0].name}.`
    : "Entropy did not fall clearly on any channel.";
  return h(
    "figure.head-map",
    svg(
      "svg",
      { viewBox: VIEW_BOX, role: "img", "aria-label": "Head map" },
      headOutline(),
      sites.map(disc),
    ),
    h("figcaption", caption, h("span.aside", " Larger is further; brighter is sooner.")),
  );
}

export function headOutline() {
  return [
    svg("path.outline", { d: "M-11 -103 0 -114 11 -103M-104 -14q-12 14 0 28M104 -14q12 14 0 28" }),
    svg("circle.outline", { r: 104 }),
    svg("text.left", { x: -104, y: -90 }, "L"),
    svg("text.right", { x: 104, y: -90 }, "R"),
  ];
}

/** A bipolar channel sits between its electrodes. */
function placeOf(name, positions) {
  const ends = name.split("-");
  if (!ends.every((end) => Object.hasOwn(positions, end))) return null;
  const middle = (axis) => ends.reduce((sum, end) => sum + positions[end][axis], 0) / ends.length;
  return [middle(0), middle(1)];
}
