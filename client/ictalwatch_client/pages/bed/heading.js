import { h, setNote, setText } from "../core/dom.js";
import { duration, fullTime, seconds } from "../core/time.js";
import { originLabel, patientName } from "../core/words.js";
import { ageInWords, profileTitle } from "../profiles/choice.js";

/** Who this page is about. `update` takes a bed or a stay. */
export function patientHeading(bedName, ...actions) {
  const name = h("span.name");
  const origin = h("span.origin");
  const facts = h("p.facts");
  const title = h("h1", h("span.bed-name", bedName), " ", name);
  const element = h(".patient-head", h(".identity", title, origin, facts), h(".actions", actions));
  function update(subject, { age, profile } = subject) {
    const { patient, admitted, discharged, file } = subject;
    const label = originLabel(subject);
    setText(name, file && !patient.name && !patient.id ? "" : patientName(patient));
    setNote(origin, label && `${label}: not a live patient`);
    const parts = [
      patient.name && patient.id && `ID ${patient.id}`,
      age && `Age ${ageInWords(age)}`,
      profile && profileTitle(profile),
      file ? recorded(subject) : `Admitted ${fullTime(seconds(admitted))}`,
      !file && discharged && `DISCHARGED ${fullTime(seconds(discharged))}`,
    ];
    setText(facts, parts.filter(Boolean).join(" · "));
  }
  return { element, title, update };
}

function recorded({ admitted, discharged, file }) {
  const length = duration(seconds(discharged) - seconds(admitted));
  const start = file.has_clock ? `from ${fullTime(seconds(admitted))}` : "with no start time";
  return `${length} ${start}`;
}
