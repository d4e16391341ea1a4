// A stay's paper trail: who did what, its technical alarms, and its gaps.

import { auditTable } from "../audit/table.js";
import { api } from "../core/api.js";
import { h } from "../core/dom.js";
import { links } from "../core/router.js";
import { duration, recentTime, seconds } from "../core/time.js";
import { openDrawer } from "./drawer.js";
import { table } from "./forms.js";

const MOST_ROWS = 300;

export async function openHistory(record, signal) {
  const [audit, gaps] = await Promise.all([
    api.audit(record.id, signal),
    api.gaps(record.id, signal),
  ]);
  const length = (start, end) => (end ? duration(seconds(end) - seconds(start)) : "Still active");
  const link = (href, time) => h("a", { href }, recentTime(seconds(time)));
  const faults = record.alarms
    .filter(({ kind }) => kind === "technical")
    .map(({ id, onset, ended, title }) => [
      link(links.alarm(id), onset),
      length(onset, ended),
      title,
    ]);
  const breaks = gaps.map(({ start, end, reason }) => [
    link(links.stay(record.id, { at: seconds(start) }), start),
    length(start, end),
    reason,
  ]);
  openDrawer("Audit", signal, () => [
    section("Who did what", audit, (rows) => auditTable(rows, false)),
    section("Technical alarms", faults.reverse(), (rows) => table(["From", "For", "Alarm"], rows)),
    section("Gaps in the signal", breaks.reverse(), (rows) =>
      table(["From", "For", "Reason"], rows),
    ),
  ]);
}

function section(title, rows, tableOf) {
  return [
    h("h3", title),
    rows.length ? tableOf(rows.slice(0, MOST_ROWS)) : h("p.aside", "None."),
    rows.length > MOST_ROWS && h("p.aside", `The newest ${MOST_ROWS} of ${rows.length}.`),
  ];
}
