// A bed at the central station.

import { COLOURS, fit, hatch, likelihoodColour, runs } from "../core/canvas.js";
import { h, setData, setNote, setText } from "../core/dom.js";
import { links } from "../core/router.js";
import { duration, seconds } from "../core/time.js";
import { originLabel, patientName, percent, shortList } from "../core/words.js";
import { gapInWords } from "../review/lengths.js";
import { drawSpectrum, sidesWithData } from "../trends/spectrum.js";
import { headline, isAnalysed, openAlarms, seizureHistory } from "./status.js";

// Less would be shown as 0%.
const LEAST_LOSS = 0.005;

export function bedTile({ bed: first }) {
  const origin = h("span.origin");
  const patient = h("p.patient");
  const state = h("p.state");
  const likelihood = h("b.reading");
  const detail = h("p.detail");
  const chart = h("canvas", { role: "img", "aria-label": "Seizure likelihood" });
  const spectra = h("canvas", { role: "img", "aria-label": "Spectrogram, left above right" });
  const picture = h(".picture");
  const span = h("span");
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
    picture,
    h(".hour", chart),
    h("p.caption", span, burden),
    history,
    h(".foot", leads, seen),
  );
  let drawn = {};

  function update({ bed, hour, layout, shows, waves }) {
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
    const { burden_s, unanalysed_s } = bed.seizures;
    const seizing = burden_s ? `${duration(burden_s)} seizure${gapInWords(unanalysed_s)}, ` : "";
    setText(burden, seizing + analysed);
    const length = hour ? seconds(hour.end) - seconds(hour.start) : 0;
    setText(span, hour ? `Last ${length >= 3599 ? "hour" : duration(length)}` : "");
    if (shows !== "spectrogram") spectra.remove();
    else if (!spectra.isConnected) picture.append(spectra);
    waves?.attach(picture, bed.stay);
    setText(history, seizureHistory(bed));
    const bad = Object.keys(bed.bad_channels);
    const lost = bed.lost_share >= LEAST_LOSS && `${percent(bed.lost_share)} of samples lost`;
    setNote(leads, [lost, bad.length > 0 && `Bad: ${shortList(bad)}`].filter(Boolean).join(" · "));
    // The unacknowledged sort first, so this names someone only when none is left.
    const by = alarms[0]?.acknowledged_by;
    setNote(seen, by && `Acknowledged by ${by}`);
    if (hour !== drawn.hour || layout !== drawn.layout) {
      drawn = { hour, layout };
      // By then a new tile is on the page and has a size.
      queueMicrotask(() => {
        drawHour(chart, hour?.likelihood ?? []);
        if (spectra.isConnected) drawSpectra(spectra, hour);
      });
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

/** Left above right, on the likelihood's time axis; all channels where there are no sides. */
function drawSpectra(canvas, hour) {
  const { context, width, height } = fit(canvas);
  const sides = hour?.spectrogram ? sidesWithData(hour.spectrogram) : [];
  const xOfBin = (bin) => (bin * width) / hour.likelihood.length;
  const each = height / sides.length;
  for (const side of sides) {
    drawSpectrum({ context, height: each - 1, xOfBin }, hour.spectrogram, side, each > 34);
    context.fillStyle = COLOURS.text;
    context.fillText({ left: "L", right: "R", all: "" }[side], width - 12, 12);
    context.translate(0, each);
  }
}
