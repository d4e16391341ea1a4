// The head from above: where an alarm was detected, or where entropy fell.

import { button, fill, h, svg } from "../core/dom.js";
import { figure, percent, shortList } from "../core/words.js";

export const RADIUS = 100;
export const VIEW_BOX = "-122 -116 244 226";
const FIRST_WITHIN_S = 0.5;
const MOST_NAMED = 32;
// A head on which nothing fell must not look like one on which everything did.
const LEAST_FULL_DEPTH = 0.2;
// From this strength on, the alarm's own sentence names a derivation's electrodes.
const LEADING = 0.55;

/** Of an alarm's explanation. Null if no channel has a known place. */
export function headMap({ derivations, fall = {} }, positions) {
  const older = Object.entries(fall).map(([name, fall]) => {
    return { name, electrodes: name.split("-"), fall };
  });
  const sites = (derivations ?? older).filter(({ electrodes }) =>
    electrodes.every((one) => Object.hasOwn(positions, one)),
  );
  if (!sites.length) return null;
  const picture = h("figure.head-map");
  const views = derivations ? { Detected: detected, "Entropy fall": fallen } : { "": fallen };
  const show = (name) => {
    const { discs, caption, key } = views[name](sites, derivations);
    const about = { viewBox: VIEW_BOX, role: "img", "aria-label": "Head map" };
    fill(
      picture,
      svg("svg", about, headOutline(), drawn(sites, discs, positions)),
      h("figcaption", caption, h("span.aside", ` ${key}`)),
    );
    for (const one of buttons) one.ariaPressed = one.textContent === name;
  };
  const buttons = Object.keys(views).map((name) => button(name, () => show(name)));
  show(buttons[0].textContent);
  const choice = h(".map-views", { role: "group", "aria-label": "The head map shows" }, buttons);
  return h(".head-maps", derivations && choice, picture);
}

/** Each view gives a disc for each site: its `area` and `light` from 0 to 1, and its `story`. */
function detected(sites, derivations) {
  const leading = derivations.filter(({ strength }) => strength >= LEADING);
  const names = leading.sort((a, b) => b.strength - a.strength).map(({ name }) => name);
  const discs = sites.map(({ strength }) => ({
    area: strength ?? 0,
    light: strength ?? 0,
    ringed: strength >= LEADING,
    unusable: strength === null,
    story: strength === null ? "not usable then" : `${percent(strength)} of the strongest`,
  }));
  const crossed = discs.some(({ unusable }) => unusable) ? " × was not usable." : "";
  return {
    discs,
    caption: names.length ? `Detected at ${shortList(names, 3)}.` : "No channel stood out.",
    key: `Larger and brighter is stronger.${crossed}`,
  };
}

function fallen(sites) {
  const fell = sites.filter(({ fall }) => fall.first_s != null);
  const times = fell.map(({ fall }) => fall.first_s);
  const [earliest, latest] = [Math.min(...times), Math.max(...times)];
  const byDepth = fell.toSorted((a, b) => b.fall.depth - a.fall.depth);
  const first = byDepth.filter(({ fall }) => fall.first_s - earliest <= FIRST_WITHIN_S);
  const fullDepth = Math.max(LEAST_FULL_DEPTH, byDepth[0]?.fall.depth ?? 0);
  const discs = sites.map((site) => {
    const { first_s, depth } = site.fall;
    if (site.strength === null) return { unusable: true, story: "not usable then" };
    if (first_s == null) return { area: 0, light: 0, story: "did not fall" };
    return {
      area: Math.max(0.1, depth / fullDepth),
      light: 1 - (first_s - earliest) / Math.max(1, latest - earliest),
      ringed: first.includes(site),
      story: `fell ${figure(depth)}, from ${first_s} s`,
    };
  });
  const names = first.map(({ name }) => name);
  const caption = fell.length
    ? `Entropy fell first at ${shortList(names, 3)}, and furthest at ${byDepth[0].name}.`
    : "Entropy did not fall clearly on any channel.";
  return { discs, caption, key: "Larger is further; brighter is sooner." };
}

/** A derivation's disc sits midway between its electrodes, whose names mark their places. */
function drawn(sites, discs, positions) {
  const placeOf = (name) => [positions[name][0] * RADIUS, -positions[name][1] * RADIUS];
  const pairs = sites.filter(({ electrodes }) => electrodes.length > 1);
  const named = sites.length <= MOST_NAMED;
  const widest = !named ? 7 : sites.length <= 21 && !pairs.length ? 15 : 11;
  const disc = ({ name, electrodes }, index) => {
    const { area, light, ringed, unusable, story } = discs[index];
    const ends = electrodes.map(placeOf);
    const [x, y] = [0, 1].map((axis) => (ends[0][axis] + ends.at(-1)[axis]) / 2);
    const r = Math.max(2, widest * Math.sqrt(area ?? 0));
    const inside = ringed && r > 9;
    const label = svg(inside ? "text.inside" : "text", { x, y: inside ? y + 3 : y + r + 9 }, name);
    const shape = { cx: x, cy: y, r, "fill-opacity": 0.25 + 0.75 * light };
    return svg(
      "g",
      svg("title", `${name}: ${story}`),
      unusable ? svg("text", { x, y: y + 3 }, "×") : svg(ringed ? "circle.first" : "circle", shape),
      named && ends.length === 1 && label,
    );
  };
  const ends = named ? new Set(pairs.flatMap(({ electrodes }) => electrodes)) : [];
  const labels = [...ends].map((name) => {
    const [x, y] = placeOf(name);
    return svg("text", { x, y: y + 3 }, name);
  });
  return [labels, sites.map(disc)];
}

export function headOutline() {
  return [
    svg("path.outline", { d: "M-11 -103 0 -114 11 -103M-104 -14q-12 14 0 28M104 -14q12 14 0 28" }),
    svg("circle.outline", { r: 104 }),
    svg("text.left", { x: -104, y: -90 }, "L"),
    svg("text.right", { x: 104, y: -90 }, "R"),
  ];
}
