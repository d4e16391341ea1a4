import { api } from "../core/api.js";
import { h, setNote } from "../core/dom.js";
import { links } from "../core/router.js";
import { recentTime, seconds } from "../core/time.js";
import { showDone } from "../shell/notices.js";
import { openDrawer } from "./drawer.js";
import { form, spanFields, submit } from "./forms.js";

const SUGGESTED_S = 120;

/** The span in use, as a link to its EEG. */
export function describeBaseline({ id, baseline: { span, pinned } }) {
  if (!span) return ["Baseline: not learned yet"];
  const [start, end] = [seconds(span.start), seconds(span.end)];
  const href = links.stay(id, { from: start });
  const link = h("a", { href }, `${recentTime(start)} to ${recentTime(end)}`);
  return [pinned ? "Baseline, held: " : "Baseline: ", link];
}

/** `from` is where the suggested span starts; without it, the span ends now. */
export function openBaseline(record, signal, from = Infinity) {
  const { bed, stay } = record;
  openDrawer(`Baseline of bed ${bed.id}`, signal, ({ close }) => {
    const start = Math.max(record.start, Math.min(from, record.now - SUGGESTED_S));
    const span = spanFields(start, Math.min(start + SUGGESTED_S, record.now));
    const save = async (choice) => {
      const freed = choice === "free";
      if (!freed) span.check();
      const { warnings } = await (freed
        ? api.freeBaseline(bed)
        : api.pinBaseline(bed, span.from.time, span.to.time));
      showDone(freed ? "The baseline follows the patient." : "The baseline is held.");
      const doubts = warnings.filter((text) => /baseline/i.test(text));
      setNote(warning, doubts.join(" "));
      free.hidden = freed;
      if (!doubts.length) close();
      await record.refresh();
    };
    const free = h("button", { value: "free" }, "Follow the patient again");
    free.hidden = !stay.baseline.pinned;
    const warning = h("p.problem", { role: "alert" });
    const warn = () => {
      const within = record.seizures.seizures.find(
        ({ onset, ended }) =>
          seconds(onset) < span.to.time && (seconds(ended) ?? Infinity) > span.from.time,
      );
      const which = within && `the seizure of ${recentTime(seconds(within.onset))}`;
      setNote(warning, within && `This span overlaps ${which}. Later seizures may be missed.`);
    };
    span.element.addEventListener("input", warn);
    warn();
    return form(
      save,
      h("p.lead", describeBaseline(stay)),
      h(
        "p",
        "The EEG is judged against this patient's own calm signal. If the span in use holds a " +
          "seizure or artefact, choose 30 s to 10 minutes of calm EEG instead.",
      ),
      span.element,
      warning,
      h(".actions", submit("Hold to this span"), free),
    );
  });
}
