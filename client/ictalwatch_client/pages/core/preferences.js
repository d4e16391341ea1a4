// Display choices, kept in this browser. They never hold anything about a patient.

const PREFIX = "ictalwatch.";

export function recall(name, fallback) {
  try {
    return JSON.parse(localStorage.getItem(PREFIX + name)) ?? fallback;
  } catch {
    return fallback;
  }
}

export function remember(name, value) {
  try {
    localStorage.setItem(PREFIX + name, JSON.stringify(value));
  } catch {
    // A kiosk may forbid storage. The choice then lasts until the view is left.
  }
}
