// One stay's description, alarms, events and reviews, kept fresh while a view shows them.

import { reporting } from "../shell/notices.js";
import { api } from "./api.js";
import { onBeat } from "./pulse.js";
import { monotonic, seconds } from "./time.js";
import { ward } from "./ward.js";
import { eventLabel, verdictInWords } from "./words.js";

const REFRESH_S = 15;
const ANALYSING_S = 1.5;
const RETRY_S = 3;
const SUMMARY_RULES = ["prolonged_seizure", "status_epilepticus"];
const PATTERN = /\((\w+)\)(, .* Hz)(, continued)?$/;

export class StayRecord extends EventTarget {
  /** Clinical alarms and missed seizures by onset, with the times that a reader has corrected. */
  episodes = [];
  /** What is drawn on the EEG and the trends: `{ start, end, label, colour, rank, … }`. */
  marks = [];
  stay;
  events;
  withdrawn;
  seizures;
  #asked = 0;
  #shown = 0;
  #due = Infinity;

  static async open(id, signal) {
    const record = new StayRecord(id, signal);
    await record.#load();
    record.#due = monotonic() + record.#period;
    const onAlarm = ({ detail }) => detail.stay === id && record.expire();
    ward.addEventListener("alarm", onAlarm, { signal });
    onBeat(() => record.#refreshIfDue(), signal);
    return record;
  }

  constructor(id, signal) {
    super();
    this.id = id;
    this.signal = signal;
  }

  /** Undefined once the patient has left. */
  get bed() {
    return ward.bedOfStay(this.id);
  }

  /** Whether it is a file's stay whose seizures and trends are still coming in. */
  get analysing() {
    return ["waiting", "running"].includes(this.stay.file?.analysis.state);
  }

  get start() {
    return Math.min(seconds(this.stay.admitted), seconds(this.stay.recorded?.start) ?? Infinity);
  }

  /** The end of the stay so far. It runs on when the signal stops, so the gap shows. */
  get now() {
    const recorded = seconds(this.stay.recorded?.end) ?? 0;
    // A pause stops a replay's time.
    const replayed = this.bed?.replay ? seconds(this.bed.time) : null;
    const clock = seconds(this.stay.discharged) ?? replayed ?? ward.now;
    return Math.max(clock, recorded, seconds(this.bed?.time) ?? 0);
  }

  /** One of `episodes`, or a technical alarm in the same form. */
  episode(id) {
    const alarm = this.alarms.find((one) => one.id === id);
    return this.episodes.find((one) => one.id === id) ?? (alarm && episodeOf(alarm, null));
  }

  watch(render, signal) {
    this.addEventListener("change", () => render(), { signal });
    render();
  }

  /** Asks for a refresh soon. Many calls in a row cost one. */
  expire() {
    this.#due = 0;
  }

  async refresh() {
    this.#due = Infinity;
    const loaded = await reporting("This stay's alarms and events", () => this.#load());
    this.#due = Math.min(this.#due, monotonic() + (loaded ? this.#period : RETRY_S));
  }

  get #period() {
    return this.analysing ? ANALYSING_S : REFRESH_S;
  }

  #refreshIfDue() {
    if (monotonic() >= this.#due && ward.link === "live" && !document.hidden) this.refresh();
  }

  async #load() {
    const turn = ++this.#asked;
    const parts = [api.stay, api.alarms, api.events, api.reviews, api.seizures];
    const answers = await Promise.all(parts.map((ask) => ask(this.id, this.signal)));
    if (turn < this.#shown) return;
    this.#shown = turn;
    [this.stay, this.alarms, this.events, this.reviews, this.seizures] = answers;
    this.withdrawn = this.events.filter(({ removed }) => removed);
    this.events = this.events.filter(({ removed }) => !removed);
    this.eegSignals = this.stay.signals.filter(({ kind }) => kind === "eeg");
    const unseen = Boolean(this.bed) && this.bed.state !== "monitoring";
    this.episodes = episodesOf(this.alarms, this.reviews, this.seizures.seizures);
    for (const episode of this.episodes) episode.unseen = unseen;
    // Alarms that overlap are one seizure, which is drawn once.
    const drawn = this.episodes.filter(({ id, seizure }) => !seizure || seizure.id === id);
    const marks = [...drawn.map(episodeMark), ...eventMarks(this.events)];
    // Where the EEG has stopped, or a file is still being analysed, a seizure is known only so far.
    const known = this.stay.file || unseen ? seconds(this.seizures.analysed.at(-1)?.end) : null;
    for (const mark of known ? marks : []) if (mark.end === Infinity) mark.end = known;
    this.marks = marks.sort((a, b) => a.start - b.start);
    this.dispatchEvent(new Event("change"));
  }
}

function episodeOf(alarm, review) {
  return {
    id: (alarm ?? review).id,
    title: alarm?.title ?? "Missed seizure",
    onset: seconds((review ?? alarm).onset),
    ended: seconds(review?.ended ?? alarm?.ended),
    verdict: review?.verdict ?? null,
    alarm,
    review,
  };
}

function episodesOf(alarms, reviews, seizures) {
  const seizureOf = new Map(
    seizures.flatMap((one) => [one.id, ...one.alarms].map((id) => [id, one])),
  );
  const raised = alarms.filter(({ kind }) => kind === "clinical");
  return [
    ...raised.map((alarm) => episodeOf(alarm, alarm.review)),
    ...reviews.filter(({ missed }) => missed).map((review) => episodeOf(null, review)),
  ]
    .map((episode) => ({ ...episode, seizure: seizureOf.get(episode.id) }))
    .sort((a, b) => a.onset - b.onset);
}

function episodeMark({ title, onset, ended, verdict, review, alarm, seizure }) {
  const word = verdict === "seizure" ? "Confirmed" : verdict && verdictInWords(review);
  const judged = verdict && alarm ? `${word}: ${title}` : title;
  const label = review?.pattern ? `Not a seizure: ${verdictInWords(review)}` : judged;
  const dismissed = ["artefact", "pattern"].includes(verdict) || !(alarm || verdict);
  const colour = dismissed ? "muted" : (alarm?.priority ?? "high");
  if (seizure) [onset, ended] = [seconds(seizure.onset), seconds(seizure.ended)];
  // These sum up other seizures. Drawn from their onset, they would cover them.
  const summary = SUMMARY_RULES.includes(alarm?.rule);
  const start = summary ? seconds(alarm.raised) : onset;
  return { start, end: ended ?? Infinity, label, colour, summary, rank: 0 };
}

/** The detector marks a long pattern in parts. They are drawn as one, under its short name. */
function eventMarks(events) {
  const marks = [];
  let run = null;
  for (const event of events) {
    const mark = eventMark(event);
    const [, name, rest, goesOn] = (event.kind === "finding" && event.text.match(PATTERN)) || [];
    if (goesOn && run?.label.startsWith(name) && mark.start <= run.end + 1) run.end = mark.end;
    else marks.push(name ? (run = { ...mark, label: name + rest }) : mark);
  }
  return marks;
}

function eventMark(event) {
  const { kind, text, channels } = event;
  const start = seconds(event.time);
  const unasked = ["finding", "marker"].includes(kind);
  return {
    start,
    end: start + event.duration_s,
    // Room is short on the EEG, and these say what they are.
    label: text && (unasked || kind === "note") ? text : eventLabel(event),
    colour: kind === "finding" ? "muted" : "event",
    rank: unasked ? 2 : 1,
    channels,
    bedside: ["drug", "care", "seizure_seen"].includes(kind),
  };
}
