// A stay's paper trail: who did what, its technical alarms, and its gaps.

import { api } from "../core/api.js";
import { h } from "../core/dom.js";
import { links } from "../core/router.js";
import { duration, recentTime, seconds } from "../core/time.js";
import { capital } from "../core/words.js";
import { openDrawer } from "./drawer.js";
import { table } from "./forms.js";

const MOST_ROWS = 300;
const INTERNAL = ["id", "bed", "alarm"];
const ISO_TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d/;

export async function openHistory(record, signal) {
  const [audit, gaps] = await Promise.all([
    api.audit(record.id, signal),
    api.gaps(record.id, signal),
  ]);
  const length = (start, end) => (end ? duration(seconds(end) - seconds(start)) : "Still active");
  const link = (href, time) => h("a", { href }, recentTime(seconds(time)));
  const actions = audit.map(({ at, by, action, detail }) => [
    recentTime(seconds(at)),
    by,
    [h("b", capital(action)), h("p.aside", inWords(detail))],
  ]);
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
    section("Who did what", ["Time", "By", "Action"], actions),
    section("Technical alarms", ["From", "For", "Alarm"], faults.reverse()),
    section("Gaps in the signal", ["From", "For", "Reason"], breaks.reverse()),
  ]);
}

function section(title, headings, rows) {
  return [
    h("h3", title),
    rows.length ? table(headings, rows.slice(0, MOST_ROWS)) : h("p.aside", "None."),
    rows.length > MOST_ROWS && h("p.aside", `The newest ${MOST_ROWS} of ${rows.length}.`),
  ];
}

function inWords(value) {
  if (Array.isArray(value)) return value.map(inWords).join("; ");
  if (typeof value !== "object") {
    const time = ISO_TIME.test(value) && seconds(value);
    return time ? recentTime(time) : String(value);
  }
  return Object.entries(value)
    .filter(([name, one]) => one !== null && !(INTERNAL.includes(name) && !("name" in value)))
    .map(([name, one]) => [name.replaceAll("_", " "), inWords(one)])
    .filter(([, text]) => text)
    .map((words) => words.join(": "))
    .join(", ");
}
