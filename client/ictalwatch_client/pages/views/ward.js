// The central station: a tile for each bed, alarms first.

import { RANK } from "../alarms/priority.js";
import { openAlarms } from "../bed/status.js";
import { bedTile } from "../bed/tile.js";
import { api } from "../core/api.js";
import { onResize } from "../core/canvas.js";
import { fill, h, keyedList, setData, setText } from "../core/dom.js";
import { recall, remember } from "../core/preferences.js";
import { poll } from "../core/pulse.js";
import { forClinicians } from "../core/roles.js";
import { links } from "../core/router.js";
import { ward } from "../core/ward.js";
import { count } from "../core/words.js";
import { select } from "../panels/forms.js";
import { reporting } from "../shell/notices.js";
import { tileWaves } from "../station/waves.js";

const HOUR_REFRESH_S = 10;
const PICTURES = [
  ["likelihood", "Likelihood only"],
  ["eeg", "Live EEG"],
  ["spectrogram", "Spectrogram"],
];
const STATES = {
  monitoring: "monitored",
  not_monitoring: "NOT MONITORED",
  starting: "starting",
  standby: "on standby",
};
const byName = new Intl.Collator(undefined, { numeric: true }).compare;

export const wardView = { path: "", menu: "Central station", mount };

function mount({ root, signal }) {
  const summary = h("p.reading");
  const tiles = h("ul.tiles");
  const empty = h(
    ".empty",
    h("h2", "No patient is being monitored"),
    h("p", "Start an amplifier's LSL stream, then admit its patient."),
    forClinicians(h("a.button.primary", { href: links.admit }, "Admit a patient")),
  );
  const reviewOnly = h(
    ".empty",
    h("h2", "These pages are for review, and monitor nobody"),
    h("p", "To monitor beds, start “ictalwatch serve”."),
    h("a.button.primary", { href: links.stays }, "Open a recording"),
  );
  const showTiles = keyedList(tiles, ({ bed }) => bed.stay, bedTile);
  let hours = {};
  let waves = null;
  let showing = null;
  const onchange = () => {
    remember("station", picture.value);
    show();
  };
  const picture = select(PICTURES, recall("station"), { onchange, "aria-label": "Tiles show" });
  const choice = h("label.control", h("span", "Tiles show"), picture);
  root.className = "ward";
  const head = h(".page-head", h("h1", "Central station"), summary, choice);
  fill(root, head, tiles, empty, reviewOnly);
  signal.addEventListener("abort", () => showing?.abort());

  function show() {
    showing?.abort();
    const { signal } = (showing = new AbortController());
    waves = null;
    render();
    poll(HOUR_REFRESH_S, () => loadHours(signal), signal);
    if (picture.value === "eeg") poll(1, () => waves || startWaves(signal), signal);
  }

  async function startWaves(signal) {
    if (ward.link === "lost") return;
    await reporting("The live EEG", async () => {
      const description = await ward.describe();
      if (!signal.aborted) waves = tileWaves(description, signal);
    });
    render();
  }

  function render() {
    const ranked = ward.beds.map((bed) => ({ bed, rank: rank(bed), hour: hours[bed.stay] }));
    ranked.sort((a, b) => a.rank - b.rank || byName(a.bed.id, b.bed.id));
    const density = ranked.length > 24 ? "dense" : ranked.length > 6 ? "medium" : "large";
    const shows = picture.value;
    setData(tiles, { density, shows });
    empty.hidden = ranked.length > 0 || ward.link !== "live" || !ward.monitors;
    reviewOnly.hidden = ward.monitors;
    setText(summary, summarise());
    const layout = `${ranked.length} ${innerWidth} ${innerHeight} ${shows}`;
    showTiles(ranked.map((item) => ({ ...item, layout, shows, waves })));
  }

  async function loadHours(signal) {
    if (ward.link === "lost") return;
    // An hour that could not be refreshed is not the last hour any more.
    let loaded = {};
    await reporting("The last hour's trends", async () => {
      loaded = await api.lastHour(picture.value === "spectrogram", signal);
    });
    hours = loaded;
    render();
  }

  ward.watch(render, signal);
  onResize(root, render, signal);
  show();
}

function rank(bed) {
  const ranks = openAlarms(bed).map(
    ({ priority, acknowledged, ended }) =>
      RANK[priority] + (acknowledged ? 3 : 0) + (ended ? 0.5 : 0),
  );
  if (ranks.length) return Math.min(...ranks);
  return bed.state === "not_monitoring" ? 6 : 7;
}

function summarise() {
  if (ward.link !== "live") return ward.link === "lost" ? "State unknown" : "Connecting…";
  const parts = Object.entries(STATES).flatMap(([state, words]) => {
    const number = ward.beds.filter((bed) => bed.state === state).length;
    return number ? [`${number} ${words}`] : [];
  });
  return [count(ward.beds.length, "bed"), ...parts].join(" · ");
}
