// Runs other rules over the stored EEG, and shows which alarms they would keep, add and lose.

import { api } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { links } from "../core/router.js";
import { duration, recentTime, seconds } from "../core/time.js";
import { count } from "../core/words.js";
import { field, select, table } from "./forms.js";

const SPANS_S = [600, 3600, 14_400, 43_200, 86_400];
const ASK_EVERY_MS = 500;
const OUTCOMES = { lost: "Lost", gained: "Gained", kept: "Kept" };

export function whatIf(record, signal) {
  const length = select(
    SPANS_S.map((span) => [span, duration(span)]),
    3600,
  );
  const element = h(".what-if", { role: "status" });
  let attempt = 0;
  const forget = () => {
    attempt++;
    fill(element);
  };
  signal.addEventListener("abort", forget);

  async function start(rules) {
    const mine = ++attempt;
    const end = record.now;
    const from = Math.max(record.start, end - Number(length.value));
    const progress = h("progress", { max: 1, "aria-label": "Comparison" });
    fill(element, progress);
    try {
      const { id } = await api.startWhatIf(record.id, rules, from, end);
      while (mine === attempt) {
        const job = await api.whatIf(id);
        if (job.state !== "running") return mine === attempt && show(job, end - from);
        progress.value = job.progress ?? 0;
        await new Promise((resume) => setTimeout(resume, ASK_EVERY_MS));
      }
      await api.cancelWhatIf(id);
    } finally {
      progress.remove();
    }
  }

  function show(job, span) {
    if (job.state === "failed") {
      return fill(element, h("p.problem", `The comparison failed. ${job.detail}`));
    }
    const rows = Object.entries(OUTCOMES).flatMap(([outcome, word]) =>
      job[outcome].map((alarm) => [word, ...describe(record, alarm)]),
    );
    const missed = job.missed.map(({ onset, ended, caught }) => [
      caught ? "Would be caught" : "Still missed",
      ...describe(record, { onset, ended, title: "Missed seizure" }),
    ]);
    const caught = job.missed.filter((one) => one.caught).length;
    rows.push(...missed);
    const totals = `${job.gained.length} gained, ${job.lost.length} lost`;
    fill(
      element,
      h("p.lead", `Over ${duration(span)}: ${count(job.kept.length, "alarm")} kept, ${totals}.`),
      missed.length > 0 &&
        h("p.lead", `${caught} of ${count(missed.length, "missed seizure")} would be caught.`),
      h("p.aside", "Compared with the alarms that really sounded."),
      job.detail && h("p.aside", job.detail),
      rows.length > 0 && table(["Outcome", "Onset", "Alarm", "Reviewed as"], rows),
    );
    element.scrollIntoView({ block: "center" });
  }
  return { element, span: field("Over the last", length), start, forget };
}

function describe(record, alarm) {
  const [onset, ended] = [seconds(alarm.onset), seconds(alarm.ended) ?? Infinity];
  const overlaps = (one) => one.verdict && one.onset <= ended && (one.ended ?? Infinity) >= onset;
  // In a tab of its own, so that the rules being edited are not lost.
  const link = { href: links.stay(record.id, { at: onset }), target: "_blank" };
  const verdict = record.episodes.find(overlaps)?.verdict ?? "–";
  return [h("a", link, recentTime(onset)), alarm.title, verdict];
}
