// Admission: choose a stream, look at its signal, name its channels, say who it is, confirm.

import { SetupEditor } from "../amplifier/editor.js";
import { api } from "../core/api.js";
import { fill, h, setText, whenChanged } from "../core/dom.js";
import { go, links } from "../core/router.js";
import { ward } from "../core/ward.js";
import { field, form, patientFields, select, submit, tick } from "../panels/forms.js";
import { streamGone, streamPicker } from "../panels/stream_picker.js";
import { profileFields } from "../profiles/fields.js";

const OUR_TYPES = ["Measures", "Control"];

export const admitView = { path: "admit", menu: "Admit", role: "clinician", mount };

async function mount({ root, signal }) {
  const [description, profiles] = await Promise.all([ward.describe(), api.profiles(signal)]);
  signal.throwIfAborted();
  const bed = h("input", { required: true, list: "beds" });
  const beds = description.configured_beds.map(({ id }) => h("option", { value: id }));
  const patient = patientFields();
  const profile = profileFields(profiles, description);
  const editor = new SetupEditor(description, signal);
  const markers = select([]);
  const checked = h("input", { type: "checkbox", required: true });
  const statement = h("span");
  const confirm = submit("Admit and start monitoring");
  let chosen = null;

  const offerMarkers = whenChanged((names) => {
    const option = (value) =>
      h("option", { value, selected: value === markers.value }, value || "None");
    fill(markers, ["", ...names].map(option));
  });
  function onChange(stream, all) {
    // What was checked of one stream says nothing of another.
    if (stream !== chosen) {
      checked.checked = false;
      if (stream) editor.open(stream.uid, { recall: true });
      else editor.close(streamGone());
    }
    chosen = stream;
    confirm.disabled = checked.disabled = !stream;
    setText(statement, `The signal${stream ? ` of ${stream.name}` : ""} is this patient's`);
    const usable = all.filter((one) => !one.is_signal && !OUR_TYPES.includes(one.type));
    offerMarkers([...new Set(usable.map(({ name }) => name))]);
  }
  const picker = streamPicker(description, signal, { onChange });
  onChange(null, []);

  async function admit() {
    const { uid } = chosen;
    const admitted = await api.admit({
      ...(await editor.read()),
      bed: bed.value,
      uid,
      patient: patient.read(),
      ...profile.read(),
      markers: markers.value || null,
    });
    go(links.bed(admitted.id));
  }
  const step = (title, ...content) => h("fieldset.card", h("legend", title), content);
  root.className = "admission";
  fill(
    root,
    h(".page-head", h("h1", "Admit a patient")),
    form(
      admit,
      step("1. Choose the stream", picker),
      h("section.look", h("h2", "Live signal: tap an electrode and watch"), editor.preview.element),
      step("2. Check the channels", editor.element),
      step(
        "3. Enter the patient",
        field("Bed", bed),
        h("datalist", { id: "beds" }, beds),
        patient.element,
        profile.element,
        field("Marker stream", markers),
        tick(statement, checked),
        confirm,
      ),
    ),
  );
}
