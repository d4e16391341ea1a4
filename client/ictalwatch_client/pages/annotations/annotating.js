// Annotating in review, from the cursor or the calipers.

import { api } from "../core/api.js";
import { button, h } from "../core/dom.js";
import { forClinicians } from "../core/roles.js";
import { iso, seconds } from "../core/time.js";
import { showDone } from "../shell/notices.js";
import { openAnnotation } from "./editor.js";
import { eventList } from "./list.js";

/**
 * @import { StayRecord } from "../core/record.js"
 * @import { Shortcut } from "../core/shortcuts.js"
 * @import { StoredEeg } from "../eeg/stored.js"
 * @import { Calipers } from "../measure/calipers.js"
 * @import { Event } from "./editor.js"
 */

/**
 * @param {StayRecord} record
 * @param {StoredEeg} eeg
 * @param {Calipers} calipers
 * @param {(time: number) => void} lookAt
 * @param {AbortSignal} signal
 * @returns {{ card: HTMLElement, tool: HTMLElement, shortcuts: Shortcut[] }}
 */
export function annotating(record, eeg, calipers, lookAt, signal) {
  /** @param {Partial<Event>} event */
  const edit = (event) => {
    const labels = eeg.display.rows.map((/** @type {{ label: string }} */ row) => row.label);
    const page = () => ({ start: eeg.start, end: Math.min(eeg.span.end, record.now) });
    openAnnotation(record, event, { labels, cursor: () => eeg.cursor, page }, signal);
  };
  const pointedAt = () => {
    const selection = calipers.draggedLast || eeg.cursor === null ? calipers.selection : null;
    const time = iso(selection?.start ?? eeg.cursor ?? Math.max(eeg.start, record.start));
    const duration_s = selection ? selection.end - selection.start : 0;
    return { time, duration_s, channels: selection ? [selection.label] : [] };
  };
  async function markSpike() {
    if (!calipers.selection && eeg.cursor === null) {
      return showDone("Click on the spike first, or drag along it.");
    }
    const { time, duration_s, channels } = pointedAt();
    const row = channels.length ? channels : [calipers.clicked].filter(Boolean);
    const { id } = await api.addEvent(record.id, {
      kind: "spike",
      time,
      duration_s,
      channels: row,
    });
    calipers.clear();
    const undo = async () => {
      await api.withdrawEvent(record.id, id);
      showDone("The spike is withdrawn.");
      await record.refresh();
    };
    showDone(`Spike marked${row.length ? ` on ${row}` : ""}.`, button("Undo", undo));
    await record.refresh();
  }
  /** @param {number} direction */
  const step = (direction) => () => {
    const from = eeg.cursor ?? eeg.start;
    /** @type {number[]} */
    const times = record.events.map((/** @type {Event} */ { time }) => seconds(time));
    const next =
      direction > 0 ? times.find((one) => one > from) : times.findLast((one) => one < from);
    if (next) lookAt(next);
    else showDone(`There is no ${direction > 0 ? "later" : "earlier"} annotation.`);
  };

  const list = eventList(record, { onEdit: edit, onPick: lookAt, near: () => eeg.start }, signal);
  eeg.addEventListener("jump", () => queueMicrotask(list.update));
  const add = () => edit(pointedAt());
  const name = "Annotations and events";
  return {
    card: h("section.card", { "aria-label": name }, h("h2", name), list.elements),
    tool: forClinicians(button("Annotate", add, { "aria-keyshortcuts": "T" })),
    shortcuts: [
      { does: "Annotate the cursor or the selection", keys: { t: add }, role: "clinician" },
      { does: "Mark a spike there at once", keys: { x: markSpike }, role: "clinician" },
      { does: "The next or the previous annotation", keys: { j: step(1), k: step(-1) } },
    ],
  };
}
