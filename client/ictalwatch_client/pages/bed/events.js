// Records what happens at the bedside with one tap.

import { api } from "../core/api.js";
import { button, h } from "../core/dom.js";
import { forClinicians } from "../core/roles.js";
import { recentTime, seconds } from "../core/time.js";
import { EVENT_KINDS, eventLabel } from "../core/words.js";
import { showDone } from "../shell/notices.js";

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
