// The trends and the montage of a stay with a profile. A reader's changes hold for that stay alone.

import { fill, h, whenChanged } from "../core/dom.js";

/**
 * @import { Profile } from "./choice.js"
 * @typedef {{ trends?: string[], montage?: string }} View
 */

/** In memory only, since the browser stores nothing about a patient. @type {Map<string, View>} */
const views = new Map();

/**
 * What it lacks is the reader's usual choice.
 * @param {{ id: string, profile?: Profile | null }} stay
 * @returns {View}
 */
export function viewOf({ id, profile }) {
  if (!profile) return {};
  const key = `${id} ${profile.name}`;
  const view = views.get(key) ?? {
    trends: profile.trends.length ? profile.trends : undefined,
    montage: profile.montage ?? undefined,
  };
  views.set(key, view);
  return view;
}

/**
 * Has the EEG follow the stay's profile. Gives the page's `advice`, under the stay's cautions.
 * @param {import("../core/record.js").StayRecord} record
 * @param {import("../eeg/display.js").EegDisplay} display
 * @param {HTMLElement} advice
 * @param {AbortSignal} signal
 */
export function profileNotes(record, display, advice, signal) {
  const notes = h(".advice.cautions");
  const show = whenChanged((/** @type {string[]} */ cautions) => {
    const lines = cautions.map((text) => h("p", text));
    fill(notes, lines);
    display.element.dataset.leadingTrend = record.stay.profile?.trends[0] ?? "";
    display.montages.follow(viewOf(record.stay));
  });
  record.watch(() => show(record.stay.cautions, record.stay.profile), signal);
  return h(".notes", notes, advice);
}
