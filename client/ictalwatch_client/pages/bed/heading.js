import { h, setNote, setText } from "../core/dom.js";
import { fullTime, seconds } from "../core/time.js";
import { originLabel, patientName } from "../core/words.js";

/** Who this page is about. `update` takes a bed or a stay. */
export function patientHeading(bedName, ...actions) {
  const name = h("span.name");
  const origin = h("span.origin");
  const facts = h("p.facts");
  const title = h("h1", h("span.bed-name", bedName), " ", name);
  const element = h(".patient-head", title, origin, facts, h(".actions", actions));
  function update(subject) {
    const { patient, admitted, discharged } = subject;
    const label = originLabel(subject);
    setText(name, patientName(patient));
    setNote(origin, label && `${label}: not a live patient`);
    const parts = [
      patient.name && patient.id && `ID ${patient.id}`,
      `Admitted ${fullTime(seconds(admitted))}`,
      discharged && `DISCHARGED ${fullTime(seconds(discharged))}`,
    ];
    setText(facts, parts.filter(Boolean).join(" · "));
  }
  return { element, update };
}
