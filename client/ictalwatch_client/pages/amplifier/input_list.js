// A row for each signal of a stream: its name, its last seconds, and whether it is EEG.

import { COLOURS, fit } from "../core/canvas.js";
import { fill, h } from "../core/dom.js";
import { onBeat } from "../core/pulse.js";
import { isEeg, pastedNames } from "./setup.js";

/**
 * @import { Tracing } from "../eeg/tracing.js"
 * @import { Input, Row } from "./setup.js"
 */

const TRACE_S = 3;
const TRACE_UV = 100;

/**
 * `onEdit` follows each change that the person makes to `rows`.
 * @param {() => Tracing | null | undefined} tracing
 * @param {() => void} onEdit
 * @param {AbortSignal} signal
 */
export function inputList(tracing, onEdit, signal) {
  const element = h("ol.inputs", { "aria-label": "Signals" });
  /** @type {Row[]} */
  let rows = [];
  /** @type {ReturnType<typeof item>[]} */
  let items = [];

  /**
   * @param {Input} own
   * @param {number} index
   */
  function item(own, index) {
    const called = `signal ${index + 1}`;
    /** @type {HTMLInputElement} */
    const name = h("input", { "aria-label": `Name of ${called}`, maxlength: 200 });
    /** @type {HTMLInputElement} */
    const eeg = h("input", { type: "checkbox", "aria-label": `EEG on ${called}` });
    const trace = h("canvas", { "aria-hidden": "true" });
    Object.assign(name, { value: rows[index].name, spellcheck: false });
    name.oninput = () => rename(index, [name.value]);
    name.onpaste = (event) => {
      const names = pastedNames(event.clipboardData?.getData("text") ?? "");
      if (names.length < 2) return;
      event.preventDefault();
      const room = rows.length - index;
      const excess = `That is ${names.length} names, and ${room} signals are left from here.`;
      name.setCustomValidity(names.length > room ? excess : "");
      if (name.reportValidity()) rename(index, names);
    };
    name.onblur = () => name.setCustomValidity("");
    // Enter would send the form, with half of the channels named.
    name.onkeydown = (event) => {
      if (event.key !== "Enter") return;
      event.preventDefault();
      items[index + 1]?.name.select();
    };
    eeg.onchange = () => {
      rows[index].eeg = eeg.checked;
      if (eeg.checked && name.value.trim() === "-") rows[index].name = name.value = "";
      onEdit();
    };
    const label = h("span.aside", { title: own.label }, own.label);
    const row = h("li", label, name, trace, h("label.tick", eeg, "EEG"));
    return { row, name, eeg, trace };
  }

  /** @type {(first: number, names: string[]) => void} */
  const rename = (first, names) => {
    names.forEach((name, step) => {
      rows[first + step] = { name, eeg: null };
      if (names.length > 1) items[first + step].name.value = name;
    });
    onEdit();
  };

  function draw() {
    const live = tracing();
    const { top, bottom } = element.getBoundingClientRect();
    items.forEach(({ trace, eeg }, index) => {
      const box = trace.getBoundingClientRect();
      if (!box.width || box.bottom < top || box.top > bottom) return;
      const { context, width, height } = fit(trace);
      if (live?.channels.length !== items.length) return;
      const values = live.read(index, live.count - TRACE_S * live.rate, live.count);
      context.strokeStyle = eeg.checked ? COLOURS.text : COLOURS.line;
      context.beginPath();
      values.forEach((value, at) => {
        const share = Math.max(-1, Math.min(1, value / TRACE_UV));
        context.lineTo((at * width) / values.length, ((1 + share) * height) / 2);
      });
      context.stroke();
    });
  }
  onBeat(() => document.hidden || draw(), signal);

  return {
    element,
    /** A copy, which later edits leave alone. */
    read: () => rows.map((row) => ({ ...row })),
    /** @type {(own: Input[], start: Row[]) => void} */
    load: (own, start) => {
      rows = start;
      items = own.map(item);
      fill(
        element,
        items.map(({ row }) => row),
      );
    },
    /** @param {Input[]} read What the server makes of the rows. */
    show(read) {
      items.forEach(({ row, name, eeg }, index) => {
        const { reason } = read[index];
        eeg.checked = isEeg(read[index]);
        name.placeholder = read[index].name;
        row.title = reason && `Not analysed: ${reason}`;
      });
    },
  };
}
