// The fields of one alarm rule. The server judges whether they make sense together.

import { button, h, setText } from "../core/dom.js";
import { field, select, tick } from "./forms.js";

const DIRECTIONS = [
  ["below", "Below"],
  ["above", "Above"],
];
const PRIORITIES = [
  ["high", "High"],
  ["medium", "Medium"],
  ["low", "Low"],
];

export function ruleEditor(rule, measures, { onRemove, onPromote }) {
  const number = (value, more) =>
    h("input", { type: "number", step: "any", required: true, value, ...more });
  const box = (checked) => h("input", { type: "checkbox", checked });
  const named = ({ name, label, unit }) => [name, unit ? `${label} (${unit})` : label];
  const inputs = {
    label: h("input", { value: rule.label || rule.name, required: true }),
    measure: select(measures.map(named), rule.measure),
    direction: select(DIRECTIONS, rule.direction),
    level: number(rule.level),
    release: number(rule.release, { required: false }),
    min_duration_s: number(rule.min_duration_s, { min: 1 }),
    release_s: number(rule.release_s, { min: 0 }),
    channels: h("input", { value: rule.channels.join(", "), placeholder: "All" }),
    min_channels: number(rule.min_channels, { min: 1, step: 1 }),
    priority: select(PRIORITIES, rule.priority),
    relative: box(rule.relative),
    seizure: box(rule.seizure),
  };
  const legend = h("legend");
  const promote = button("Make it the main alarm", onPromote);
  const element = h(
    "fieldset.rule",
    legend,
    h(".fields", field("Alarm's title", inputs.label), field("Trend", inputs.measure)),
    h(
      ".fields.narrow",
      field("Alarm when", inputs.direction),
      field("Level", inputs.level),
      field("For at least (s)", inputs.min_duration_s),
      field("Priority", inputs.priority),
      field("Release level", inputs.release),
      field("Release after (s)", inputs.release_s),
      field("Channels", inputs.channels),
      field("How many agree", inputs.min_channels),
    ),
    tick("The levels are distances from this patient's baseline", inputs.relative),
    tick("Counts as a seizure", inputs.seizure),
    h(".actions", promote, button("Remove", onRemove)),
  );

  function read() {
    const values = Object.entries(inputs).map(([name, input]) => [name, valueOf(input)]);
    const channels = inputs.channels.value.split(",").map((name) => name.trim());
    return { ...rule, ...Object.fromEntries(values), channels: channels.filter(Boolean) };
  }

  function place(index) {
    setText(legend, index ? `Rule ${index + 1}` : "Main alarm");
    promote.hidden = index === 0;
  }
  return { element, read, place };
}

function valueOf(input) {
  if (input.type === "checkbox") return input.checked;
  if (input.type === "number") return input.value === "" ? null : input.valueAsNumber;
  return input.value;
}
