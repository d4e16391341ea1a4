// Review of a stay: its stored EEG and trends, and a verdict on each alarm.

import { alarmPlace } from "../alarms/acknowledge.js";
import { annotating } from "../annotations/annotating.js";
import { patientHeading } from "../bed/heading.js";
import { api } from "../core/api.js";
import { button, fill, h } from "../core/dom.js";
import { StayRecord } from "../core/record.js";
import { forClinicians, may, onlyFor } from "../core/roles.js";
import { links } from "../core/router.js";
import { bindShortcuts } from "../core/shortcuts.js";
import { seconds, useFileClock } from "../core/time.js";
import { ward } from "../core/ward.js";
import { StoredEeg } from "../eeg/stored.js";
import { fileAdvice } from "../files/progress.js";
import { measuring } from "../measure/panel.js";
import { openBaseline } from "../panels/baseline.js";
import { openDeleteRecording, openEraseStay } from "../panels/delete_recording.js";
import { openExport } from "../panels/export.js";
import { openHistory } from "../panels/history.js";
import { openMissedSeizure } from "../panels/missed_seizure.js";
import { openFilesPatient } from "../panels/patient.js";
import { openRules } from "../panels/rules.js";
import { profileNotes } from "../profiles/view.js";
import { displayShortcuts, windowFiller } from "../reading/display_keys.js";
import { navigation } from "../reading/navigation.js";
import { openDailyReports } from "../reports/panel.js";
import { alarmState } from "../review/alarm_state.js";
import { episodeCard } from "../review/episode_card.js";
import { episodeList } from "../review/episode_list.js";
import { showDone } from "../shell/notices.js";
import { TrendPanel } from "../trends/panel.js";

const BEFORE_ONSET_S = 30;
const BEFORE_ONSET_CLOSE_S = 2;
const DAY_S = 86_400;

export const stayView = {
  path: "stay",
  mount: ({ root, id, query, signal }) => showReview(root, id, query, signal),
};

export const alarmView = {
  path: "alarm",
  async mount({ root, id, signal }) {
    const alarm = await api.alarm(id, signal);
    if (alarm.stay) return showReview(root, alarm.stay, new URLSearchParams({ event: id }), signal);
    const heading = h("h1", `${alarmPlace(alarm)}: ${alarm.title}`);
    fill(root, h(".empty", heading, h("p", alarm.message), alarmState(alarm, signal).element));
  },
};

/** The query may name an `event`, a moment to look `at`, or one to start the page `from`.
 * With `report`, the daily reports are open. */
