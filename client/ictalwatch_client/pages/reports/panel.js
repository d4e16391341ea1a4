// A stay's daily reports, beside its EEG so that pages of it can be added.

import { api } from "../core/api.js";
import { button, fill, h } from "../core/dom.js";
import { seconds, wallClock } from "../core/time.js";
import { openDrawer } from "../panels/drawer.js";
import { form, spanFields, submit } from "../panels/forms.js";
import { draftEditor, signedInWords, signedReport, spanInWords } from "./editor.js";

/**
 * @import { StoredEeg } from "../eeg/stored.js"
 * @import { Report } from "./editor.js"
 */

const DAY_S = 86_400;
const LEAST_NEW_S = 60;
/** The draft that was open in each stay, to which the panel comes back. @type {Map<string, string>} */
const lastDraft = new Map();

/**
 * @param {StoredEeg} eeg
 * @param {AbortSignal} parent
 */
export function openDailyReports(eeg, parent) {
  const { record } = eeg;
  openDrawer("Daily report", parent, (/** @type {{ signal: AbortSignal }} */ { signal }) => {
    const body = h(".daily-report", h("p.aside", "Loading…"));
    let leaving = new AbortController();
    signal.addEventListener("abort", () => leaving.abort());
    /** @param {string} id */
    const open = async (id) => show(await api.dailyReport(record.id, id, signal));

    /** @param {Report} [report] */
    async function show(report) {
      leaving.abort();
      leaving = new AbortController();
      lastDraft.delete(record.id);
      if (signal.aborted) return;
      if (!report) return list(await api.dailyReports(record.id, signal));
      if (!report.signed_as) lastDraft.set(record.id, report.id);
      const setting = { stay: record.id, eeg, show, signal: leaving.signal };
      const back = h(
        ".actions",
        button("‹ All reports", () => show(), { class: "plain" }),
      );
      fill(body, back, (report.signed_as ? signedReport : draftEditor)(report, setting));
    }

    /** @param {Report[]} reports */
    function list(reports) {
      const ends = reports.filter((one) => one.signed_as).map(({ end }) => Number(seconds(end)));
      const reported = Math.max(...ends);
      const usual = record.stay.file ? record.start : Math.max(record.start, record.now - DAY_S);
      const goesOn = ends.length && reported < record.now - LEAST_NEW_S;
      const span = spanFields(goesOn ? reported : usual, record.now);
      const draft = async () => {
        span.check();
        show(await api.draftDailyReport(record.id, span.from.time, span.to.time));
      };
      const row = (/** @type {Report} */ report) => {
        const { signed_as, by, at, addenda, id } = report;
        const state = signed_as
          ? signedInWords(signed_as, at) + (addenda.length ? ", with addenda" : "")
          : `DRAFT, last changed by ${by} on ${wallClock.fullTime(seconds(at))}`;
        return h(
          "li",
          button([h("b", spanInWords(report)), h("span.aside", state)], () => open(id)),
        );
      };
      const about = "A draft is filled in from what was measured. You edit it, and sign it.";
      fill(
        body,
        reports.length > 0 && h("ul.report-list", reports.map(row)),
        h("h3", "New report"),
        form(draft, h("p.aside", about), span.element, h(".actions", submit("Draft the report"))),
      );
    }

    api.dailyReports(record.id, signal).then((/** @type {Report[]} */ reports) => {
      const draft = reports.find(({ id }) => id === lastDraft.get(record.id));
      return draft ? open(draft.id) : list(reports);
    });
    return body;
  });
}
