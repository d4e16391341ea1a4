// One alarm or missed seizure: its evidence, and the reader's judgement of it.

import { patternFields } from "../annotations/pattern.js";
import { api, pageSubject, RequestFailed } from "../core/api.js";
import { button, fill, h, setNote, setText, whenChanged } from "../core/dom.js";
import { forClinicians } from "../core/roles.js";
import { VERDICTS, verdictInWords } from "../core/words.js";
import { fullTime, iso } from "../core/time.js";
import { openDrawer } from "../panels/drawer.js";
import { field, form, refuse, submit, TimeField } from "../panels/forms.js";
import { showDone, showFailure } from "../shell/notices.js";
import { alarmState } from "./alarm_state.js";
import { explanationOf } from "./explanation.js";
import { lengthInWords } from "./lengths.js";

/**
 * `cursor()` gives the moment marked on the EEG, or null. `judge` takes a verdict. `keep` saves
 * what was `edited`, and gives whether the card may now be left.
 */
export function episodeCard(record, id, description, cursor, signal) {
  const current = () => record.episode(id);
  const { title, alarm } = current();
  const judgeable = alarm?.kind !== "technical";
  const when = h("p");
  const reviewed = h("p.aside");
  const evidence = h(".evidence");
  const state = alarm && alarmState(alarm, signal);
  const explain = whenChanged((one) => fill(evidence, explanationOf(one, description)));

  // One after the other, so that a quick change of mind is not taken for another reader's.
  let judging = null;
  const judge = (verdict, pattern) =>
    (judging = Promise.allSettled([judging]).then(() => send(verdict, pattern)));
  async function send(verdict, pattern) {
    if (!judgeable) return;
    const replaces = { verdict: current().verdict, pattern: current().review?.pattern };
    try {
      await api.judge(record.id, id, { verdict, pattern, replaces });
    } finally {
      await record.refresh();
    }
    if (!element.checkVisibility()) showDone(`${title}: ${verdictInWords({ verdict, pattern })}.`);
  }
  function askPattern() {
    if (!judgeable) return;
    const { side } = alarm?.explanation ?? {};
    openDrawer("Not a seizure, but…", signal, ({ close }) => {
      const pattern = patternFields(current().review?.pattern ?? { side });
      const save = () => judge("pattern", pattern.read()).then(close);
      const about = "It leaves the burden, counts towards the pattern's prevalence, and is no artefact.";
      const fields = form(save, pattern.element, h("p.aside", about), submit("Save verdict"));
      fields.className = "annotation";
      fields.querySelector("select").autofocus = true;
      return fields;
    });
  }
  const asPattern = button("Not a seizure, but…", askPattern, { "aria-keyshortcuts": "B" });
  const verdicts = Object.entries(VERDICTS).map(([value, label]) =>
    button(label, () => judge(value), { value, "aria-keyshortcuts": label[0] }),
  );
  const undo = button("Take back", () => judge(null), { class: "plain" });
  const remove = async () => {
    await api.removeMissedSeizure(record.id, id);
    showDone("The missed seizure is removed. It stays on the audit.");
    await record.refresh();
  };
  const corrections = correctionForm(record, current, cursor, signal);
  const element = h(
    "section.episode.card",
    { "aria-label": "Chosen event", "data-priority": alarm?.priority ?? "high" },
    h("h2.title", title),
    when,
    state?.element,
    judgeable && [
      forClinicians(h(".taps", { role: "group", "aria-label": "Verdict" }, verdicts)),
      forClinicians(asPattern),
      h(".reviewed", reviewed, forClinicians(undo)),
      forClinicians(corrections.element),
      !alarm && forClinicians(button("Remove this missed seizure", remove)),
    ],
    evidence,
  );

  record.watch(() => {
    if (!current()) return; // A missed seizure that someone has removed.
    const { onset, verdict, review, alarm } = current();
    setText(when, `${fullTime(onset)}, ${lengthInWords(current())}`);
    for (const one of verdicts) one.ariaPressed = one.value === verdict;
    asPattern.ariaPressed = verdict === "pattern";
    setText(asPattern, `Not a seizure, but${review?.pattern ? ` ${verdictInWords(review)}` : "…"}`);
    const judged = verdict && `Reviewed by ${review.by}.`;
    const noted = review?.note && `Note by ${review.note_by}: “${review.note}”`;
    setNote(reviewed, [judged, noted].filter(Boolean).join(" "));
    undo.hidden = !verdict;
    corrections.update();
    if (!alarm) return;
    state.update(alarm);
    const { message, channels, explanation } = alarm;
    explain({ message, channels, explanation });
  }, signal);
  return { element, judge, askPattern, edited: corrections.edited, keep: corrections.keep };
}

