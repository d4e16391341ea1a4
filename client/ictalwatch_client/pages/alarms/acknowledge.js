import { api, RequestFailed } from "../core/api.js";
import { button } from "../core/dom.js";
import { forClinicians } from "../core/roles.js";
import { ward } from "../core/ward.js";
import { clearNotice, showFailure } from "../shell/notices.js";

/** Whose alarm it is. A bed's name alone would point at the patient who lies there now. */
export function alarmPlace({ bed, discharged }) {
  if (bed === null) return "Monitor";
  return discharged ? `Earlier patient of ${bed}` : bed;
}

export function acknowledgeButton(alarm) {
  const name = `${alarm.title}, ${alarmPlace(alarm)}`;
  const acknowledge = async (event) => {
    // The second half of a double click would land on the next patient's alarm.
    if (event.detail > 1) return;
    try {
      ward.noteAcknowledged(await api.acknowledge(alarm.id));
      clearNotice(alarm.id);
    } catch (error) {
      if (!(error instanceof RequestFailed)) throw error;
      sayUnacknowledged(alarm.id, `NOT acknowledged: ${name}. ${error.message}`);
    }
  };
  const attributes = { class: "acknowledge", "aria-label": `Acknowledge ${name}` };
  return forClinicians(button("Acknowledge", acknowledge, attributes));
}

/** It stays on every page for as long as it is true, whoever acknowledges in the end. */
function sayUnacknowledged(id, text) {
  const settled = new AbortController();
  showFailure(text, id, { lasting: true });
  ward.watch(() => {
    if (ward.alarms.has(id) && !ward.alarms.get(id).acknowledged) return;
    clearNotice(id);
    settled.abort();
  }, settled.signal);
}
