// The sensitivity, time base and filters of an EEG display.

import { h } from "../core/dom.js";
import { recall, remember } from "../core/preferences.js";

const withUnit = (unit, values) => values.map((one) => [one, one ? `${one} ${unit}` : "Off"]);

const CONTROLS = {
  sensitivity: {
    label: "Sensitivity",
    usual: 7,
    options: withUnit("µV/mm", [1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 100]),
  },
  page: {
    label: "Time base",
    usual: innerWidth < 600 ? 5 : 10,
    options: withUnit("s", [2, 5, 10, 15, 20, 30, 60]),
  },
  low: {
    label: "Low filter",
    short: "LF",
    usual: 1,
    options: withUnit("Hz", [0.1, 0.3, 0.5, 1, 2, 5]),
  },
  high: {
    label: "High filter",
    short: "HF",
    usual: 70,
    options: withUnit("Hz", [15, 30, 35, 50, 70, 100, 0]),
  },
  notch: { label: "Notch", short: "Notch", usual: 0, options: withUnit("Hz", [0, 50, 60]) },
};

export const LONGEST_PAGE_S = CONTROLS.page.options.at(-1)[0];

/** `settings` stays current. `set` changes one for now only; "usual" is the reader's own choice. */
export function eegControls(onChange) {
  const settings = {};
  const selects = {};
  const set = (name, value) => {
    const { options, usual } = CONTROLS[name];
    if (value === "usual") value = recall(`eeg.${name}`);
    settings[name] = options.some(([one]) => one === value) ? value : usual;
    selects[name].value = settings[name];
  };
  const fields = Object.entries(CONTROLS).map(([name, { label, short, options }]) => {
    const onchange = () => {
      set(name, options[selects[name].selectedIndex][0]);
      remember(`eeg.${name}`, settings[name]);
      onChange(name);
    };
    const choices = options.map(([value, text]) => h("option", { value }, text));
    selects[name] = h("select", { onchange, "aria-label": label }, choices);
    set(name, "usual");
    const names = { title: label, "data-short": short ?? "" };
    return h("label.control", names, h("span", label), selects[name]);
  });
  /** Chooses the next higher or lower value, as the reader would in the menu. */
  const step = (name, by) => {
    const select = selects[name];
    if (!select.options[select.selectedIndex + by]) return;
    select.selectedIndex += by;
    select.dispatchEvent(new Event("change"));
  };
  return { fields, settings, set, step };
}
