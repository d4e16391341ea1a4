// The open alarms, on every page: a column at the central station, and a strip elsewhere.

import { button, fill, h, keyedList, setData, setNote, setText } from "../core/dom.js";
import { links, parse } from "../core/router.js";
import { duration, seconds, timer, wallClock } from "../core/time.js";
import { ward } from "../core/ward.js";
import { count, originLabel } from "../core/words.js";
import { acknowledgeButton, alarmPlace } from "./acknowledge.js";
import { byPriority, byUrgency, STARS } from "./priority.js";

const PHONE = matchMedia("(max-width: 600px), (max-height: 500px)");

export function startAlarmList() {
  const section = document.getElementById("alarms");
  const heading = h("h2");
  const quiet = h("p.quiet-ward");
  const list = h("ul");
  const spoken = h("p.unseen", { role: "alert" });
  const showRows = keyedList(list, ({ alarm }) => alarm.id, alarmRow);
  let expanded = false;
  let linked = linkedAlarm();
  const expand = (wanted) => {
    expanded = wanted;
    render();
  };
  const more = button("", () => expand(!expanded), { class: "more" });
  fill(section, heading, quiet, list, more, spoken);

  function render() {
    const alarms = [...ward.alarms.values()].sort(byPriority);
    const urgent = alarms.toSorted(byUrgency);
    const inStrip = new Set(stripOf(urgent, linked));
    const unseen = urgent.filter((alarm) => !alarm.acknowledged);
    const surplus = alarms.length - inStrip.size;
    expanded &&= surplus > 0;
    const ordered = alarms.toSorted((a, b) => (b.id === linked) - (a.id === linked));
    showRows(ordered.map((alarm) => ({ alarm, surplus: !inStrip.has(alarm) })));
    setData(section, { expanded, crowded: alarms.length > 6 });
    setText(heading, alarms.length ? `${count(alarms.length, "open alarm")}` : "Alarms");
    setNote(quiet, !alarms.length && quietText());
    // On a phone, an alarm that the link has kept out of the strip is still named.
    const unshown = linked && PHONE.matches && !expanded && unseen.find((one) => !inStrip.has(one));
    const named = unshown ? `: ${unshown.title}, ${alarmPlace(unshown)}` : "";
    setNote(more, surplus > 0 && (expanded ? "Show fewer" : `+${surplus} more${named}`));
    setData(more, { priority: unshown?.priority ?? "none" });
    more.ariaExpanded = expanded;
    const top = unseen[0] ? `${unseen[0].title}, ${alarmPlace(unseen[0])}` : "";
    setText(spoken, top && `Alarm: ${top}`);
    const news = ward.link === "lost" ? "NO CONNECTION" : top && `(${unseen.length}) ${top}`;
    document.title = news ? `${news} · ictalwatch` : "ictalwatch";
  }
  ward.watch(render);
  PHONE.addEventListener("change", render);
  addEventListener("hashchange", () => {
    linked = linkedAlarm();
    expand(false);
  });
}

function linkedAlarm() {
  const { path, id } = parse(location.hash);
  return path === "alarm" ? id : null;
}

/** Someone who follows a pager's link must not find another bed's Acknowledge in its place. */
function stripOf(urgent, linked) {
  const own = urgent.filter(({ id }) => id === linked);
  if (PHONE.matches) return linked ? own : urgent.slice(0, 1);
  return [...new Set([...own, ...urgent])].slice(0, 2);
}

function quietText() {
  if (ward.link !== "live") return "Alarms unknown: not connected to the server.";
  const watched = ward.beds.filter((bed) => bed.state === "monitoring").length;
  return `No open alarms. ${watched} of ${count(ward.beds.length, "bed")} monitored.`;
}

function alarmRow({ alarm: first }) {
  const light = h("span.light", { role: "img" });
  const place = h("a.place");
  const patient = h("span.who");
  const origin = h("span.origin");
  const title = h("a.title", { href: links.alarm(first.id) });
  const when = h("span.when.reading");
  const message = h("span.message");
  const seen = h("span.seen");
  const acknowledge = acknowledgeButton(first);
  const text = h(".text", h(".whose", place, patient, origin), h(".what", title, when), message);
  const element = h("li.alarm", { "data-id": first.id }, light, text, seen, acknowledge);

  function update({ alarm, surplus }) {
    const bed = ward.bedOfStay(alarm.stay);
    const { priority, acknowledged } = alarm;
    setData(element, { priority, surplus, unseen: !acknowledged });
    setText(light, STARS[priority]);
    light.ariaLabel = `${priority} priority`;
    setText(place, alarmPlace(alarm));
    place.href = bed ? links.bed(bed.id) : links.alarm(alarm.id);
    setNote(patient, bed?.patient.name);
    setNote(origin, originLabel(alarm));
    setText(title, alarm.title);
    setText(when, timing(alarm, bed));
    setNote(message, alarm.message);
    message.title = alarm.message;
    setNote(seen, acknowledged && `Acknowledged by ${alarm.acknowledged_by}`);
    acknowledge.hidden = Boolean(acknowledged);
  }
  return { element, update };
}

function timing(alarm, bed) {
  const onset = seconds(alarm.onset);
  if (alarm.ended) {
    const how = alarm.interrupted ? "end not seen: EEG stopped" : "ended";
    return `${wallClock.recentTime(onset)}, ${how} after ${duration(seconds(alarm.ended) - onset)}`;
  }
  const running = alarm.kind === "clinical" && bed?.time;
  return `${running ? `${timer(seconds(bed.time) - onset)} ` : ""}since ${wallClock.recentTime(onset)}`;
}
