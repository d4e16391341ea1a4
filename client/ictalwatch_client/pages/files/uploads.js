// The recordings that have been uploaded, with what has been made of each.

import { api } from "../core/api.js";
import { button, fill, h, whenChanged } from "../core/dom.js";
import { poll } from "../core/pulse.js";
import { links } from "../core/router.js";
import { duration, fullTime, seconds } from "../core/time.js";
import { ward } from "../core/ward.js";
import { count, figure, percent } from "../core/words.js";
import { openDrawer } from "../panels/drawer.js";
import { form, submit } from "../panels/forms.js";
import { reporting, showDone } from "../shell/notices.js";

/**
 * @typedef {object} Job
 * @property {"running" | "done" | "failed"} state
 * @property {number} progress
 * @property {string} detail
 * @property {number} seizures
 * @property {number} analysed_s
 * @property {number} duration
 * @property {string[]} warnings
 *
 * @typedef {object} Upload
 * @property {string} id
 * @property {string} name
 * @property {number} size
 * @property {string} uploaded
 * @property {string[]} reviews
 * @property {string[]} beds
 * @property {Job | null} analysis
 */

const REFRESH_S = 1.5;

/**
 * @param {(upload: Upload) => void} onUse
 * @param {(id: string) => void} onDeleted
 * @param {AbortSignal} signal
 */
export function uploadList(onUse, onDeleted, signal) {
  const list = h("ul.uploads");
  const element = h("section.card.upload-list", { hidden: true }, h("h2", "Uploads"), list);
  element.ariaLabel = "Uploads";
  const show = whenChanged((/** @type {Upload[]} */ uploads) => {
    element.hidden = !uploads.length;
    fill(list, uploads.map(row));
  });
  const refresh = () => reporting("The uploads", async () => show(await api.files(signal)));

  /** @param {Upload} upload */
  function row(upload) {
    const { id, name, size, uploaded, reviews, beds, analysis } = upload;
    const deleted = () => {
      onDeleted(id);
      return refresh();
    };
    const actions = [
      reviews.map((stay) => h("a.button", { href: links.stay(stay) }, "Review")),
      beds.map((bed) => h("a.button", { href: links.bed(bed) }, `Bed ${bed}`)),
      button("Use", () => onUse(upload), { "aria-label": `Use ${name}` }),
      button("Delete", () => confirm(upload, deleted, signal), { "aria-label": `Delete ${name}` }),
    ];
    const facts = `${figure(size / 1e6)} MB · ${fullTime(seconds(uploaded))}`;
    return h(
      "li",
      h("div", h("b", name), h("p.aside", facts)),
      h(".actions", actions),
      analysis && h(".result", { role: "status" }, resultOf(id, analysis)),
    );
  }
  poll(REFRESH_S, () => ward.link !== "lost" && refresh(), signal);
  return { element, refresh };
}

/** @type {(id: string, job: Job) => unknown} */
function resultOf(id, job) {
  if (job.state === "running") return h("p", `Analysing: ${percent(job.progress)}`);
  if (job.state === "failed") return h("p.problem", job.detail);
  /** @type {(name: string, text?: string) => HTMLElement} */
  const link = (name, text) =>
    h("a.button", { href: api.resultAddress(id, name), target: "_blank" }, text ?? name);
  const analysed = `${duration(job.analysed_s)} analysed, of ${duration(job.duration)}`;
  return [
    h("p", `${count(job.seizures, "seizure alarm")} in ${analysed}.`),
    job.warnings.map((text) => h("p.leads", text)),
    h(".actions", link("report.html", "Report"), link("events.tsv"), link("measures.csv")),
  ];
}

/** @type {(upload: Upload, onDeleted: () => unknown, signal: AbortSignal) => void} */
function confirm({ id, name, reviews, beds }, onDeleted, signal) {
  openDrawer("Delete the upload", signal, (/** @type {{ close: () => void }} */ { close }) => {
    const remove = async () => {
      await api.deleteFile(id);
      showDone(`Deleted ${name}.`);
      close();
      await onDeleted();
    };
    const reviewed =
      "Its review loses the EEG and the trends. Verdicts, annotations and signed reports are kept.";
    return form(
      remove,
      h("p.lead", `Delete ${name} and its results from the monitor?`),
      reviews.length > 0 && h("p", reviewed),
      beds.length > 0 && h("p", `Its replay in bed ${beds.join(", ")} will fail.`),
      h(".actions", submit("Delete for good"), button("Cancel", close)),
    );
  });
}
