import { api } from "../core/api.js";
import { h } from "../core/dom.js";
import { go, links } from "../core/router.js";
import { patientName } from "../core/words.js";
import { showDone } from "../shell/notices.js";
import { openDrawer } from "./drawer.js";
import { form, submit, tick } from "./forms.js";

export function openDeleteRecording(stay, signal) {
  const whose = stay.file?.name ?? `${patientName(stay.patient)}, bed ${stay.bed}`;
  const remove = async () => {
    await api.deleteEeg(stay.id);
    showDone(`Deleted the recording of ${whose}.`);
    go(links.stays);
  };
  openDrawer("Delete the recording", signal, () =>
    form(
      remove,
      h("p.lead", `Delete all the EEG and trends of ${whose}?`),
      h("p", `${whatElseGoes(stay)} Alarms, verdicts, daily reports with their EEG excerpts, and the audit are kept.`),
      tick("I know that this cannot be undone", h("input", { type: "checkbox", required: true })),
      h(".actions", submit("Delete for good")),
    ),
  );
}

export function openEraseStay(stay, signal) {
  const whose = stay.file?.name ?? `${patientName(stay.patient)}, bed ${stay.bed}`;
  const erase = async () => {
    await api.eraseStay(stay.id);
    showDone("The stay has been erased.");
    go(links.stays);
  };
  openDrawer("Erase the stay", signal, () =>
    form(
      erase,
      h("p.lead", `Erase everything about this stay of ${whose}?`),
      h("p", "The name, alarms, verdicts, notes and signed reports go, with the EEG and trends."),
      h("p", `${whatElseGoes(stay)} The audit will say only that a stay was erased, and by whom.`),
      tick("I know that this cannot be undone", h("input", { type: "checkbox", required: true })),
      h(".actions", submit("Erase for good")),
    ),
  );
}

function whatElseGoes({ file, origin }) {
  if (file?.upload) return "The uploaded file is deleted too.";
  if (file) return "The file itself stays where it is, and is no longer read.";
  const upload = " If it was uploaded, so does the file, and any review of it loses its EEG.";
  return `The EEG around seizures goes too.${origin === "replay" ? upload : ""}`;
}
