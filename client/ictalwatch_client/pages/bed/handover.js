// What the next shift should know about this patient.

import { api } from "../core/api.js";
import { button, h, setNote, setText } from "../core/dom.js";
import { forClinicians } from "../core/roles.js";
import { seconds, wallClock } from "../core/time.js";
import { field, form, submit } from "../panels/forms.js";

/** @import { StayRecord } from "../core/record.js" */

/** By stay: a note that was being typed when the page was left. @type {Map<string, { text: string, replaces: string }>} */
const unsent = new Map();

/**
 * @param {StayRecord} record
 * @param {AbortSignal} signal
 */
export function handoverCard(record, signal) {
  const [note, author] = [h("p.typed", { dir: "auto", tabindex: 0 }), h("p.aside")];
  /** @type {HTMLTextAreaElement} */
  const text = h("textarea", { maxlength: 2000, rows: 4, dir: "auto" });
  const stored = () => record.stay.handover?.text ?? "";
  /** @param {string} typed */
  const keep = (typed, replaces = unsent.get(record.id)?.replaces ?? stored()) =>
    unsent.set(record.id, { text: typed, replaces });
  text.oninput = () => keep(text.value);
  const finish = () => {
    unsent.delete(record.id);
    render();
    edit.focus();
  };
  const save = async () => {
    try {
      await api.setHandover(record.id, unsent.get(record.id));
    } finally {
      await record.refresh();
      keep(text.value, stored());
    }
    finish();
  };
  const actions = h(".actions", submit("Save note"), button("Cancel", finish));
  const editor = form(save, field("Handover note", text), actions);
  const edit = button("", () => {
    keep(stored());
    render();
    text.focus();
  });

  function render() {
    const [{ handover }, typed] = [record.stay, unsent.get(record.id)];
    setNote(note, stored());
    setNote(author, handover && `${handover.by}, ${wallClock.recentTime(seconds(handover.at))}`);
    setText(edit, handover ? "Edit note" : "Write a note");
    [edit.hidden, editor.hidden] = [Boolean(typed), !typed];
    if (typed && text.value !== typed.text) text.value = typed.text;
    if (handover) delete card.dataset.needs;
    else forClinicians(card);
  }
  const head = h(".card-head", h("h2", "Handover"), forClinicians(edit));
  const card = h("section.handover.card", { "aria-label": "Handover" }, head, note, author, editor);
  record.watch(render, signal);
  return card;
}
