// Settles a bed's question: a person looks at the signal and says whose it is.

import { SetupEditor } from "../amplifier/editor.js";
import { api } from "../core/api.js";
import { h } from "../core/dom.js";
import { patientName } from "../core/words.js";
import { openDrawer } from "./drawer.js";
import { form, submit } from "./forms.js";
import { streamGone, streamPicker } from "./stream_picker.js";

const OTHERWISE = "For another patient, discharge this one and admit the next.";

/** Without a question, it offers every free stream: the patient has another amplifier. */
export function openConfirmStream(bed, description, parent) {
  const { question } = bed;
  openDrawer(`Stream of bed ${bed.id}`, parent, ({ close, signal }) => {
    const confirm = submit("Confirm");
    const editor = new SetupEditor(description, signal);
    let chosen = null;
    const picker = streamPicker(description, signal, {
      offered: ({ uid }) => !question || question.streams.includes(uid),
      ownBed: bed.id,
      onChange(stream) {
        if (stream === chosen) return;
        chosen = stream;
        const held = () => api.bedSetup(bed, stream.uid);
        if (stream) editor.open(stream.uid, { held, recall: !question && !stream.bound });
        else editor.close(streamGone());
        confirm.disabled = !stream;
      },
    });
    confirm.disabled = true;
    const save = async () => {
      await api.confirmStream(bed, chosen.uid, await editor.read());
      close();
    };
    return form(
      save,
      question && h("p.lead", question.text),
      h("fieldset", h("legend", "Stream"), picker),
      editor.preview.element,
      editor.element,
      h("p", `Confirm only if this signal is from ${patientName(bed.patient)}. ${OTHERWISE}`),
      h(".actions.final", confirm),
    );
  });
}
