// Every stay, present and past, as the way into review.

import { api } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { links } from "../core/router.js";
import { matcher } from "../core/search.js";
import { duration, fileClock, fullTime, seconds } from "../core/time.js";
import { originLabel, patientName } from "../core/words.js";
import { analysisInWords } from "../files/progress.js";
import { field, table } from "../panels/forms.js";

const MOST_ROWS = 200;

export const staysView = { path: "stays", menu: "Stays", mount };

async function mount({ root, signal }) {
  const stays = await api.stays(signal);
  const results = h(".card.stays");
  const search = h("input", { type: "search", oninput: render });

  function render() {
    const matches = matcher(search.value);
    const found = stays.filter(({ bed, patient }) => matches([bed, patient.name, patient.id]));
    const headings = ["Patient", "Bed or file", "From", "To"];
    fill(
      results,
      found.length
        ? table(headings, found.slice(0, MOST_ROWS).map(row))
        : h("p", "No stays found."),
      found.length > MOST_ROWS && h("p.aside", `The newest ${MOST_ROWS} of ${found.length}.`),
    );
  }
  render();
  root.className = "listing";
  fill(root, h(".page-head", h("h1", "Stays")), field("Find a name, ID or bed", search), results);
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
