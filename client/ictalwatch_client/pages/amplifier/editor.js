// Names and chooses a stream's channels and its unit, beside its live signal.

import { api, RequestFailed } from "../core/api.js";
import { button, fill, h, setNote, setText } from "../core/dom.js";
import { recentTime, seconds } from "../core/time.js";
import { count, shortList } from "../core/words.js";
import { field, refuse } from "../panels/forms.js";
import { inputList } from "./input_list.js";
import { Preview } from "./preview.js";
import { AS_SENT, channelsOf, doubts, isEeg, labelsOf, rowsOf, setupOf } from "./setup.js";

/**
 * @import { Input, Setup } from "./setup.js"
 * @typedef {{ title: string, setup: Setup, note?: string }} Offer
 * @typedef {{ setup: Setup, by: string, at: string, same_source_id: boolean }} Remembered
 */

const UNITS = [
  ["", "As the stream says"],
  ["uV", "Microvolts"],
  ["mV", "Millivolts"],
  ["V", "Volts"],
];
const CHECK_CAP = "This is the maker's usual order. Tap an electrode or two to check it.";

export class SetupEditor {
  #uid = "";
  /** @type {Input[] | null} Null until the stream has described itself. */
  #own = null;
  /** @type {Input[] | null} The same signals, with the setup. */
  #read = null;
  #again = () => {};
  /** @type {Offer[]} */
  #offers = [];
  #setup = AS_SENT;
  /** Why the rows as they stand cannot be used. */
  #mistake = "";
  #turn = 0;
  #settled = Promise.resolve();
  #signal;
  #list;
  /** @type {HTMLSelectElement} */
  #start = h("select", { onchange: () => this.#take(this.#offers[this.#start.selectedIndex]) });
  /** @type {HTMLSelectElement} */
  #unit = h("select", { onchange: () => this.#changeUnit() });
  #note = h("p.aside", { hidden: true });
  #verdict = h("p", { role: "status" }, "Choose a stream first.");
  #doubts = h("p.leads", { hidden: true });
  #details = h("details", h("summary", "Each signal"));
  #fields = h(".fields", { hidden: true });
  #retry = h("div");
  element = h(".setup", this.#fields, this.#note, this.#verdict, this.#doubts, this.#retry);

  /**
   * @param {object} description
   * @param {AbortSignal} signal
   */
  constructor(description, signal, unfolded = false) {
    this.#signal = signal;
    this.preview = new Preview(description, signal);
    const tracing = () => this.preview.tracing;
    this.#list = inputList(tracing, () => this.#followRows(), signal);
    fill(
      this.#fields,
      field("Channel names", this.#start),
      field("Unit of the signal", this.#unit),
    );
    const help = h("p.aside", "Type each electrode's name, or paste a list into the first row.");
    this.#details.append(help, this.#list.element);
    Object.assign(this.#details, { open: unfolded, hidden: true });
    this.element.append(this.#details);
  }

  /**
   * Starts from what `held` gives, if that says anything. Otherwise, with `recall`, from the way
   * that this amplifier was last set up.
   * @param {string} uid
   * @param {{ held?: () => Promise<Setup>, recall?: boolean }} from
   */
  open(uid, from = {}) {
    this.#reset(uid, "Asking the stream for its channels…");
    this.preview.say(h("p.aside", "Connecting…"));
    this.#run(async (isLatest) => {
      const [stream, own] = await Promise.all([api.stream(uid, this.#signal), from.held?.()]);
      if (!isLatest()) return;
      const says = own && Object.values(setupOf(own)).some(Boolean);
      const held = says && { title: "As in this bed", setup: setupOf(own) };
      const last = stream.remembered && lastTime(stream.remembered);
      const asSent = { title: "As the stream says", setup: AS_SENT };
      const caps = Object.entries(stream.ready_made).map(([title, setup]) => ({
        title,
        setup,
        note: CHECK_CAP,
      }));
      this.#own = stream.signals;
      this.#offers = [asSent, held, last, ...caps].filter(Boolean);
      const edited = h("option", { disabled: true }, "Edited by hand");
      fill(this.#start, [...this.#offers.map(({ title }) => h("option", title)), edited]);
      this.#fields.hidden = this.#details.hidden = false;
      this.#take(held || (from.recall && last) || asSent);
    });
    this.#again = () => this.open(uid, from);
  }

  /** @param {HTMLElement} note Takes the signal's place. */
  close(note) {
    this.#reset("", "Choose a stream first.");
    this.preview.say(note);
  }

  /** Within a form's action. Null if the stream has not said what it sends. */
  async read() {
    for (let turn = -1; turn !== this.#turn; await this.#settled) turn = this.#turn;
    if (this.#own && this.#mistake) refuse(this.#mistake);
    return this.#own && this.#setup;
  }

  /** @type {(uid: string, text: string) => void} */
  #reset = (uid, text) => {
    this.#turn++;
    [this.#uid, this.#own, this.#read, this.#setup] = [uid, null, null, AS_SENT];
    this.#fields.hidden = this.#details.hidden = this.#note.hidden = this.#doubts.hidden = true;
    fill(this.#retry);
    setText(this.#verdict, text);
  };

  /** @param {Offer} offer */
  #take(offer) {
    // A cap that says nothing of the unit leaves the one that was chosen.
    const unit = offer.setup.unit ?? (offer.note === CHECK_CAP ? this.#setup.unit : null);
    const units = UNITS.some(([value]) => value === (unit ?? ""))
      ? UNITS
      : [...UNITS, [unit, unit]];
    fill(
      this.#unit,
      units.map(([value, text]) => h("option", { value }, text)),
    );
    this.#unit.value = unit ?? "";
    this.#start.selectedIndex = this.#offers.indexOf(offer);
    setNote(this.#note, offer.note);
    this.#setup = { ...offer.setup, unit };
    const own = this.#own ?? [];
    this.#list.load(own, rowsOf(AS_SENT, own, own));
    this.#run(async (isLatest) => {
      const read = await this.#try(this.#setup);
      if (!isLatest()) return;
      this.#list.load(own, rowsOf(offer.setup, own, read));
      this.#show(read);
      this.#details.open ||= doubts(read).length > 0 || Boolean(offer.note);
    });
  }

  #changeUnit() {
    this.#setup = { ...this.#setup, unit: this.#unit.value || null };
    this.preview.show(this.#uid, this.#setup.unit, this.#read);
  }

  #followRows() {
    const rows = this.#list.read();
    this.#start.selectedIndex = this.#offers.length;
    this.#run(async (isLatest) => {
      const labels = labelsOf(rows);
      const named = await this.#try({ ...AS_SENT, labels });
      const channels = channelsOf(rows, named);
      if (channels?.length === 0) refuse("No signal is EEG. Tick at least one.");
      const read = channels ? await this.#try({ ...AS_SENT, labels, channels }) : named;
      if (!isLatest()) return;
      this.#setup = { ...this.#setup, labels, channels };
      this.#show(read);
    });
  }

  /** @type {(setup: Setup) => Promise<Input[]>} */
  #try = async (setup) =>
    setup.labels || setup.channels
      ? api.trySetup(this.#uid, setup, this.#signal)
      : (this.#own ?? []);

  /** @param {Input[]} read */
  #show(read) {
    this.#read = read;
    const names = read.filter(isEeg).map(({ name }) => name);
    const share = `${names.length} of ${count(read.length, "signal")} analysed as EEG`;
    setText(this.#verdict, names.length ? `${share}: ${shortList(names, 8)}` : share);
    setNote(this.#doubts, doubts(read).join(" "));
    this.#list.show(read);
    this.preview.show(this.#uid, this.#setup.unit, read);
  }

  /**
   * Only the newest of several requests may change the page.
   * @param {(isLatest: () => boolean) => Promise<void>} work
   */
  #run(work) {
    const turn = ++this.#turn;
    const isLatest = () => turn === this.#turn;
    this.#mistake = "";
    this.#settled = work(isLatest).catch((error) => {
      if (!(error instanceof RequestFailed)) throw error;
      if (!isLatest()) return;
      this.#mistake = error.message;
      setText(this.#verdict, "");
      setNote(this.#doubts, error.message);
      if (this.#own) return;
      fill(this.#retry, button("Ask again", this.#again));
      this.preview.show(this.#uid, null, null);
    });
  }
}

/** @param {Remembered} remembered */
function lastTime({ setup, by, at, same_source_id }) {
  const which = same_source_id ? "this amplifier" : "a stream of this name on this computer";
  const when = recentTime(seconds(at));
  const note = `As ${by} set up ${which} at ${when}. Check it against this patient's electrodes.`;
  return { title: "As last time", setup, note };
}
