// A draft that is being written, and a signed report with its addenda.

import { api, RequestFailed } from "../core/api.js";
import { button, fill, h, setText, whenChanged } from "../core/dom.js";
import { poll } from "../core/pulse.js";
import { currentUser } from "../core/roles.js";
import { clockTime, fullDate, fullTime, recentTime, seconds, wallClock } from "../core/time.js";
import { field, form, refuse, submit, tick } from "../panels/forms.js";
import { showDone } from "../shell/notices.js";
import { excerptOf } from "./excerpt.js";
import { SectionField } from "./section.js";

/**
 * @import { StoredEeg } from "../eeg/stored.js"
 * @typedef {{ text: string, name: string, by: string, at: string }} Addendum
 * @typedef {{ id: string, start: string, duration_s: number, caption: string }} Excerpt
 * @typedef {object} Report
 * @property {string} id
 * @property {string} start
 * @property {string} end
 * @property {string} by
 * @property {string} at
 * @property {string | null} signed_as
 * @property {Addendum[]} addenda
 * @property {Record<string, import("./section.js").Section>} sections
 * @property {Excerpt[]} excerpts
 *
 * @typedef {object} Setting
 * @property {string} stay
 * @property {StoredEeg} eeg
 * @property {(report?: Report) => unknown} show That report, or else the list.
 * @property {AbortSignal} signal Aborts when this report is left.
 */

const SAVE_S = 10;
/** Typed text that is not stored, by its place. It outlasts the panel. @type {Map<string, string>} */
const unstored = new Map();
/** @param {string[]} names */
const placeOf = (...names) => [currentUser()?.name, ...names].join(" ");

/** @param {Report} report */
export const spanInWords = ({ start, end }) =>
  `${fullDate(seconds(start))} ${clockTime(seconds(start))} to ${fullTime(seconds(end))}`;

/** @type {(name: string, at: string) => string} */
export const signedInWords = (name, at) =>
  `Signed by ${name} on ${wallClock.fullTime(seconds(at))}`;

function nameField() {
  const name = currentUser()?.name;
  const value = name === "local user" ? "" : name;
  /** @type {HTMLInputElement} */
  const input = h("input", { required: true, maxlength: 200, value });
  return { input, element: field("Your name, as it is printed", input) };
}

/** @type {(stay: string, id: string, label: string) => HTMLElement} */
const printLink = (stay, id, label) =>
  h("a.button", { href: api.dailyReportAddress(stay, id), target: "_blank" }, label);

/** @type {(excerpt: Excerpt, eeg: StoredEeg) => HTMLElement} */
function excerptLink({ start, duration_s, caption }, eeg) {
  const label = `${recentTime(seconds(start))} ${caption}`;
  return button(label, () => eeg.show(seconds(start), duration_s), { class: "plain" });
}

/**
 * @param {Report} report
 * @param {Setting} setting
 */
