// The bed's state in large type, with the numbers that a nurse is asked for.

import { fill, h, setData, setNote, setText, whenChanged } from "../core/dom.js";
import { duration } from "../core/time.js";
import { percent } from "../core/words.js";
import { describeBaseline } from "../panels/baseline.js";
import { gapInWords } from "../review/lengths.js";
import { headline, isAnalysed, seizureHistory } from "./status.js";

export function bedSummary() {
  const state = h("p.state");
  const detail = h("p.detail");
  const likelihood = h("dd.reading");
  const burden = h("dd.reading");
  const analysed = h("dd.aside");
  const history = h("p.history.reading");
  const leads = h("p.leads");
  const baseline = h("p.aside");
  const showBaseline = whenChanged((stay) => fill(baseline, describeBaseline(stay)));
  const element = h(
    "section.summary.card",
    { "aria-label": "State of this bed" },
    state,
    detail,
    h(
      "dl.numbers",
      h("div", h("dt", "Likelihood"), likelihood),
      h("div", h("dt", "Burden, last hour"), burden, analysed),
    ),
    history,
    leads,
    baseline,
  );

  /** `hour`, once known, has the seconds `analysed`, and whether it is the `whole` stay. */
  function update(bed, stay, hour) {
    showBaseline({ id: stay.id, baseline: stay.baseline });
    const { tone, text, detail: why } = headline(bed);
    setData(element, { tone });
    setText(state, text);
    setNote(detail, why);
    setText(likelihood, percent(isAnalysed(bed) ? bed.likelihood : null));
    setText(burden, bed.analysed_s ? duration(bed.seizures.burden_s) : "–");
    // In a stay's first hour the bed's own count is the fresher of the two.
    const covered = hour?.whole ? bed.analysed_s : hour?.analysed;
    const gap = gapInWords(bed.seizures.unanalysed_s);
    setText(analysed, covered == null ? "" : `of ${duration(covered)} analysed${gap}`);
    setText(history, seizureHistory(bed));
    const bad = Object.entries(bed.bad_channels).map(([name, fault]) => `${name} (${fault})`);
    const rest = bad.length > 6 ? ` and ${bad.length - 6} more` : "";
    setNote(leads, bad.length > 0 && `Bad electrodes: ${bad.slice(0, 6).join(", ")}${rest}`);
  }
  return { element, update };
}
