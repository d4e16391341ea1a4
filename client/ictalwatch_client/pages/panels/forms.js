// Fields and forms. A refusal is shown in the form, beside what was typed.

import { RequestFailed } from "../core/api.js";
import { h, setNote } from "../core/dom.js";
import { fromInput, inputTime, zoneName } from "../core/time.js";
import { showRefusal } from "../shell/notices.js";

export const field = (label, control) => h("label.field", h("span", label), control);
export const tick = (label, control) => h("label.tick", control, label);
export const submit = (label, value) => h("button.primary", { value }, label);

/** `options` are `[value, text]`. */
export function select(options, chosen, attributes = {}) {
  const option = ([value, text]) => h("option", { value, selected: value === chosen }, text);
  return h("select", attributes, options.map(option));
}

/** `action` gets the value of the button that was pressed. */
export function form(action, ...children) {
  const problem = h("p.problem", { role: "alert", hidden: true });
  const onsubmit = async (event) => {
    event.preventDefault();
    if (element.ariaBusy) return;
    element.ariaBusy = "true";
    setNote(problem, "");
    try {
      await action(event.submitter?.value);
    } catch (error) {
      if (!(error instanceof RequestFailed)) throw error;
      if (!element.isConnected) return showRefusal(error);
      setNote(problem, error.message);
      problem.scrollIntoView({ block: "nearest" });
    } finally {
      element.ariaBusy = null;
    }
  };
  const element = h("form", { onsubmit, autocomplete: "off" }, children, problem);
  return element;
}

/** Within a form's action: shows the mistake as if the server had refused it. */
export function refuse(message) {
  throw new RequestFailed(message, 422);
}

/** A local time to the second. Untouched, it gives back exactly what it was given. */
export class TimeField {
  #given = null;
  #shown = "";

  constructor(label, time, required = true) {
    this.input = h("input", { type: "datetime-local", step: 1, required });
    this.element = field(`${label} (${zoneName(time ?? Date.now() / 1000)})`, this.input);
    this.time = time;
  }

  get edited() {
    return this.input.value !== this.#shown;
  }

  get time() {
    if (!this.edited) return this.#given;
    return this.input.value ? fromInput(this.input.value) : null;
  }

  set time(time) {
    this.#given = time;
    this.input.value = time === null ? "" : inputTime(time);
    this.#shown = this.input.value;
  }

  /** What was typed has been saved, so it no longer counts as an edit. */
  accept() {
    const { time } = this;
    this.time = time;
  }

  /** As if the user had typed it. */
  enter(time) {
    this.input.value = inputTime(Math.round(time));
  }
}

export function spanFields(start, end) {
  const [from, to] = [new TimeField("From", start), new TimeField("To", end)];
  const check = () => {
    if (to.time <= from.time) refuse("“To” must come after “From”. Correct one of them.");
  };
  return { from, to, check, element: h(".fields", from.element, to.element) };
}

export function patientFields({ name = "", id = "" } = {}) {
  const nameInput = h("input", { value: name, maxlength: 200 });
  const idInput = h("input", { value: id, maxlength: 200 });
  return {
    element: h(".fields", field("Patient's name", nameInput), field("Patient's ID", idInput)),
    read: () => ({ name: nameInput.value, id: idInput.value }),
  };
}

/** `rows` are lists of cells. */
export function table(headings, rows) {
  const head = headings.map((text) => h("th", { scope: "col" }, text));
  const body = rows.map((cells) =>
    h(
      "tr",
      cells.map((cell) => h("td", cell)),
    ),
  );
  return h("table", h("thead", h("tr", head)), h("tbody", body));
}