function correctionForm(record, current, cursor, signal) {
  const onset = new TimeField("Onset", current().onset);
  const ended = new TimeField("End", current().ended, false);
  const note = h("textarea", { rows: 2, maxlength: 4000 });
  const { id } = current();
  let savedNote = "";
  // The review as it was when the typing began, so that another reader's change is noticed.
  let basis = {};
  const fromCursor = (target, name) => {
    const take = () => {
      if (cursor() === null) showFailure("Click on the EEG first, to place the cursor.");
      else target.enter(cursor());
    };
    return h(
      ".actions.bottom.time",
      target.element,
      button("Cursor", take, { "aria-label": `${name} at cursor` }),
    );
  };
  const edited = () => current() && (onset.edited || ended.edited || note.value !== savedNote);
  async function save() {
    const { alarm } = current();
    if (!onset.time) refuse("The onset cannot be empty. Enter it, or take it from the cursor.");
    if (!ended.time && !alarm) refuse("A missed seizure needs an end. Enter one.");
    const cleared = ended.edited && !ended.time;
    const changes = Object.fromEntries(
      [
        onset.edited && ["onset", iso(onset.time)],
        ended.edited && ["ended", ended.time && iso(ended.time)],
        note.value !== savedNote && ["note", note.value],
      ].filter(Boolean),
    );
    const replaces = Object.fromEntries(Object.keys(changes).map((name) => [name, basis[name]]));
    try {
      await api.judge(record.id, id, { ...changes, replaces });
    } catch (error) {
      // The card then shows the other reader's, and saving again replaces it.
      if (error.status === 409) await record.refresh().then(rebase);
      throw error;
    }
    savedNote = changes.note ?? savedNote;
    for (const target of [onset, ended]) target.accept();
    showDone(cleared ? "Saved, with the alarm's own end." : "The review is saved.");
    if (!signal.aborted) await record.refresh();
  }
  function rebase() {
    const { onset, ended, note = "" } = current().review ?? current().alarm;
    basis = { onset, ended, note };
  }
  async function keep() {
    try {
      await save();
      return true;
    } catch (error) {
      if (!(error instanceof RequestFailed)) throw error;
      element.open = true;
      showFailure(`What you typed is not saved. ${error.message}`);
      return false;
    }
  }
  // The page is gone, so a note that cannot be saved is shown, to be copied.
  const subject = pageSubject();
  signal.addEventListener("abort", async () => {
    if (!edited() || note.value === savedNote) return;
    try {
      await api.judge(record.id, id, { note: note.value, replaces: { note: basis.note } });
      showDone(`Saved the note about ${subject}.`);
    } catch (error) {
      if (!(error instanceof RequestFailed)) throw error;
      const text = `The note about ${subject} is NOT saved. ${error.message} “${note.value}”`;
      showFailure(text, text, { lasting: true });
    }
  });
  addEventListener("beforeunload", (event) => edited() && event.preventDefault(), { signal });
  /** Leaves alone whatever is being typed. */
  function update() {
    const episode = current();
    if (!edited()) rebase();
    for (const [target, time] of [
      [onset, episode.onset],
      [ended, episode.ended],
    ]) {
      if (!target.edited && document.activeElement !== target.input) target.time = time;
    }
    if (note.value === savedNote) note.value = savedNote = episode.review?.note ?? "";
  }
  const fields = [fromCursor(onset, "Onset"), fromCursor(ended, "End"), field("Note", note)];
  const element = h(
    "details",
    h("summary", "Correct the times, add a note"),
    form(save, fields, h(".actions", submit("Save review"))),
  );
  return { element, update, edited, keep };
}
