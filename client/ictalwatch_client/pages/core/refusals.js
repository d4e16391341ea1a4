// The server names a field as programs do. These are the words that the page's forms use.

/** @type {Record<string, string>} */
export const FIELD_NAMES = {
  bed: "Bed",
  brief_s: "Brief if under (s)",
  channels: "Channels",
  direction: "Alarm when",
  end: "To",
  ended: "End",
  label: "Title",
  level: "Level",
  main_alarm: "Main alarm",
  markers: "Marker stream",
  measure: "Trend",
  min_channels: "How many agree",
  min_duration_s: "For at least (s)",
  minutes: "For",
  relative: "From the baseline",
  release: "Release level",
  release_s: "Release after (s)",
  seizure: "Counts as a seizure",
  start: "From",
  text: "Detail",
};

/** @type {Record<string, string>} */
const PATHS = { "patient.name": "Patient's name", "patient.id": "Patient's ID", id: "ID" };
/** @type {Record<string, string>} */
const ITEMS = { rules: "Rule", rows: "Row", channels: "Channel" };
// A dot after a bare word is a file's name.
const LEADING_PATH = /^(patient\.\w+|[a-z_]+(?:\[\d+\](?:\.\w+)?)*)(?=:| is )/;

/** @param {string} name */
export function fieldName(name) {
  if (Object.hasOwn(FIELD_NAMES, name)) return FIELD_NAMES[name];
  return name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");
}

/** @param {string} path */
function place(path) {
  if (Object.hasOwn(PATHS, path)) return PATHS[path];
  const steps = path.split(".").map((step) => {
    const [, list, number] = step.match(/^(\w+)\[(\d+)\]$/) ?? [];
    if (list === "rules" && number === "1") return "Main alarm";
    return list ? `${ITEMS[list] ?? fieldName(list)} ${number}` : fieldName(step);
  });
  return steps.join(", ");
}

/** @param {string} line */
function plainLine(line) {
  // Quoted text is the user's own, and stays as it was typed.
  const parts = line.replace(LEADING_PATH, (_, path) => place(path)).split(/(\B'[^']*'|“[^”]*”)/);
  const plain = parts.map((part, index) =>
    index % 2
      ? part
      : part
          .replace("with relative = true, level and release", "the level and the release level")
          .replace(/\b(?:min_channels|min_duration_s|release_s)\b/g, (n) => `“${fieldName(n)}”`)
          .replace(/: release (must .* the level), [\d.e+-]+/, ": the release level $1.")
          .replace(/\b(?:Input|String|Tuple|List) should/, "It should")
          .replace(" after validation", "")
          .replace(/ \(in a settings file, [^)]*\)/, "")
          .replace("end must be after start", "“To” must come after “From”")
          .replace(/\bis None\b/, "is empty"),
  );
  return plain.join("");
}

/** @param {string} detail A refusal of a request's fields, a line for each. */
export const inPageWords = (detail) => detail.split("\n").map(plainLine).join("\n");
