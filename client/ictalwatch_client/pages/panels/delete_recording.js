import { api } from "../core/api.js";
import { h } from "../core/dom.js";
import { go, links } from "../core/router.js";
import { patientName } from "../core/words.js";
import { showDone } from "../shell/notices.js";
import { openDrawer } from "./drawer.js";
import { form, submit, tick } from "./forms.js";

export function openDeleteRecording(stay, signal) {
  const whose = `${patientName(stay.patient)}, bed ${stay.bed}`;
  const remove = async () => {
    await api.deleteEeg(stay.id);
    showDone(`Deleted the recording of ${whose}.`);
    go(links.stays);
  };
  openDrawer("Delete the recording", signal, () =>
    form(
      remove,
      h("p.lead", `Delete all the EEG and trends of ${whose}?`),
      h("p", "The EEG around seizures goes too. The alarms, reviews and audit are kept."),
      tick("I know that this cannot be undone", h("input", { type: "checkbox", required: true })),
      h(".actions", submit("Delete for good")),
    ),
  );
}
