// Records what happens at the bedside with one tap, and lists it.

import { api } from "../core/api.js";
import { button, fill, h, whenChanged } from "../core/dom.js";
import { forClinicians } from "../core/roles.js";
import { links } from "../core/router.js";
import { duration, recentTime, seconds } from "../core/time.js";
import { EVENT_KINDS, eventLabel } from "../core/words.js";
import { gapInWords } from "../review/lengths.js";
import { showDone } from "../shell/notices.js";

const MOST_LISTED = 100;

export function eventButtons(record) {
  const detail = h("input", {
    placeholder: "Detail, such as the drug (optional)",
    "aria-label": "Detail of the event",
    maxlength: 200,
  });
  const add = (kind) => async (click) => {
    if (click.detail > 1) return; // A double tap is one dose.
    const event = await api.addEvent(record.id, { kind, text: detail.value });
    detail.value = "";
    showDone(`Recorded at ${recentTime(seconds(event.time))}. ${eventLabel(event)}`);
    await record.refresh();
  };
  const taps = ["drug", "care", "seizure_seen"].map((kind) => button(EVENT_KINDS[kind], add(kind)));
  return [h(".taps", taps), detail].map(forClinicians);
}

export function eventList(record, signal) {
  const list = h("ul.event-list");
  const show = whenChanged((events) => {
    const rows = events.slice(-MOST_LISTED).map((event) => eventRow(record, event));
    fill(list, rows.length ? rows.reverse() : h("li.aside", "None recorded."));
  });
  record.watch(() => show(record.events), signal);
  return list;
}

function eventRow(record, event) {
  const time = seconds(event.time);
  const label = eventLabel(event);
  const withdraw = async (click) => {
    if (click.detail > 1) return;
    await api.withdrawEvent(record.id, event.id);
    showDone(`Withdrawn. ${label}`);
    await record.refresh();
  };
  const burden = (when, { seizure_s, analysed_s, unanalysed_s }) => {
    const seizing = `${duration(seizure_s)} of seizure${gapInWords(unanalysed_s)}`;
    const found = `${seizing} in ${duration(analysed_s)} analysed`;
    return h("span.aside", `Hour ${when}: ${analysed_s >= 1 ? found : "nothing analysed"}`);
  };
  return h(
    "li",
    h("a", { href: links.stay(record.id, { at: time }) }, h("time", recentTime(time)), " ", label),
    event.kind !== "finding" &&
      forClinicians(button("✕", withdraw, { class: "plain", "aria-label": `Withdraw ${label}` })),
    event.before && [burden("before", event.before), burden("after", event.after)],
  );
}
