// The menu of montages, and beside it the reference of a referential one.

import { fill, h, whenChanged } from "../core/dom.js";
import { recall, remember } from "../core/preferences.js";
import { poll } from "../core/pulse.js";
import { currentUser } from "../core/roles.js";
import { ward } from "../core/ward.js";
import { earsOf, LINKED_EARS, referential, SAME_SIDE_EAR } from "../eeg/derivations.js";
import { library } from "./library.js";

/** @import { Signal } from "../eeg/derivations.js" */

const STANDARD = [
  ["longitudinal", "Longitudinal"],
  ["transverse", "Transverse"],
  ["average", "Average"],
  ["referential", "Referential"],
  ["recorded", "As recorded"],
  ["neonatal", "Neonatal"],
];
const REFRESH_S = 30;

/** @param {string[]} choice */
const option = ([value, text]) => h("option", { value }, text);

export class MontageChooser {
  /** What the reader last chose. It may be absent for this patient, and back for the next. */
  #wanted = { montage: recall("eeg.montage"), reference: recall("eeg.reference", "Cz") };
  /** @type {HTMLSelectElement} */
  #montage = h("select", { "aria-label": "Montage" });
  /** @type {HTMLSelectElement} */
  #reference = h("select", { "aria-label": "Reference" });
  #referenceField = h("label.control", h("span", "to"), this.#reference);
  fields = [
    h("label.control.montage", { "data-short": "" }, h("span", "Montage"), this.#montage),
    this.#referenceField,
  ];
  #onChange;
  /** @type {import("../profiles/view.js").View} */
  #view = {};

  /**
   * @param {() => void} onChange
   * @param {AbortSignal} signal
   */
  constructor(onChange, signal) {
    this.#onChange = onChange;
    this.#montage.onchange = () => this.choose(this.#montage.value);
    this.#reference.onchange = () => {
      this.#wanted.reference = this.#reference.value;
      remember("eeg.reference", this.#reference.value);
      onChange();
    };
    const relist = () => {
      this.#list();
      onChange();
    };
    library.addEventListener("change", relist, { signal });
    this.#list();
    poll(REFRESH_S, () => ward.link !== "lost" && library.refresh(), signal);
  }

  /** The reader's own or shared montage that is chosen, if one is. */
  get own() {
    return library.montages.find(({ id }) => id === this.#montage.value);
  }

  /** As `buildMontage` takes it. */
  get montage() {
    const { value } = this.#montage;
    return this.own ?? (value === "referential" ? { reference: this.#reference.value } : value);
  }

  /** @param {string} value A standard montage's name, or another's id. */
  choose(value) {
    this.#wanted.montage = value;
    if (this.#view.montage) this.#view.montage = value;
    else remember("eeg.montage", value);
    this.#list();
    this.#onChange();
  }

  /** @param {import("../profiles/view.js").View} view Of the stay's profile. */
  follow(view) {
    this.#view = view;
    this.#wanted.montage = view.montage ?? recall("eeg.montage");
    this.#list();
    this.#onChange();
  }

  /** @param {number} place In the menu, from 0. */
  chooseAt(place) {
    if (place < this.#montage.length) this.choose(this.#montage.options[place].value);
  }

  /** Lists the references that these signals allow. @type {(signals: Signal[]) => void} */
  offer = whenChanged((/** @type {Signal[]} */ signals) => {
    const ears = [
      [SAME_SIDE_EAR, "Same-side ear"],
      [LINKED_EARS, "Linked ears"],
    ];
    const names = referential(signals).map(({ name }) => name);
    const electrodes = names.sort((a, b) => Number(b === "Cz") - Number(a === "Cz"));
    const choices = electrodes.map((name) => [name, name]);
    choices.splice(electrodes[0] === "Cz" ? 1 : 0, 0, ...(earsOf(signals) ? ears : []));
    fill(this.#reference, choices.map(option));
    select(this.#reference, this.#wanted.reference);
  });

  #list() {
    const name = currentUser()?.name;
    const mine = library.montages.filter(({ owner }) => owner === name);
    const shared = library.montages.filter(({ owner }) => owner !== name);
    /** @type {(label: string, choices: string[][]) => unknown} */
    const group = (label, choices) =>
      choices.length > 0 && h("optgroup", { label }, choices.map(option));
    fill(
      this.#montage,
      STANDARD.map(option),
      group(
        "Mine",
        mine.map((one) => [one.id, one.name]),
      ),
      group(
        "Shared",
        shared.map((one) => [one.id, `${one.name} (${one.owner})`]),
      ),
    );
    select(this.#montage, this.#wanted.montage);
    this.#referenceField.hidden = this.#montage.value !== "referential";
  }
}

/**
 * Or else the first.
 * @param {HTMLSelectElement} menu
 * @param {string} value
 */
function select(menu, value) {
  menu.value = value;
  if (menu.selectedIndex < 0) menu.selectedIndex = 0;
}
