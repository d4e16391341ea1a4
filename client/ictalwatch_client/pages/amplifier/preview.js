// The live signal of a stream, in the unit and with the names that are being chosen for it.

import { Connection } from "../core/connection.js";
import { fill, h } from "../core/dom.js";
import { LiveEeg } from "../eeg/live.js";

/** @import { Input } from "./setup.js" */

export class Preview {
  element = h(".preview");
  #description;
  /** @type {LiveEeg | null} */
  #eeg = null;
  /** @type {AbortController | null} */
  #watching = null;
  #shown = "";
  /** @type {Input[] | null} */
  #inputs = null;

  /**
   * @param {object} description
   * @param {AbortSignal} signal
   */
  constructor(description, signal) {
    this.#description = description;
    signal.addEventListener("abort", () => this.#watching?.abort());
    this.say(h("p.aside", "Choose a stream to see its live signal."));
  }

  get tracing() {
    return this.#eeg?.display.tracing;
  }

  /** @param {HTMLElement} note Takes the signal's place. */
  say(note) {
    this.#watching?.abort();
    [this.#eeg, this.#shown] = [null, ""];
    fill(this.element, note);
  }

  /**
   * @param {string} uid
   * @param {string | null} unit
   * @param {Input[] | null} inputs
   */
  show(uid, unit, inputs) {
    this.#inputs = inputs;
    if (this.#shown !== `${uid} ${unit}`) this.#watch(uid, unit);
    this.#name(this.tracing);
    this.#eeg?.display.annotate(inputs ?? [], {}, []);
  }

  /** @type {(uid: string, unit: string | null) => void} */
  #watch = (uid, unit) => {
    this.#watching?.abort();
    this.#watching = new AbortController();
    const eeg = new LiveEeg(this.#description, this.#watching.signal);
    const receive = (/** @type {{ type: string, channels: string[] }} */ message) => {
      if (message.type !== "eeg") return;
      this.#name(message);
      eeg.push(message);
    };
    new Connection({ preview: uid, unit }, receive, this.#watching.signal);
    [this.#eeg, this.#shown] = [eeg, `${uid} ${unit}`];
    fill(this.element, eeg.element);
  };

  /** @param {{ channels: string[] } | null | undefined} signals */
  #name(signals) {
    if (signals && this.#inputs) signals.channels = this.#inputs.map(({ name }) => name);
  }
}
