// The form for an annotation: an instant or a span, on all channels or on chosen ones.

import { api } from "../core/api.js";
import { button, h, setText } from "../core/dom.js";
import { duration, iso, recentTime, seconds } from "../core/time.js";
import { EVENT_KINDS, eventLabel } from "../core/words.js";
import { openDrawer } from "../panels/drawer.js";
import { field, form, refuse, select, submit, TimeField, tick } from "../panels/forms.js";
import { showDone } from "../shell/notices.js";
import { patternFields } from "./pattern.js";

/**
 * @import { StayRecord } from "../core/record.js"
 * @import { Pattern } from "./pattern.js"
 * @typedef {object} Event
 * @property {string} id
 * @property {keyof typeof EVENT_KINDS} kind
 * @property {string} text
 * @property {string} time
 * @property {number} duration_s
 * @property {string[]} channels
 * @property {Pattern | null} pattern
 * @property {string} by
 * @property {number} revision
 * @property {boolean} removed
 *
 * @typedef {object} Sight What the reader has on the screen.
 * @property {string[]} labels Of the rows.
 * @property {() => number | null} [cursor]
 * @property {() => { start: number, end: number }} [page]
 */

/** @type {(keyof typeof EVENT_KINDS)[]} */
const KINDS = ["note", "spike", "sleep", "pattern", "drug", "care", "seizure_seen", "marker"];
const STAGES = ["Awake", "Drowsy", "N1", "N2", "N3", "REM", "Active sleep", "Quiet sleep"];

/**
 * With an `id`, the event is changed. Otherwise its fields start a new one.
 * @param {StayRecord} record
 * @param {Partial<Event>} event
 * @param {Sight} sight
 * @param {AbortSignal} signal
 */
export function openAnnotation(record, event, { labels, cursor, page }, signal) {
  const title = event.id ? "Change the annotation" : "Annotate";
  openDrawer(title, signal, (/** @type {{ close: () => void }} */ { close }) => {
    const kinds = KINDS.map((one) => [one, EVENT_KINDS[one]]);
    const kind = select(kinds, event.kind);
    const text = h("input", { maxlength: 200, value: event.text, autofocus: true });
    const stages = [...new Set([...STAGES, ...(event.kind === "sleep" ? [event.text] : [])])];
    const stage = select(
      stages.map((one) => [one, one]),
      event.text,
    );
    const [textField, stageField] = [field("Text", text), field("Stage", stage)];
    const pattern = patternFields(event.pattern ?? {});
    const start = Number(seconds(event.time));
    const from = new TimeField("From", start);
    const to = new TimeField("To", event.duration_s ? start + event.duration_s : null, false);
    const length = h("p.aside");
    const chosen = event.channels ?? [];
    const boxes = [...new Set([...chosen, ...labels])].map((value) =>
      h("input", { type: "checkbox", value, checked: chosen.includes(value) }),
    );
    const ticked = () => boxes.filter((box) => box.checked).map((box) => box.value);
    const summary = h("summary");
    const lasts = () => (to.time === null ? 0 : to.time - Number(from.time));

    function update() {
      stageField.hidden = kind.value !== "sleep";
      textField.hidden = !stageField.hidden;
      pattern.element.hidden = kind.value !== "pattern";
      const span = lasts() < 10 ? `${lasts().toFixed(2)} s` : duration(lasts());
      setText(length, lasts() > 0 ? `It lasts ${span}.` : "With no end, it marks an instant.");
      setText(summary, `Channels: ${ticked().join(", ") || "all"}`);
    }
    /** @type {(target: TimeField, name: string) => HTMLElement} */
    const timeRow = (target, name) => {
      const take = () => {
        target.time = cursor?.() ?? target.time;
        if (cursor?.() === null) showDone("Click on the EEG first, to place the cursor.");
        update();
      };
      const about = { "aria-label": `${name} at cursor` };
      return h(".actions.time", target.element, cursor && button("Cursor", take, about));
    };
    const wholePage = () => {
      ({ start: from.time, end: to.time } = page?.() ?? { start, end: start });
      update();
    };

    async function save() {
      if (lasts() < 0) refuse("“To” must come after “From”. Correct it, or clear it.");
      if (kind.value === "note" && !text.value.trim()) refuse("A note needs some text.");
      const body = {
        kind: kind.value,
        text: kind.value === "sleep" ? stage.value : text.value,
        time: iso(from.time),
        duration_s: lasts(),
        channels: ticked(),
        pattern: kind.value === "pattern" ? pattern.read() : null,
      };
      const saved = await (event.id
        ? api.changeEvent(record.id, event.id, { ...body, revision: event.revision })
        : api.addEvent(record.id, body));
      close();
      showDone(`Saved at ${recentTime(seconds(saved.time))}. ${eventLabel(saved)}`);
      await record.refresh();
    }
    const channels = boxes.map((box) => tick(box.value, box));
    const element = form(
      save,
      field("Kind", kind),
      pattern.element,
      textField,
      stageField,
      timeRow(from, "From"),
      timeRow(to, "To"),
      h(".card-head", length, page && button("This page", wholePage)),
      boxes.length > 0 && h("details", summary, h(".channel-ticks", channels)),
      h(".actions", submit("Save annotation")),
    );
    element.className = "annotation";
    element.addEventListener("input", update);
    update();
    return element;
  });
}
