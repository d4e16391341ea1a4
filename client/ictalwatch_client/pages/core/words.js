// Wording that several views share.

export const patientName = ({ name, id }) => name || id || "Unnamed patient";
export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;
export const percent = (share) => (share == null ? "–" : `${Math.round(100 * share)}%`);
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** Three figures are all that a trend or an explanation deserves. */
export function figure(value) {
  if (!Number.isFinite(value)) return "–";
  const size = Math.abs(value);
  return value.toFixed(size >= 20 ? 0 : size >= 2 ? 1 : 2);
}

export function shortList(names, most = 4) {
  const rest = names.length > most ? ` +${names.length - most}` : "";
  return names.slice(0, most).join(", ") + rest;
}

const RESTING = { replay_paused: "REPLAY PAUSED", replay_ended: "REPLAY ENDED" };

/** Empty unless the bed is silent because its replay is paused or over. */
export const restingReplay = ({ cause }) => RESTING[cause] ?? "";

/** Empty for a real amplifier. */
export function originLabel({ origin, speed = 1, cause }) {
  if (restingReplay({ cause })) return restingReplay({ cause });
  if (origin === "simulated") return "SIMULATED";
  if (origin === "file") return "FILE";
  if (origin === "drill") return "DRILL";
  if (origin === "replay") return speed === 1 ? "REPLAY" : `REPLAY ×${speed}`;
  return "";
}

export const VERDICTS = { seizure: "Seizure", artefact: "Artefact", unsure: "Unsure" };

export const EVENT_KINDS = {
  drug: "Drug given",
  care: "Care",
  seizure_seen: "Seizure seen",
  marker: "Marker",
  finding: "Finding",
  note: "Note",
  spike: "Spike",
  sleep: "Sleep stage",
  pattern: "Pattern",
};

export function patternInWords({ name, side, frequency_hz }) {
  return [name, side, frequency_hz && `${frequency_hz} Hz`].filter(Boolean).join(", ");
}

export const verdictInWords = ({ verdict, pattern }) =>
  pattern ? patternInWords(pattern) : VERDICTS[verdict];

export function eventLabel({ kind, text, pattern }) {
  const name = pattern ? patternInWords(pattern) : (EVENT_KINDS[kind] ?? kind);
  return text ? `${name}: ${text}` : name;
}
