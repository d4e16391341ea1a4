// The central station: a tile for each bed, alarms first.

import { RANK } from "../alarms/priority.js";
import { openAlarms } from "../bed/status.js";
import { bedTile } from "../bed/tile.js";
import { api } from "../core/api.js";
import { onResize } from "../core/canvas.js";
import { fill, h, keyedList, setData, setText } from "../core/dom.js";
import { poll } from "../core/pulse.js";
import { links } from "../core/router.js";
import { ward } from "../core/ward.js";
import { count } from "../core/words.js";
import { reporting } from "../shell/notices.js";

const HOUR_REFRESH_S = 10;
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
    h("a.button.primary", { href: links.admit }, "Admit a patient"),
  );
  const showTiles = keyedList(tiles, ({ bed }) => bed.stay, bedTile);
  let hours = {};
  root.className = "ward";
  fill(root, h(".page-head", h("h1", "Central station"), summary), tiles, empty);

  function render() {
    const ranked = ward.beds.map((bed) => ({ bed, rank: rank(bed), hour: hours[bed.stay] }));
    ranked.sort((a, b) => a.rank - b.rank || byName(a.bed.id, b.bed.id));
    const density = ranked.length > 24 ? "dense" : ranked.length > 6 ? "medium" : "large";
    setData(tiles, { density });
    empty.hidden = ranked.length > 0 || ward.link !== "live";
    setText(summary, summarise());
    const layout = `${ranked.length} ${innerWidth} ${innerHeight}`;
    showTiles(ranked.map((item) => ({ ...item, layout })));
  }

  async function loadHours() {
    if (ward.link === "lost") return;
    // An hour that could not be refreshed is not the last hour any more.
    let loaded = {};
    await reporting("The last hour's trends", async () => (loaded = await api.lastHour(signal)));
    hours = loaded;
    render();
  }

  ward.watch(render, signal);
  onResize(root, render, signal);
  poll(HOUR_REFRESH_S, loadHours, signal);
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