export function draftEditor(report, { stay, eeg, show, signal }) {
  const { id } = report;
  let closed = false; // Signed or discarded.
  const status = h("p.aside", { role: "status" });
  const excerpts = h("ul.excerpts");
  const fields = Object.entries(report.sections).map(([name, section]) => {
    const one = new SectionField(section, () => save());
    const typed = unstored.get(placeOf(id, name));
    if (typed !== undefined) one.restore(typed);
    return /** @type {[string, SectionField]} */ ([name, one]);
  });
  /** @type {(among: typeof fields, key: "text" | "started") => Record<string, string>} */
  const texts = (among, key) => Object.fromEntries(among.map(([name, one]) => [name, one[key]]));
  const unsaved = () => fields.filter(([, one]) => one.unsaved);

  const listExcerpts = whenChanged((/** @type {Excerpt[]} */ all) => {
    const row = (/** @type {Excerpt} */ excerpt) => {
      const remove = () => inTurn(() => api.removeExcerpt(stay, id, excerpt.id));
      const about = { class: "plain", "aria-label": `Remove excerpt ${excerpt.caption}` };
      return h("li", excerptLink(excerpt, eeg), button("✕", remove, about));
    };
    fill(excerpts, all.map(row));
  });
  function remember() {
    for (const [name, one] of fields) {
      if (one.unsaved) unstored.set(placeOf(id, name), one.text);
      else unstored.delete(placeOf(id, name));
    }
    setText(status, unsaved().length ? "Not saved yet." : "The draft is saved as you write.");
  }

  /** @type {Promise<unknown>} */
  let last = Promise.resolve();
  /**
   * One request at a time, so that an answer never undoes a later change.
   * @param {(sent: Record<string, string>) => Promise<Report> | null} ask
   */
  function inTurn(ask) {
    /** @type {(stored: Report, sent?: Record<string, string>) => void} */
    const take = (stored, sent = {}) => {
      for (const [name, one] of fields) one.update(stored.sections[name], sent[name]);
      listExcerpts(stored.excerpts);
      remember();
      closed ||= Boolean(stored.signed_as);
      if (closed && !signal.aborted) show(stored);
    };
    const run = async () => {
      const sent = {};
      try {
        const stored = await ask(sent);
        if (stored) take(stored, sent);
      } catch (error) {
        remember();
        if (error instanceof RequestFailed && error.status === 409) {
          take(await api.dailyReport(stay, id));
          // The section itself now says so, and offers the choice.
          const contested = fields.some(([name, one]) => name in sent && one.contested);
          if (contested && !signal.aborted) return;
        }
        throw error;
      }
    };
    last = Promise.allSettled([last]).then(run);
    return last;
  }
  const save = () =>
    inTurn((sent) => {
      const changed = unsaved().filter(([, one]) => !one.contested);
      const sections = Object.assign(sent, texts(changed, "text"));
      const body = { sections, replaces: texts(changed, "started") };
      return changed.length ? api.editDailyReport(stay, id, body) : null;
    });

  /** @type {HTMLInputElement} */
  const caption = h("input", { maxlength: 200 });
  const addExcerpt = async () => {
    const body = { ...excerptOf(eeg), caption: caption.value };
    await inTurn(() => api.addExcerpt(stay, id, body));
    caption.value = "";
  };
  const signer = nameField();
  const sign = async () => {
    const sections = texts(fields, "text");
    await save();
    if (editor.querySelector(".choice:not([hidden])")) {
      editor.querySelector(".choice:not([hidden])").scrollIntoView({ block: "center" });
      refuse("A section has two versions. Choose one, then sign.");
    }
    await inTurn(() => api.signDailyReport(stay, id, { name: signer.input.value, sections }));
  };
  const discard = async () => {
    await Promise.allSettled([last]);
    await api.discardDraft(stay, id);
    closed = true;
    showDone("The draft is discarded.");
    show();
  };

  poll(SAVE_S, () => save().catch(() => {}), signal); // The status says that it is not saved.
  addEventListener("beforeunload", (event) => unsaved().length && event.preventDefault(), {
    signal,
  });
  signal.addEventListener("abort", () => {
    remember();
    if (!closed) save();
  });
  // A verdict or an annotation changes what was measured.
  const remeasure = whenChanged(
    () => editor.isConnected && inTurn(() => api.dailyReport(stay, id)),
  );
  const sure = h("input", { type: "checkbox", required: true });
  const editor = h(
    ".daily-report",
    { oninput: remember },
    h("p", h("b", "Draft: "), spanInWords(report)),
    fields.map(([, one]) => one.element),
    status,
    h("h3", "EEG excerpts"),
    excerpts,
    form(
      addExcerpt,
      h(".actions.bottom", field("Caption", caption), h("button", "Add this EEG page")),
    ),
    h("h3", "Sign"),
    form(
      sign,
      signer.element,
      tick("I have checked it. Once it is signed, it takes only addenda", sure),
      h(".actions", submit("Sign"), printLink(stay, id, "Preview")),
    ),
    h("details", h("summary", "Discard this draft…"), button("Discard for good", discard)),
  );
  eeg.record.watch(() => remeasure(eeg.record.reviews, eeg.record.marks), signal);
  listExcerpts(report.excerpts);
  remember();
  return editor;
}

/**
 * @param {Report} report
 * @param {Setting} setting
 */
export function signedReport(report, { stay, eeg, show }) {
  const { id, sections, addenda, excerpts, signed_as, at } = report;
  const place = placeOf(id, "addendum");
  // Someone else signed it while this reader was still writing.
  const late = Object.entries(sections).flatMap(([name, { title }]) => {
    const typed = unstored.get(placeOf(id, name));
    unstored.delete(placeOf(id, name));
    return typed === undefined ? [] : [`${title}: ${typed}`];
  });
  if (late.length) unstored.set(place, late.join("\n"));
  /** @type {HTMLTextAreaElement} */
  const text = h(
    "textarea",
    { required: true, maxlength: 20_000, rows: 3, dir: "auto" },
    unstored.get(place),
  );
  text.oninput = () => unstored.set(place, text.value);
  const signer = nameField();
  const add = async () => {
    const stored = await api.addAddendum(stay, id, { text: text.value, name: signer.input.value });
    unstored.delete(place);
    show(stored);
  };
  /** @type {(title: string, text: string) => HTMLElement} */
  const part = (title, text) => h("section", h("h3", title), h("p.typed", { dir: "auto" }, text));
  return h(
    ".daily-report",
    h(".card-head", h("p", spanInWords(report)), printLink(stay, id, "Print")),
    Object.values(sections).map(({ title, text }) => text && part(title, text)),
    h(
      "ul.excerpts",
      excerpts.map((one) => h("li", excerptLink(one, eeg))),
    ),
    h("p", h("b", signedInWords(signed_as ?? "", at))),
    addenda.map((one, index) => [
      part(`Addendum ${index + 1}`, one.text),
      h("p.aside", signedInWords(one.name, one.at)),
    ]),
    form(add, field("Addendum", text), signer.element, h(".actions", submit("Sign the addendum"))),
  );
}
