// One section of a draft. What was typed is never replaced, unless the writer asks for that.

import { button, h, setText } from "../core/dom.js";
import { field } from "../panels/forms.js";

/** @typedef {{ title: string, text: string, measured: string, outdated: boolean }} Section */

/** As the server stores it. @param {string} text */
const tidied = (text) => text.normalize("NFC").trim();

export class SectionField {
  /** The stored text that the writer started from. */
  started = "";
  /** Whether someone else has changed it since. Then the writer must choose. */
  contested = false;
  /** Whether it must be stored although it is unchanged, because the writer has checked it. */
  #checked = false;
  /** @type {Section} */
  #section;
  /** @type {HTMLTextAreaElement} */
  #area = h("textarea", { maxlength: 20_000, dir: "auto" });
  #why = h("p");
  #other = h("p.typed");
  #choice;

  /**
   * @param {Section} section
   * @param {() => unknown} save
   */
  constructor(section, save) {
    this.#section = section;
    this.started = this.#area.value = section.text;
    /** @param {boolean} mine */
    const keep = (mine) => () => {
      const { text, measured } = this.#section;
      if (!mine) this.#area.value = this.contested ? text : measured;
      [this.started, this.contested, this.#checked] = [text, false, true];
      this.#choice.hidden = true;
      return save();
    };
    const buttons = h(".actions", button("Keep mine", keep(true)), button("Use this", keep(false)));
    this.#choice = h(".choice", { role: "status" }, this.#why, this.#other, buttons);
    this.#area.onchange = save;
    this.#area.oninput = () => this.#fit();
    this.element = h(".report-section", field(section.title, this.#area), this.#choice);
    this.update(section);
    queueMicrotask(() => this.#fit());
  }

  get text() {
    return this.#area.value;
  }

  /** Puts back what was typed before, and could not be stored. @param {string} text */
  restore(text) {
    this.#area.value = text;
    this.contested = this.unsaved;
    this.update(this.#section);
  }

  get unsaved() {
    return this.#checked || tidied(this.text) !== this.started;
  }

  /**
   * @param {Section} section As it is now stored.
   * @param {string} [sent] The text of ours that was stored.
   */
  update(section, sent) {
    if (sent !== undefined) {
      this.#checked = false;
      if (this.text === sent && tidied(sent) !== section.text) this.#area.value = section.text;
      this.started = section.text;
    } else if (!this.unsaved) {
      if (this.started !== section.text) this.started = this.#area.value = section.text;
    } else if (section.text !== this.started) this.contested = true;
    this.#section = section;
    this.#choice.hidden = !(this.contested || section.outdated);
    const remeasured = "The measurements have changed since this was edited. They now say:";
    setText(
      this.#why,
      this.contested ? "Yours is not saved, because the draft now says:" : remeasured,
    );
    setText(this.#other, this.contested ? section.text : section.measured);
    this.#fit();
  }

  /** For browsers without `field-sizing`. */
  #fit() {
    const { style, scrollHeight, clientHeight } = this.#area;
    if (scrollHeight > clientHeight) style.height = `${scrollHeight + 4}px`;
  }
}
