// Every stay, present and past, as the way into review.

import { api } from "../core/api.js";
import { button, fill, h, setNote } from "../core/dom.js";
import { poll } from "../core/pulse.js";
import { links } from "../core/router.js";
import { duration, fileClock, fullTime, seconds } from "../core/time.js";
import { originLabel, patientName } from "../core/words.js";
import { analysisInWords } from "../files/progress.js";
import { field, table } from "../panels/forms.js";

const AT_A_TIME = 200;

export const staysView = { path: "stays", menu: "Stays", mount };

async function mount({ root, signal }) {
  const results = h(".card.stays");
  const indexing = h("p.aside", { role: "status", hidden: true });
  const search = h("input", { type: "search", maxlength: 200, oninput: () => load([]) });
  const older = button("Show older", () => load(stays));
  let stays = [];
  let asked = 0;
  let complete = true;

  async function load(kept) {
    const turn = ++asked;
    const before = kept.at(-1)?.file?.opened ?? kept.at(-1)?.admitted;
    const found = await api.stays({ search: search.value, limit: AT_A_TIME, before }, signal);
    if (turn !== asked) return;
    stays = [...kept, ...found];
    older.hidden = found.length < AT_A_TIME;
    const headings = ["Patient", "Bed or file", "From", "To"];
    fill(results, stays.length ? table(headings, stays.map(row)) : h("p", "No stays found."));
  }

  async function followIndexing() {
    const was = complete;
    const progress = await api.history(signal);
    complete = progress.complete;
    const share = `${progress.indexed} of ${progress.stays}`;
    setNote(indexing, complete ? "" : `Past stays are being indexed (${share}). Some are missing.`);
    if (complete && !was) await load([]);
  }

  await followIndexing();
  await load([]);
  poll(2, async () => complete || followIndexing(), signal);
  root.className = "listing";
  const head = h(".page-head", h("h1", "Stays"), indexing);
  fill(root, head, field("Find a name, ID or bed", search), results, h(".actions", older));
}

function row(stay) {
  const { id, bed, patient, admitted, discharged, file } = stay;
  const origin = originLabel(stay);
  const number = patient.name && patient.id && h("span.aside", ` ${patient.id}`);
  return [
    [h("a", { href: links.stay(id) }, patientName(patient)), number],
    [file ? h("a", { href: links.stay(id) }, bed) : bed, " ", origin && h("span.origin", origin)],
    ...(file
      ? fileTimes(stay)
      : [
          fullTime(seconds(admitted)),
          discharged ? fullTime(seconds(discharged)) : "Still in the bed",
        ]),
  ];
}

function fileTimes({ admitted, discharged, file }) {
  const [start, end] = [admitted, discharged].map(seconds);
  const opened = h("p.aside", `Opened ${fullTime(seconds(file.opened))}`);
  return [
    [file.has_clock ? fileClock.fullTime(start) : "No start time", opened],
    [`${duration(end - start)} later`, h("p.aside", analysisInWords(file.analysis))],
  ];
}
