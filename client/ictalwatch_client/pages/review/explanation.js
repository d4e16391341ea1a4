// Why an alarm was raised.

import { h } from "../core/dom.js";
import { capital, figure, percent, shortList } from "../core/words.js";
import { table } from "../panels/forms.js";
import { ruleInWords } from "../rules/levels.js";
import { headMap } from "./head_map.js";

const MOST_MOVED = 5;

export function explanationOf({ message, channels, explanation }, description) {
  const { summary, onset_channels, side, frequency_hz, confidence, model, rule } = explanation;
  const where = onset_channels ?? channels;
  const facts = [
    [onset_channels ? "Began at" : "Channels", shortList(where, 8)],
    ["Side", side && capital(side)],
    ["Rhythm", frequency_hz && `${figure(frequency_hz)} Hz`],
    ["Confidence", confidence != null && percent(confidence)],
    ["Rule", rule?.measure && ruleInWords(rule, description)],
    ["Model", model],
  ].filter(([, value]) => value);
  const moved = (explanation.moved ?? [])
    .slice(0, MOST_MOVED)
    .map(({ label, baseline, value, change }) => [
      label,
      figure(baseline),
      `${change < 0 ? "↓" : "↑"}\u00a0${figure(value)}`,
    ]);
  return [
    h("p", summary ?? message),
    headMap(explanation, description.positions),
    moved.length > 0 && table(["What moved", "Baseline", "Then"], moved),
    h(
      "dl.facts-list",
      facts.map(([name, value]) => [h("dt", name), h("dd", value)]),
    ),
  ];
}
