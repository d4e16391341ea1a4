// The whole ward's audit, newest first, for admins.

import { auditTable } from "../audit/table.js";
import { actionInWords, changeInWords, timeInWords } from "../audit/wording.js";
import { api } from "../core/api.js";
import { button, fill, h, setText } from "../core/dom.js";
import { matcher } from "../core/search.js";
import { iso } from "../core/time.js";
import { field, form, TimeField } from "../panels/forms.js";

/** @import { Entry } from "../audit/wording.js" */

const AT_A_TIME = 500;

export const auditView = { path: "audit", menu: "Audit", role: "admin", mount };

/** @param {{ root: HTMLElement, signal: AbortSignal }} view */
async function mount({ root, signal }) {
  /** @type {Entry[]} */
  let entries = [];
  const results = h(".card.stays");
  const extent = h("p.aside", { role: "status" });
  const search = h("input", { type: "search", oninput: render });
  const before = new TimeField("Before", null, false);
  const older = button("Load older", () => load(entries, entries.at(-1)?.at));

  /**
   * @param {Entry[]} kept
   * @param {string | undefined} until
   */
  async function load(kept, until) {
    /** @type {Entry[]} */
    const found = await api.wardAudit(AT_A_TIME, until, signal);
    older.hidden = found.length < AT_A_TIME;
    // The limit may have cut among entries of one moment. The next load gives them all.
    const whole = found.filter(({ at }) => older.hidden || at !== found.at(-1)?.at);
    entries = [...kept, ...(whole.length ? whole : found)];
    render();
  }

  function render() {
    const matches = matcher(search.value);
    const found = entries.filter((entry) => matches(textsOf(entry)));
    fill(results, found.length ? auditTable(found, true) : h("p", "Nothing found."));
    const oldest = entries.at(-1)?.at;
    const reach = older.hidden || !oldest ? "" : `, back to ${timeInWords(oldest)}`;
    setText(extent, `${found.length} of ${entries.length} entries${reach}.`);
  }

  await load([], undefined);
  const jump = () => load([], before.time ? iso(before.time) : undefined);
  root.className = "listing";
  fill(
    root,
    h(".page-head", h("h1", "Audit"), extent),
    h(
      ".fields",
      field("Find a person, bed, patient or action", search),
      form(jump, h(".actions.bottom", before.element, h("button", "Show"))),
    ),
    results,
    h(".actions.after", older),
  );
}

/** @param {Entry} entry */
function textsOf(entry) {
  const { by, bed, patient, alarm, changes } = entry;
  const names = [by, bed ?? "", patient ?? "", alarm?.title ?? ""];
  return [
    ...names,
    actionInWords(entry),
    ...changes.map((one) => changeInWords(one, entry.file_clock)),
  ];
}
