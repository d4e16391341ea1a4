// What leaves the monitor: the shift report, and the EEG, events and measures as files.

import { api } from "../core/api.js";
import { button, h, setNote } from "../core/dom.js";
import { links } from "../core/router.js";
import { fullTime } from "../core/time.js";
import { openDrawer } from "./drawer.js";
import { form, refuse, spanFields, submit, tick } from "./forms.js";

const HOUR_S = 3600;
const FILES = {
  "eeg.edf": "EEG (EDF+)",
  "events.tsv": "Events (SzCORE TSV)",
  "annotations.tsv": "Annotations (TSV)",
  "measures.csv": "Measures (CSV)",
};
const KEEP_FILE_MS = 60_000;

/** `page` is the span of EEG on the screen, if there is one. */
export function openExport(record, parent, page) {
  openDrawer("Report and export", parent, ({ signal }) => {
    const last = (length) => ({
      start: Math.max(record.start, record.now - length),
      end: record.now,
    });
    const shift = last(12 * HOUR_S);
    const span = spanFields(shift.start, shift.end);
    const identity = h("input", { type: "checkbox" });
    const anonymous = h("input", { type: "checkbox" });
    const daily = h("a.button", { href: links.stay(record.id, { report: "" }) }, "Daily report…");
    const status = h("p", { role: "status", hidden: true });
    const shortcut = (label, spanOf) =>
      button(label, () => ({ start: span.from.time, end: span.to.time } = spanOf()));
    const produce = async (file) => {
      span.check();
      if (span.to.time <= record.start || span.from.time >= record.now) {
        refuse(`This stay runs from ${fullTime(record.start)} to ${fullTime(record.now)}.`);
      }
      const named = file === "report" ? !anonymous.checked : identity.checked;
      const chosen = [span.from.time, span.to.time, named];
      if (file === "report") return open(api.reportAddress(record.id, ...chosen), "_blank");
      setNote(status, `Preparing ${FILES[file]}. Keep this panel open.`);
      try {
        save(await api.exported(record.id, file, ...chosen, signal), `stay-${record.id}-${file}`);
      } finally {
        setNote(status, "");
      }
    };
    return form(
      produce,
      h(
        ".actions",
        page && shortcut("This EEG page", () => page),
        shortcut("Last hour", () => last(HOUR_S)),
        shortcut("Last 12 h", () => last(12 * HOUR_S)),
        shortcut("Whole stay", () => last(Infinity)),
      ),
      span.element,
      h("h3", "Print"),
      tick("Anonymous: no name, bed, clock times, drug names or notes", anonymous),
      h(".actions", submit("Shift report", "report"), !page && daily),
      h("h3", "Download"),
      tick("Include the patient's identity", identity),
      h(
        ".actions",
        Object.entries(FILES).map(([value, label]) => h("button", { value }, label)),
      ),
      status,
    );
  });
}

function save(content, name) {
  const href = URL.createObjectURL(content);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEEP_FILE_MS);
}
