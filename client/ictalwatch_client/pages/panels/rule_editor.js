// The fields of one alarm rule. The server judges whether they make sense together.

import { button, h, setText } from "../core/dom.js";
import { scaleOf } from "../rules/levels.js";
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

export function ruleEditor(rule, measures, units, { onRemove, onPromote }) {
  const number = (value, more) =>
    h("input", { type: "number", step: "any", required: true, value, ...more });
  const box = (checked) => h("input", { type: "checkbox", checked });
  const named = ({ name, label }) => [name, label];
  const unknown = { name: rule.measure, label: rule.measure, least: null, most: null };
  // A stored rule may name a trend that this bed lacks. It must not turn into another unseen.
  const known = measures.some(({ name }) => name === rule.measure);
  const offered = known ? measures : [...measures, unknown];
  const scaleFor = (wanted) => scaleOf(offered.find(({ name }) => name === wanted), units);
  const { shown } = scaleFor(rule.measure);
  const inputs = {
    label: h("input", { value: rule.label || rule.name, required: true }),
    measure: select(offered.map(named), rule.measure),
    direction: select(DIRECTIONS, rule.direction),
    level: number(shown(rule.level), { "aria-label": "Level" }),
    release: number(rule.release === null ? null : shown(rule.release), { required: false }),
    min_duration_s: number(rule.min_duration_s, { min: 1 }),
    release_s: number(rule.release_s, { min: 0 }),
    brief_s: number(rule.brief_s, { min: 0 }),
    channels: h("input", { value: rule.channels.join(", "), placeholder: "All" }),
    min_channels: number(rule.min_channels, { min: 1, step: 1 }),
    priority: select(PRIORITIES, rule.priority),
    relative: box(rule.relative),
    seizure: box(rule.seizure),
  };
  const legend = h("legend");
  const range = h("p.aside.range");
  const showRange = () => {
    const allowed = scaleFor(inputs.measure.value).range(inputs.relative.checked);
    setText(range, allowed && `Levels: ${allowed.charAt(0).toLowerCase()}${allowed.slice(1)}.`);
  };
  inputs.measure.onchange = inputs.relative.onchange = showRange;
  showRange();
  const promote = button("Make it the main alarm", onPromote);
  const element = h(
    "fieldset.rule",
    legend,
    h(".fields", field("Alarm's title", inputs.label), field("Trend", inputs.measure)),
    range,
    h(
      ".fields.narrow",
      field("Alarm when", inputs.direction),
      field("Level", inputs.level),
      field("For at least (s)", inputs.min_duration_s),
      field("Priority", inputs.priority),
      field("Release level", inputs.release),
      field("Release after (s)", inputs.release_s),
      field("Brief if under (s)", inputs.brief_s),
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
    const typed = Object.fromEntries(values);
    const { stored } = scaleFor(typed.measure);
    const release = typed.release === null ? null : stored(typed.release);
    const levels = { level: stored(typed.level), release };
    return { ...rule, ...typed, ...levels, channels: channels.filter(Boolean) };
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
