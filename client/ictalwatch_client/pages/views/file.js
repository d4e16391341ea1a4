// A recording from this computer: upload it, see what was understood, then review, replay or
// analyse it.

import { api, RequestFailed } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { go, links } from "../core/router.js";
import { duration } from "../core/time.js";
import { ward } from "../core/ward.js";
import { count, shortList } from "../core/words.js";
import { uploadList } from "../files/uploads.js";
import { field, form, select, submit } from "../panels/forms.js";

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
  let [leaving, inUse] = [null, null];
  const uploads = uploadList(use, (id) => id === inUse && fill(slot), signal);
  signal.addEventListener("abort", () => leaving?.abort());

  async function take(file) {
    leaving?.abort();
    const { signal } = (leaving = new AbortController());
    inUse = null;
    const limit = description.largest_upload_mb;
    if (file.size > limit * 2 ** 20) {
      const remedy = "Use the command line, or raise largest_upload_mb.";
      return fill(slot, problem(`${file.name} is over the limit of ${limit} MB. ${remedy}`));
    }
    fill(slot, h("p", `Uploading ${file.name}…`), h("progress", { "aria-label": "Upload" }));
    try {
      use(await api.upload(file, signal));
      uploads.refresh();
    } catch (error) {
      if (!(error instanceof RequestFailed)) throw error;
      fill(slot, problem(error.message));
    }
  }
  function use(upload) {
    leaving?.abort();
    [leaving, inUse, chooser.value] = [new AbortController(), upload.id, ""];
    fill(slot, uploaded(upload, uploads.refresh, leaving.signal));
    slot.scrollIntoView({ block: "nearest" });
  }
  function takeDropped() {
    const file = dropped;
    dropped = null;
    if (file) take(file);
  }

  const kept = count(description.keep_hours, "hour");
  root.className = "listing";
  fill(
    root,
    h(".page-head", h("h1", "Review, replay or analyse a file")),
    h(
      ".card.drop",
      field("Drop a recording here, or choose one", chooser),
      h("p.aside", "EDF, BDF, XDF, CSV, text, NumPy or MATLAB."),
      h("p.aside", `It is kept for ${kept}, or until it is deleted if you open it for review.`),
    ),
    slot,
    uploads.element,
  );
  drops.addEventListener("drop", takeDropped, { signal });
  takeDropped();
}

const problem = (text) => h("p.problem", { role: "alert" }, text);

function uploaded({ id, name }, onStarted, signal) {
  const rate = h("input", { type: "number", min: 0, step: "any" });
  const unit = h("input", { placeholder: "uV, mV or V" });
  const part = h("input");
  const understood = h(".file-steps");
  async function read() {
    fill(understood);
    const reading = {
      rate: rate.value ? Number(rate.value) : null,
      unit: unit.value || null,
      select: part.value || null,
    };
    const found = await api.readFile(id, reading, signal);
    const actions = [
      review(id, reading),
      ward.monitors && replay(id, name, reading),
      analysis(id, reading, onStarted),
    ];
    fill(understood, summary(found), h(".fields.uses", actions));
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
    h(".actions", h("button", "Read again")),
  );
  // A form must be on the page before it can be sent.
  queueMicrotask(() => options.requestSubmit());
  return [h("p.lead", name), understood, h("section.card", options)];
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
  return h("section.card", form(start, h("button", "Replay"), fields));
}

function review(id, reading) {
  const open = async () => go(links.stay((await api.openFile(id, reading)).stay));
  const about = "Read, measure, annotate and report. Seizures and trends fill in as you read.";
  const quiet = h("p.aside", "Nothing sounds, and nobody is paged.");
  return h("section.card", form(open, submit("Open for review"), h("p", about), quiet));
}

function analysis(id, reading, onStarted) {
  const start = async () => {
    await api.analyseFile(id, reading);
    await onStarted();
  };
  const about = h("p", "Makes a report and tables of events and measures, listed below.");
  return h("section.card", form(start, h("button", "Analyse"), about));
}
