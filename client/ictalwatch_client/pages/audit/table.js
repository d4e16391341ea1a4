// Audit entries as a table: who did what, to whom, on which alarm, and from what to what.

import { h } from "../core/dom.js";
import { links } from "../core/router.js";
import { table } from "../panels/forms.js";
import { actionInWords, changeInWords, timeInWords } from "./wording.js";

/** @import { Entry } from "./wording.js" */

const MOST_IN_SIGHT = 6;

/** @param {Entry} entry */
function whatWasDone(entry) {
  const { alarm, stay, file_clock } = entry;
  const changes = entry.changes.map((change) => h("li", changeInWords(change, file_clock)));
  const rest = changes.splice(MOST_IN_SIGHT);
  const href = alarm && (stay ? links.stay(stay, { event: alarm.id }) : links.alarm(alarm.id));
  return [
    h("b", actionInWords(entry)),
    alarm && h("p", h("a", { href }, `${alarm.title} of ${timeInWords(alarm.onset, file_clock)}`)),
    changes.length > 0 && h("ul.aside", changes),
    rest.length > 0 && h("details.aside", h("summary", `${rest.length} more`), h("ul", rest)),
  ];
}

/** @param {Entry} entry */
function whose({ stay, bed, patient }) {
  return stay && [h("a", { href: links.stay(stay) }, bed ?? "Stay"), h("p.aside", patient)];
}

/**
 * @param {Entry[]} entries
 * @param {boolean} withBeds False where all are of one stay.
 */
export function auditTable(entries, withBeds) {
  const rows = entries.map((entry) => [
    timeInWords(entry.at),
    entry.by,
    ...(withBeds ? [whose(entry)] : []),
    whatWasDone(entry),
  ]);
  const element = table(["Time", "By", ...(withBeds ? ["Bed"] : []), "Action"], rows);
  element.className = "audit";
  return element;
}
