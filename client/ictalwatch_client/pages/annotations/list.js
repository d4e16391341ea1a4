// A stay's events and annotations, with who made each. Withdrawing one can be undone.

import { api } from "../core/api.js";
import { button, fill, h, setNote, setText, whenChanged } from "../core/dom.js";
import { forClinicians } from "../core/roles.js";
import { links } from "../core/router.js";
import { matcher } from "../core/search.js";
import { duration, recentTime, seconds } from "../core/time.js";
import { eventLabel, shortList } from "../core/words.js";
import { gapInWords } from "../review/lengths.js";
import { showDone } from "../shell/notices.js";

/**
 * @import { StayRecord } from "../core/record.js"
 * @typedef {{ seizure_s: number, analysed_s: number, unanalysed_s: number }} Burden
 * @typedef {import("./editor.js").Event & { before?: Burden, after?: Burden }} Event
 */

const MOST_LISTED = 100;
const SEARCH_FROM = 8;
const SYSTEM = "ictalwatch";

/**
 * In review, `near` gives the time on the screen: the list is then in order, and follows it.
 * @param {StayRecord} record
 * @param {{ onEdit: (event: Event) => void, onPick?: (time: number) => void, near?: () => number }} ways
 * @param {AbortSignal} signal
 */
export function eventList(record, { onEdit, onPick, near }, signal) {
  const search = h("input", { type: "search", placeholder: "Find", oninput: () => update() });
  search.ariaLabel = "Find an annotation";
  const [list, cut, gone] = [h("ul.event-list"), h("p.aside"), h("ul")];
  const summary = h("summary");
  const withdrawn = forClinicians(h("details.withdrawn.aside", summary, gone));

  /** @param {Event} event */
  async function restore(event) {
    await api.restoreEvent(record.id, event.id);
    showDone(`Restored. ${eventLabel(event)}`);
    await record.refresh();
  }
  /** @type {(event: Event) => (click: MouseEvent) => Promise<void>} */
  const withdraw = (event) => async (click) => {
    if (click.detail > 1) return; // The second tap would land on the next row.
    await api.withdrawEvent(record.id, event.id);
    showDone(
      `Withdrawn. ${eventLabel(event)}`,
      button("Undo", () => restore(event)),
    );
    await record.refresh();
  };

  /** @param {Event} event */
  function row(event) {
    const [time, label] = [Number(seconds(event.time)), eventLabel(event)];
    const onclick = (/** @type {MouseEvent} */ click) => {
      if (!onPick || click.ctrlKey || click.metaKey) return;
      click.preventDefault();
      onPick(time);
    };
    /** @type {(text: string, verb: string, act: (click: MouseEvent) => unknown) => HTMLElement} */
    const tool = (text, verb, act) =>
      forClinicians(
        button(text, act, { class: "plain", title: verb, "aria-label": `${verb} ${label}` }),
      );
    const tools = event.removed
      ? tool("Restore", "Restore", () => restore(event))
      : [
          event.kind !== "finding" && tool("✎", "Change", () => onEdit(event)),
          tool("✕", "Withdraw", withdraw(event)),
        ];
    const facts = [
      event.duration_s > 0 &&
        (event.duration_s < 10
          ? `${Number(event.duration_s.toFixed(2))} s`
          : duration(event.duration_s)),
      shortList(event.channels),
      event.by !== SYSTEM && event.by,
    ].filter(Boolean);
    const href = links.stay(record.id, { at: time });
    return h(
      "li",
      h("a", { href, onclick }, h("time", recentTime(time)), " ", label),
      tools,
      facts.length > 0 && h("span.aside", facts.join(" · ")),
      !event.removed && [burden("before", event.before), burden("after", event.after)],
    );
  }
  const show = whenChanged((/** @type {Event[]} */ events, /** @type {string} */ none) =>
    fill(list, events.length ? events.map(row) : h("li.aside", none)),
  );
  const showGone = whenChanged((/** @type {Event[]} */ events) => fill(gone, events.map(row)));

  function update() {
    const matches = matcher(search.value);
    /** @type {Event[]} */
    const found = record.events.filter(
      (/** @type {Event} */ one) =>
        !search.value || matches([eventLabel(one), one.by, ...one.channels]),
    );
    const later = near ? found.findIndex((one) => Number(seconds(one.time)) >= near()) : -1;
    // In steps, so that turning a page seldom redraws it.
    const middle = later < 0 ? found.length : later - (later % (MOST_LISTED / 4));
    const first = Math.max(0, Math.min(middle - MOST_LISTED / 2, found.length - MOST_LISTED));
    const shown = found.slice(first, first + MOST_LISTED);
    show(near ? shown : shown.reverse(), search.value ? "None found." : "None recorded.");
    const which = near ? `${MOST_LISTED} around this page` : `newest ${MOST_LISTED}`;
    setNote(cut, found.length > MOST_LISTED && `The ${which}, of ${found.length}.`);
    search.hidden = record.events.length < SEARCH_FROM && !search.value;
    withdrawn.hidden = !record.withdrawn.length;
    setText(summary, `Withdrawn: ${record.withdrawn.length}`);
    showGone(record.withdrawn.slice(-MOST_LISTED));
  }
  record.watch(update, signal);
  return { elements: [search, list, cut, withdrawn], update };
}

/** @type {(when: string, hour?: Burden) => unknown} */
function burden(when, hour) {
  if (!hour) return null;
  const seizing = `${duration(hour.seizure_s)} of seizure${gapInWords(hour.unanalysed_s)}`;
  const found = `${seizing} in ${duration(hour.analysed_s)} analysed`;
  return h("span.aside", `Hour ${when}: ${hour.analysed_s >= 1 ? found : "nothing analysed"}`);
}
