// The bedside page. All of it belongs to one stay, and is thrown away when the stay changes.

import { openAnnotation } from "../annotations/editor.js";
import { eventList } from "../annotations/list.js";
import { openChannels } from "../amplifier/correction.js";
import { bedAdvice } from "../bed/advice.js";
import { eventButtons } from "../bed/events.js";
import { handoverCard } from "../bed/handover.js";
import { patientHeading } from "../bed/heading.js";
import { lastAlarmCard } from "../bed/last_alarm.js";
import { openNewReplay, replayControls } from "../bed/replay.js";
import { eegWarning } from "../bed/status.js";
import { bedSummary } from "../bed/summary.js";
import { api, RequestFailed } from "../core/api.js";
import { Connection } from "../core/connection.js";
import { button, fill, h } from "../core/dom.js";
import { onBeat, poll } from "../core/pulse.js";
import { StayRecord } from "../core/record.js";
import { forClinicians } from "../core/roles.js";
import { go, links, showDeadEnd } from "../core/router.js";
import { bindShortcuts } from "../core/shortcuts.js";
import { iso, monotonic } from "../core/time.js";
import { ward } from "../core/ward.js";
import { originLabel } from "../core/words.js";
import { EegDisplay } from "../eeg/display.js";
import { LiveEeg } from "../eeg/live.js";
import { openBaseline } from "../panels/baseline.js";
import { openConfirmStream } from "../panels/confirm_stream.js";
import { openExport } from "../panels/export.js";
import { openDischarge, openPatient } from "../panels/patient.js";
import { openRules } from "../panels/rules.js";
import { openStandby } from "../panels/standby.js";
import { openProfile } from "../profiles/fields.js";
import { profileNotes } from "../profiles/view.js";
import { displayShortcuts, windowFiller } from "../reading/display_keys.js";
import { clearPageNotices, reporting } from "../shell/notices.js";
import { TrendPanel } from "../trends/panel.js";

const HOUR_S = 3600;
const HOUR_REFRESH_S = 20;
const RETRY_S = 2;

export const bedView = { path: "bed", mount };

function mount({ root, id, signal }) {
  let shown = null;
  let leaving = null;
  let retryAt = Infinity;
  signal.addEventListener("abort", () => leaving?.abort());
  fill(root, h(".empty", h("h1", `Connecting to bed ${id}…`)));

  async function follow() {
    const bed = ward.bed(id);
    if (!ward.known || (bed?.stay === shown && monotonic() < retryAt)) return;
    if (shown && bed?.stay !== shown) clearPageNotices();
    [shown, retryAt] = [bed?.stay, Infinity];
    leaving?.abort();
    leaving = new AbortController();
    if (!bed) {
      const admit = h("a.button.primary", { href: links.admit }, "Admit a patient");
      return showDeadEnd(root, `Nobody is monitored in bed ${id}`, "", forClinicians(admit));
    }
    showDeadEnd(root, `Opening bed ${id}…`);
    try {
      await showStay(root, bed, leaving.signal);
    } catch (error) {
      if (!(error instanceof RequestFailed)) throw error;
      showDeadEnd(root, `Bed ${id} cannot be shown`, `${error.message} Trying again…`);
      retryAt = monotonic() + RETRY_S;
    }
  }
  ward.watch(follow, signal);
  onBeat(follow, signal);
}

async function showStay(root, first, signal) {
  const { id, stay } = first;
  const [description, record] = await Promise.all([ward.describe(), StayRecord.open(stay, signal)]);
  signal.throwIfAborted();
  const filler = windowFiller(root);
  const display = new EegDisplay(description, signal, { stay, extras: filler.element });
  const eeg = new LiveEeg(description, signal, display);
  filler.element.append(bindShortcuts([filler.shortcut, ...displayShortcuts(display)], signal));
  const onPick = (at) => go(links.stay(stay, { at }));
  const trends = new TrendPanel(record, description, signal, { onPick, longestFit: HOUR_S });
  const confirmStream = () => openConfirmStream(record.bed, description, signal);
  const heading = patientHeading(
    id,
    h("a.button", { href: links.stay(stay) }, "Review"),
    [
      button("Standby", () => openStandby(record.bed, signal)),
      button("Profile", () => openProfile(record, description, signal)),
      button("Alarm rules", () => openRules(record, description, signal)),
      button("Baseline", () => openBaseline(record, signal)),
      button("Channels", () => openChannels(record.bed, description, signal)),
      button("Report", () => openExport(record, signal)),
      button("Patient", () => openPatient(record.bed, signal, confirmStream)),
      button("Discharge", () => openDischarge(record.bed, signal)),
    ].map(forClinicians),
  );
  const replay = replayControls();
  const isNewReplay = () => record.bed.question?.kind === "new_replay";
  const answer = () => (isNewReplay() ? openNewReplay(record.bed, signal) : confirmStream());
  const advice = bedAdvice(answer, replay.element);
  const summary = bedSummary();
  const onEdit = (event) =>
    openAnnotation(record, event, { labels: display.rows.map(({ label }) => label) }, signal);
  const earlier = button("Earlier or other…", () => onEdit({ time: iso(record.now) }));
  const events = h(
    "section.events.card",
    { "aria-label": "Bedside events" },
    h(".card-head", h("h2", "Bedside events"), forClinicians(earlier)),
    eventButtons(record),
    eventList(record, { onEdit }, signal).elements,
  );
  root.className = "patient-page bedside";
  fill(
    root,
    heading.element,
    profileNotes(record, display, advice.element, signal),
    h(".signals", eeg.element, trends.element),
    h(
      ".side",
      summary.element,
      events,
      handoverCard(record, signal),
      lastAlarmCard(record, description, signal),
    ),
  );

  let hour = null;
  function render() {
    const { bed } = record;
    if (!bed) return;
    heading.update(bed, record.stay);
    advice.update(bed);
    replay.update(bed);
    summary.update(bed, record.stay, hour);
    eeg.bed = bed;
    eeg.warning = eegWarning(bed);
    eeg.display.watermark(originLabel(bed));
    eeg.display.annotate(record.stay.signals, bed.bad_channels, record.marks);
    if (bed.channels.length !== record.eegSignals.length) record.expire();
  }

  function receive(message) {
    if (message.type === "opened") eeg.clear();
    if (message.stay !== stay) return;
    if (message.type === "eeg") eeg.push(message);
    else if (message.type === "measures") trends.addMeasures(message);
    else if (message.type === "levels") trends.levels = message;
    else if (message.type === "changed") record.expire();
  }

  async function loadHour() {
    const [start, end] = [record.now - HOUR_S, record.now];
    const { analysed } = await api.trends(stay, { start, end, bins: 1, names: [] }, signal);
    hour = { analysed: analysed[0] * HOUR_S, whole: record.start > start + 2 * HOUR_REFRESH_S };
    render();
  }

  ward.watch(render, signal);
  record.watch(render, signal);
  new Connection({ bed: id }, receive, signal);
  const refreshHour = () => ward.link !== "lost" && reporting("The time analysed", loadHour);
  poll(HOUR_REFRESH_S, refreshHour, signal);
}
