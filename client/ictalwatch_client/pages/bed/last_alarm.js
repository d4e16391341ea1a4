// Where the newest clinical alarm began, with the way to its EEG.

import { fill, h, whenChanged } from "../core/dom.js";
import { links } from "../core/router.js";
import { recentTime } from "../core/time.js";
import { headMap } from "../review/head_map.js";

export function lastAlarmCard(record, { positions }, signal) {
  const element = h("section.card", { "aria-label": "Latest alarm" });
  const show = whenChanged((id, title, onset, explanation) => {
    element.hidden = !id;
    if (!id) return;
    const link = h("a", { href: links.alarm(id) }, `${title} at ${recentTime(onset)}`);
    fill(element, h(".card-head", h("h2", "Latest"), link), headMap(explanation, positions));
  });
  record.watch(() => {
    const raised = record.episodes.filter(
      ({ alarm, verdict }) => alarm && !["artefact", "pattern"].includes(verdict),
    );
    const latest = raised.findLast(({ alarm }) => alarm.seizure) ?? raised.at(-1);
    show(latest?.id, latest?.title, latest?.onset, latest?.alarm.explanation);
  }, signal);
  return element;
}
