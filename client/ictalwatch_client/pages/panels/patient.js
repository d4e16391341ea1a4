// Correcting who is in a bed, and ending their stay.

import { api } from "../core/api.js";
import { button, h } from "../core/dom.js";
import { go, links } from "../core/router.js";
import { patientName } from "../core/words.js";
import { showDone } from "../shell/notices.js";
import { openDrawer } from "./drawer.js";
import { form, patientFields, submit } from "./forms.js";

export function openPatient(bed, signal, changeStream) {
  openDrawer(`Patient in bed ${bed.id}`, signal, ({ close }) => {
    const patient = patientFields(bed.patient);
    const save = async () => {
      await api.setPatient(bed, patient.read());
      close();
    };
    return form(
      save,
      h("p", "This corrects a name. For another patient, discharge this one and admit the next."),
      patient.element,
      h(".actions", submit("Save"), button("Change amplifier", changeStream)),
    );
  });
}

export function openFilesPatient(record, signal) {
  openDrawer(`Patient of ${record.stay.bed}`, signal, ({ close }) => {
    const patient = patientFields(record.stay.patient);
    const save = async () => {
      await api.nameFilesPatient(record.id, patient.read());
      close();
      await record.refresh();
    };
    const about = h("p", "The name is for the search and the reports. The file is not changed.");
    return form(save, about, patient.element, h(".actions", submit("Save")));
  });
}

export function openDischarge(bed, signal) {
  const who = `${patientName(bed.patient)} from bed ${bed.id}`;
  openDrawer("Discharge", signal, ({ close }) => {
    const discharge = async () => {
      await api.discharge(bed);
      showDone(`Discharged ${who}.`);
      go(links.ward);
    };
    return form(
      discharge,
      h("p.lead", `Discharge ${who}?`),
      h("p", "Monitoring stops at once. The recording can still be reviewed under Stays."),
      h(".actions", submit("Discharge and stop monitoring"), button("Cancel", close)),
    );
  });
}
