// What to say about a bed. The tile and the bed page both use it, so they cannot disagree.

import { byUrgency } from "../alarms/priority.js";
import { duration, hourMinute, seconds, timer } from "../core/time.js";
import { ward } from "../core/ward.js";
import { count, restingReplay } from "../core/words.js";

export function openAlarms(bed) {
  return [...ward.alarms.values()].filter(({ stay }) => stay === bed.stay).sort(byUrgency);
}

export const isAnalysed = (bed) => ward.link === "live" && bed.state === "monitoring";

/** `tone` is "calm" only for a bed that is analysed, reliable and without an open alarm. */
export function headline(bed) {
  if (ward.link !== "live") return { tone: "off", text: "NO CONNECTION", detail: "" };
  if (bed.state === "standby") {
    const until = bed.standby && `until ${hourMinute(seconds(bed.standby.until))}`;
    const detail = until ? `Not monitoring ${until}: ${bed.standby.reason}` : "Not monitoring";
    return { tone: "idle", text: "STANDBY", detail };
  }
  if (bed.state === "starting") {
    return { tone: "idle", text: "STARTING", detail: `Not monitoring yet. ${bed.reason}` };
  }
  if (restingReplay(bed)) {
    const detail = bed.question?.text ?? "Not monitoring: no EEG is being played.";
    return { tone: "idle", text: restingReplay(bed), detail };
  }
  if (bed.state !== "monitoring") {
    return { tone: "off", text: "NOT MONITORING", detail: bed.reason };
  }
  const alarms = openAlarms(bed);
  const doubt = bed.unreliable ? "Detection is unreliable: the sampling rate is wrong." : "";
  if (bed.seizures.running_since) {
    const length = seconds(bed.time) - seconds(bed.seizures.running_since);
    const grave = alarms.find(({ kind, seizure }) => kind === "clinical" && !seizure);
    return { tone: "high", text: `SEIZURE ${timer(length)}`, detail: doubt || grave?.title || "" };
  }
  const clinical = alarms.find(({ kind }) => kind === "clinical");
  if (clinical) {
    const detail = doubt || (clinical.ended ? "Not yet acknowledged" : "");
    const end = clinical.interrupted ? ", end not seen" : " ended";
    const text = clinical.title + (clinical.ended ? end : "");
    return { tone: clinical.priority, text, detail };
  }
  if (doubt) return { tone: "medium", text: "UNRELIABLE", detail: doubt };
  if (bed.question) return { tone: "medium", text: "CONFIRM PATIENT", detail: bed.question.text };
  if (alarms.length) {
    return { tone: alarms[0].priority, text: "Monitoring", detail: alarms[0].title };
  }
  return { tone: "calm", text: "Monitoring", detail: "" };
}

/** What to write over a bed's live EEG while it is not analysed. */
export function eegWarning(bed) {
  const { tone, text } = headline(bed);
  return tone === "off" || bed.state === "standby" ? text : "";
}

export function seizureHistory(bed) {
  const { count: number, last_ended, running_since } = bed.seizures;
  const analysed = `${duration(bed.analysed_s)} analysed`;
  if (!number) return bed.analysed_s >= 1 ? `No seizures in ${analysed}` : "Nothing analysed yet";
  if (running_since || !last_ended) return `${count(number, "seizure")} in ${analysed}`;
  const now = Math.max(ward.now, seconds(bed.time) ?? 0);
  return `Last seizure ${duration(now - seconds(last_ended))} ago · ${number} in ${analysed}`;
}
