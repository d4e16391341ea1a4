// A bed at the central station.

import { fit, hatch, likelihoodColour, runs } from "../core/canvas.js";
import { h, setData, setNote, setText } from "../core/dom.js";
import { links } from "../core/router.js";
import { duration } from "../core/time.js";
import { originLabel, patientName, percent, shortList } from "../core/words.js";
import { headline, isAnalysed, openAlarms, seizureHistory } from "./status.js";

export function bedTile({ bed: first }) {
  const origin = h("span.origin");
  const patient = h("p.patient");
  const state = h("p.state");
  const likelihood = h("b.reading");
  const detail = h("p.detail");
  const chart = h("canvas", { role: "img", "aria-label": "Seizure likelihood in the last hour" });
  const burden = h("span.reading");
  const history = h("p.history.reading");
  const leads = h("p.leads");
  const seen = h("p.seen");
  const link = h(
    "a.tile",
    { href: links.bed(first.id), "data-bed": first.id },
    h(".top", h("span.light"), h("h2", first.id), origin),
    patient,
    h(".now", state, h("p.likelihood", likelihood, h("span", "likelihood"))),
    detail,
    h(".hour", chart),
    h("p.caption", h("span", "Last hour"), burden),
    history,
    h(".foot", leads, seen),
  );
  let drawn = {};

  function update({ bed, hour, layout }) {
    const { tone, text, detail: why } = headline(bed);
    const alarms = openAlarms(bed);
    const { priority = "none", acknowledged = true } = alarms[0] ?? {};
    setData(link, { tone, priority, unseen: !acknowledged });
    setNote(origin, originLabel(bed));
    setText(patient, [patientName(bed.patient), bed.patient.name && bed.patient.id].join(" "));
    setText(state, text);
    setText(likelihood, percent(isAnalysed(bed) ? bed.likelihood : null));
    setNote(detail, why);
    link.title = why;
    const analysed = hour ? `${duration(hour.analysed_s)} analysed` : "";
    const seizing = bed.seizures.burden_s ? `${duration(bed.seizures.burden_s)} seizure, ` : "";
    setText(burden, seizing + analysed);
    setText(history, seizureHistory(bed));
    const bad = Object.keys(bed.bad_channels);
    setNote(leads, bad.length > 0 && `Bad: ${shortList(bad)}`);
    const by = alarms.find((alarm) => alarm.acknowledged)?.acknowledged_by;
    setNote(seen, by && `Acknowledged by ${by}`);
    if (hour !== drawn.hour || layout !== drawn.layout) {
      drawn = { hour, layout };
      // By then a new tile is on the page and has a size.
      queueMicrotask(() => drawHour(chart, hour?.likelihood ?? [null]));
    }
  }
  return { element: h("li", link), update };
}

function drawHour(canvas, values) {
  const { context, width, height } = fit(canvas);
  const step = width / values.length;
  for (const [first, stop] of runs(0, values.length, (index) => values[index] === null)) {
    hatch(context, first * step, 0, (stop - first) * step, height);
  }
  context.fillStyle = likelihoodColour(context, height);
  values.forEach((value, index) => {
    if (value === null) return;
    const size = Math.max(2, value * height);

    context.fillRect(index * step, height - size, Math.max(step, 1.5), size);
  });
}
