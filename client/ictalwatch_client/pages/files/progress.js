// What a reader must know of a file that is open for review: how far its analysis has come.

import { api } from "../core/api.js";
import { button, fill, h, setText, whenChanged } from "../core/dom.js";
import { forClinicians } from "../core/roles.js";
import { percent } from "../core/words.js";

/**
 * @import { StayRecord } from "../core/record.js"
 * @typedef {object} Analysis
 * @property {"waiting" | "running" | "done" | "failed"} state
 * @property {number} progress
 * @property {string} detail
 */

/** Empty once it is done. @param {Analysis} analysis */
export function analysisInWords({ state, progress }) {
  const words = {
    waiting: "Waiting to be analysed",
    running: `Analysing, ${percent(progress)}`,
    failed: `The analysis stopped at ${percent(progress)}`,
    done: "",
  };
  return words[state];
}

/**
 * @param {StayRecord} record
 * @param {AbortSignal} signal
 */
export function fileAdvice(record, signal) {
  const element = h(".advice");
  const [words, bar] = [h("b"), h("progress", { max: 1, "aria-label": "Analysis" })];
  const resume = async () => {
    await api.resumeAnalysis(record.id);
    await record.refresh();
  };
  /** @type {(state: string, detail: string, warnings: string[]) => void} */
  const show = whenChanged((state = "", detail = "", /** @type {string[]} */ warnings = []) => {
    const unfinished = ["waiting", "running"].includes(state);
    const [first, ...rest] = warnings;
    const more = h("details", h("summary", `${first} And ${rest.length} more.`), rest.join(" "));
    fill(
      element,
      unfinished && h(".analysing", h("p", words, ". Seizures and trends are filling in."), bar),
      state === "failed" &&
        h(
          ".urgent",
          h("p", words, `, so no seizure is marked after that. ${detail}`),
          forClinicians(button("Go on analysing", resume)),
        ),
      first && (rest.length ? h("div", more) : h("p", first)),
    );
  });
  record.watch(() => {
    const { file, recorded } = record.stay;
    if (!file || !recorded) return show("", "", []);
    show(file.analysis.state, file.analysis.detail, file.warnings);
    setText(words, analysisInWords(file.analysis));
    bar.value = file.analysis.progress;
  }, signal);
  return element;
}