async function showReview(root, stay, query, signal) {
  const [description, record] = await Promise.all([ward.describe(), StayRecord.open(stay, signal)]);
  signal.throwIfAborted();
  if (record.stay.file) useFileClock(record.start, signal);
  let chosen = null;
  const slot = h(".episode-slot");
  const trends = new TrendPanel(record, description, signal, { onPick: lookAt, longestFit: DAY_S });
  const onset = button("Onset", zoomToOnset, { "aria-label": "Zoom to onset", hidden: true });
  onset.ariaKeyShortcuts = "O";
  const [tools, filler] = [h(".toolbar.paging"), windowFiller(root)];
  const beside = h("section.measurements", { "aria-label": "Measurements", tabindex: 0 });
  const eeg = new StoredEeg(record, description, signal, { tools, extras: filler.element, beside });
  const [paging, measures] = [navigation(eeg, lookAt, signal), measuring(eeg, beside)];
  const notes = annotating(record, eeg, measures.calipers, lookAt, signal);
  fill(tools, paging.tools, onset, measures.tools, notes.tool);
  eeg.addEventListener("move", () => trends.setFocus(eeg.span.start, eeg.span.end));
  eeg.addEventListener("cursor", () => trends.setCursor(eeg.cursor));
  const list = episodeList(record, { onChoose: choose, onStep: step, onAdd: addMissed });

  async function choose(id) {
    if (chosen?.card.edited() && !(await chosen.card.keep())) return;
    const episode = record.episode(id);
    if (!episode || signal.aborted) return;
    chosen?.leaving.abort();
    const leaving = new AbortController();
    const card = episodeCard(record, id, description, () => eeg.cursor, leaving.signal);
    chosen = { id, card, leaving };
    fill(slot, card.element);
    list.update(id);
    onset.hidden = false;
    eeg.show(episode.onset - BEFORE_ONSET_S, 2 * BEFORE_ONSET_S);
    history.replaceState(
      null,
      "",
      episode.alarm ? links.alarm(id) : links.stay(stay, { event: id }),
    );
  }

  function step(direction) {
    const { episodes } = record;
    const place = episodes.findIndex(({ id }) => id === chosen?.id);
    const unjudged = episodes.find(({ verdict }) => !verdict) ?? episodes[0];
    const next =
      place >= 0 ? episodes[place + direction] : direction > 0 ? unjudged : episodes.at(-1);
    if (next) choose(next.id);
    else showDone(`There is no ${direction > 0 ? "later" : "earlier"} event.`);
  }

  function lookAt(time) {
    eeg.display.controls.set("page", "usual");
    eeg.show(time - eeg.length / 2);
    eeg.setCursor(time);
    history.replaceState(null, "", links.stay(stay, { at: time }));
  }

  function zoomToOnset() {
    if (chosen) eeg.show(record.episode(chosen.id).onset - BEFORE_ONSET_CLOSE_S, "usual");
  }

  function addMissed() {
    const { start, end } = eeg.span;
    openMissedSeizure(record, { start: eeg.cursor ?? start, end }, signal, choose);
  }

  const heading = reviewHeading(record, description, eeg, signal);
  root.className = "patient-page review";
  fill(
    root,
    heading,
    profileNotes(record, eeg.display, fileAdvice(record, signal), signal),
    h(".signals", eeg.element, trends.element),
    h(".side", list.element, slot, notes.card),
  );
  record.watch(() => {
    if (chosen && !record.episode(chosen.id)) {
      chosen.leaving.abort();
      [chosen, onset.hidden] = [null, true];
      fill(slot);
    }
    list.update(chosen?.id);
  }, signal);
  signal.addEventListener("abort", () => chosen?.leaving.abort());
  const judge = (verdict) => () => chosen?.card.judge(verdict);
  const shortcuts = [
    ...paging.shortcuts,
    { does: "The next or the previous event", keys: { n: () => step(1), p: () => step(-1) } },
    { does: "The event's onset, at your usual time base", keys: { o: zoomToOnset } },
    {
      does: "Seizure, artefact or unsure",
      keys: { s: judge("seizure"), a: judge("artefact"), u: judge("unsure") },
      role: "clinician",
    },
    {
      does: "Not a seizure, but a pattern",
      keys: { b: () => chosen?.card.askPattern() },
      role: "clinician",
    },
    { does: "Add a missed seizure", keys: { m: addMissed }, role: "clinician" },
    ...notes.shortcuts,
    filler.shortcut,
    ...displayShortcuts(eeg.display),
    ...measures.shortcuts,
  ];
  filler.element.append(bindShortcuts(shortcuts, signal));

  const moment = (name) => {
    const time = Number(query.get(name));
    return Math.abs(time - record.start) < 3650 * DAY_S ? time : null;
  };
  const newest = seconds(record.stay.recorded?.end) ?? record.now;
  if (record.episode(query.get("event"))) choose(query.get("event"));
  else if (moment("at")) lookAt(moment("at"));
  else eeg.show(moment("from") ?? (record.stay.file ? record.start : newest - eeg.length));
  if (query.has("report") && may("clinician")) openDailyReports(eeg, signal);
}

function reviewHeading(record, description, eeg, signal) {
  const live = h("a.button.primary", { href: links.bed(record.stay.bed) }, "Back to live");
  const baseline = button("Baseline", () => openBaseline(record, signal, eeg.start));
  const remove = button("Delete recording", () => openDeleteRecording(record.stay, signal));
  const erase = button("Erase stay", () => openEraseStay(record.stay, signal));
  const heading = patientHeading(
    record.stay.bed,
    live,
    [
      button("Rules and what-if", () => openRules(record, description, signal)),
      baseline,
      ...(record.stay.file ? [button("Patient", () => openFilesPatient(record, signal))] : []),
      button("Daily report", () => openDailyReports(eeg, signal)),
      button("Report and export", () => openExport(record, signal, eeg.span)),
      button("Audit", () => openHistory(record, signal)),
    ].map(forClinicians),
    onlyFor("admin", remove),
    onlyFor("admin", erase),
  );
  if (!record.stay.file) heading.title.after(h("span.mode", "REVIEW, not live"));
  const render = () => {
    heading.update(record.stay);
    live.hidden = baseline.hidden = !record.bed;
    erase.hidden = !record.stay.discharged;
    remove.hidden = !record.stay.discharged || !record.stay.recorded;
  };
  record.watch(render, signal);
  ward.watch(render, signal);
  return heading.element;
}
