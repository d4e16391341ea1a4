// A recording from this computer: upload it, see what was understood, then replay or analyse it.

import { api, RequestFailed } from "../core/api.js";
import { button, fill, h } from "../core/dom.js";
import { go, links } from "../core/router.js";
import { duration } from "../core/time.js";
import { ward } from "../core/ward.js";
import { count, shortList } from "../core/words.js";
import { field, form, select, submit } from "../panels/forms.js";

const ASK_EVERY_MS = 500;
const SPEEDS = [1, 2, 4, 8, 16].map((speed) => [speed, speed === 1 ? "Real time" : `×${speed}`]);
const drops = new EventTarget();
let dropped = null;

export const fileView = { path: "file", menu: "File", role: "clinician", mount };

/** On any page: left to itself, the browser would leave the monitor to show the file. */
export function acceptDrops() {
  const holdsFiles = (event) => event.dataTransfer.types.includes("Files");
  addEventListener("dragover", (event) => holdsFiles(event) && event.preventDefault());
  addEventListener("drop", (event) => {
    if (!holdsFiles(event)) return;
    event.preventDefault();
    [dropped] = event.dataTransfer.files;
    go(links.file);
    drops.dispatchEvent(new Event("drop"));
  });
}

async function mount({ root, signal }) {
  const description = await ward.describe();
  signal.throwIfAborted();
  const slot = h(".file-steps");
  const onchange = () => chooser.files[0] && take(chooser.files[0]);
  const chooser = h("input", { type: "file", onchange });
  let leaving = null;
  signal.addEventListener("abort", () => leaving?.abort());

  async function take(file) {
    leaving?.abort();
    const { signal } = (leaving = new AbortController());
    const limit = description.largest_upload_mb;
    if (file.size > limit * 2 ** 20) {
      const remedy = "Use the command line, or raise largest_upload_mb.";
      return fill(slot, problem(`${file.name} is over the limit of ${limit} MB. ${remedy}`));
    }
    fill(slot, h("p", `Uploading ${file.name}…`), h("progress", { "aria-label": "Upload" }));
    try {
      const upload = await api.upload(file, signal);
      fill(slot, uploaded(upload, () => fill(slot), signal));
    } catch (error) {
      if (!(error instanceof RequestFailed)) throw error;
      fill(slot, problem(error.message));
    }
  }
  function takeDropped() {
    const file = dropped;
    dropped = null;
    if (file) take(file);
  }

  root.className = "listing";
  fill(
    root,
    h(".page-head", h("h1", "Replay or analyse a file")),
    h(
      ".card.drop",
      field("Drop a recording here, or choose one", chooser),
      h("p.aside", "EDF, BDF, XDF, CSV, text, NumPy or MATLAB."),
      h("p.aside", `The monitor keeps it for ${count(description.keep_hours, "hour")}.`),
    ),
    slot,
  );
  drops.addEventListener("drop", takeDropped, { signal });
  takeDropped();
}

const problem = (text) => h("p.problem", { role: "alert" }, text);

function uploaded({ id, name }, onDeleted, signal) {
  const rate = h("input", { type: "number", min: 0, step: "any" });
  const unit = h("input", { placeholder: "uV, mV or V" });
  const part = h("input");
  const understood = h(".file-steps");
  const remove = async () => {
    await api.deleteFile(id);
    onDeleted();
  };
  async function read() {
    fill(understood);
    const reading = {
      rate: rate.value ? Number(rate.value) : null,
      unit: unit.value || null,
      select: part.value || null,
    };
    const found = await api.readFile(id, reading, signal);
    const actions = [replay(id, name, reading), analysis(id, reading, signal)];
    fill(understood, summary(found), h(".fields", actions));
  }
  const options = form(
    read,
    h("p.aside", "Only for a file that does not say:"),
    h(
      ".fields",
      field("Rate in Hz (--rate)", rate),
      field("Unit (--unit)", unit),
      field("Stream or variable (--select)", part),
    ),
    h(".actions", h("button", "Read again"), button("Delete the upload", remove)),
  );
  // A form must be on the page before it can be sent.
  queueMicrotask(() => options.requestSubmit());
  return [h("section.card", h("p.lead", name), options), understood];
}

function summary(found) {
  const channels = `${count(found.channels.length, "EEG channel")} at ${found.rate} Hz`;
  const facts = [duration(found.duration), channels, count(found.annotations, "annotation")];
  return h(
    "section.card",
    { "aria-label": "What was understood" },
    h("p.lead", facts.join(" · ")),
    h("p", shortList(found.channels, 32)),
    found.warnings.map((text) => h("p.leads", text)),
  );
}

function replay(id, name, reading) {
  const stem = name.replace(/\.\w+$/, "").replace(/[^\w.-]+/g, "_");
  const bed = h("input", { required: true, value: stem });
  const speed = select(SPEEDS);
  async function start() {
    const request = { ...reading, bed: bed.value, speed: Number(speed.value) };
    go(links.bed((await api.replayFile(id, request)).id));
  }
  const warning = "A replay alarms like any bed, and anyone on the LSL network can read it.";
  const fields = [field("As bed", bed), field("Speed", speed), h("p.aside", warning)];
  return h("section.card", form(start, fields, submit("Replay")));
}

function analysis(id, reading, signal) {
  const status = h(".file-steps", { role: "status" });
  async function start() {
    const progress = h("progress", { max: 1, "aria-label": "Analysis" });
    fill(status, progress);
    try {
      await api.analyseFile(id, reading);
      let job;
      while ((job = await api.fileAnalysis(id, signal)).state === "running") {
        progress.value = job.progress;
        await new Promise((resume) => setTimeout(resume, ASK_EVERY_MS));
      }
      fill(status, job.state === "done" ? results(id, job) : problem(job.detail));
    } finally {
      progress.remove();
    }
  }
  const about = h("p", "Runs the ward's rules over the whole file, and sounds no alarm.");
  return h("section.card", form(start, about, submit("Analyse")), status);
}

function results(id, job) {
  const link = (name, text) =>
    h("a.button", { href: api.resultAddress(id, name), target: "_blank" }, text ?? name);
  const analysed = `${duration(job.analysed_s)} analysed, of ${duration(job.duration)}`;
  return [
    h("p.lead", `${count(job.seizures, "seizure alarm")} in ${analysed}.`),
    job.warnings.map((text) => h("p.leads", text)),
    h(".actions", link("report.html", "Report"), link("events.tsv"), link("measures.csv")),
  ];
}
