// One alarm or missed seizure: its evidence, and the reader's judgement of it.

import { api } from "../core/api.js";
import { button, fill, h, setNote, setText, whenChanged } from "../core/dom.js";
import { VERDICTS } from "../core/words.js";
import { duration, fullTime, iso } from "../core/time.js";
import { field, form, submit, TimeField } from "../panels/forms.js";
import { showDone, showFailure } from "../shell/notices.js";
import { alarmState } from "./alarm_state.js";
import { explanationOf } from "./explanation.js";

/** `cursor()` gives the moment marked on the EEG, or null. `judge` takes a verdict. */
export function episodeCard(record, id, description, cursor, signal) {
  const current = () => record.episode(id);
  const { title, alarm } = current();
  const judgeable = alarm?.kind !== "technical";
  const when = h("p");
  const reviewed = h("p.aside");
  const evidence = h(".evidence");
  const state = alarm && alarmState(alarm, signal);
  const explain = whenChanged((one) => fill(evidence, explanationOf(one, description)));

  async function judge(verdict) {
    if (!judgeable) return;
    await api.judge(record.id, id, { verdict });
    await record.refresh();
  }
  const verdicts = Object.entries(VERDICTS).map(([value, label]) =>
    button(label, () => judge(value), { value, "aria-keyshortcuts": label[0] }),
  );
  const undo = button("Take back", () => judge(null), { class: "plain" });
  const corrections = correctionForm(record, current, cursor);
  const element = h(
    "section.episode.card",
    { "aria-label": "Chosen event", "data-priority": alarm?.priority ?? "high" },
    h("h2.title", title),
    when,
    state?.element,
    judgeable && [
      h(".taps", { role: "group", "aria-label": "Verdict" }, verdicts),
      h(".reviewed", reviewed, undo),
      h("details", h("summary", "Correct the times, add a note"), corrections.element),
    ],
    evidence,
  );

  record.watch(() => {
    const { onset, ended, verdict, review, alarm } = current();
    const length = ended ? `for ${duration(ended - onset)}` : "still active";
    setText(when, `${fullTime(onset)}, ${length}`);
    for (const one of verdicts) one.ariaPressed = one.value === verdict;
    const note = review?.note ? `: “${review.note}”` : "";
    setNote(reviewed, review && `Reviewed by ${review.by}${note}`);
    undo.hidden = !verdict;
    corrections.update();
    if (!alarm) return;
    state.update(alarm);
    const { message, channels, explanation } = alarm;
    explain({ message, channels, explanation });
  }, signal);
  return { element, judge };
}

function correctionForm(record, current, cursor) {
  const onset = new TimeField("Onset", current().onset);
  const ended = new TimeField("End", current().ended, false);
  const note = h("textarea", { rows: 2, maxlength: 4000 });
  let savedNote = "";
  const fromCursor = (target, name) => {
    const take = () => {
      if (cursor() === null) showFailure("Click on the EEG first, to place the cursor.");
      else target.enter(cursor());
    };
    return h(
      ".actions.bottom",
      target.element,
      button("Cursor", take, { "aria-label": `${name} at cursor` }),
    );
  };
  async function save() {
    const changed = (target) => (target.edited && target.time ? iso(target.time) : undefined);
    const body = { onset: changed(onset), ended: changed(ended), note: note.value };
    await api.judge(record.id, current().id, body);
    for (const target of [onset, ended]) target.accept();
    showDone("The review is saved.");
    await record.refresh();
  }
  /** Leaves alone whatever is being typed. */
  function update() {
    const episode = current();
    for (const [target, time] of [
      [onset, episode.onset],
      [ended, episode.ended],
    ]) {
      if (!target.edited && document.activeElement !== target.input) target.time = time;
    }
    const stored = episode.review?.note ?? "";
    if (note.value === savedNote) note.value = stored;
    savedNote = stored;
  }
  const fields = [fromCursor(onset, "Onset"), fromCursor(ended, "End"), field("Note", note)];
  return { element: form(save, fields, h(".actions", submit("Save review"))), update };
}
