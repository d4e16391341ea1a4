// Whether an alarm was seen, and the button that says so.

import { acknowledgeButton } from "../alarms/acknowledge.js";
import { h, setNote } from "../core/dom.js";
import { recentTime, seconds } from "../core/time.js";
import { ward } from "../core/ward.js";

export function alarmState(first, signal) {
  const acknowledge = acknowledgeButton(first);
  const seen = h("p.aside");
  const verb = first.origin === "file" ? "A bed would have alarmed at" : "Raised";
  let acknowledged = false;
  function update(alarm) {
    if (alarm.id !== first.id || acknowledged) return;
    acknowledged = Boolean(alarm.acknowledged);
    // A technical alarm that has cleared needs nobody any more.
    acknowledge.hidden = acknowledged || !alarm.open;
    const raised = `${verb} ${recentTime(seconds(alarm.raised))}`;
    const at = acknowledged && recentTime(seconds(alarm.acknowledged));
    const rest = acknowledged ? `Acknowledged by ${alarm.acknowledged_by} at ${at}.` : "";
    const cleared = alarm.open || alarm.origin === "file" ? "" : "Cleared by itself.";
    setNote(seen, `${raised}. ${rest || cleared}`);
  }
  update(first);
  ward.addEventListener("alarm", ({ detail }) => update(detail), { signal });
  return {
    element: h(".alarm-state", { "data-priority": first.priority }, seen, acknowledge),
    update,
  };
}
