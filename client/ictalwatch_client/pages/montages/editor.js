// Makes a montage out of what is on the screen, names it, and shares it.

import { api } from "../core/api.js";
import { button, fill, h } from "../core/dom.js";
import { currentUser, may } from "../core/roles.js";
import { AVERAGE, LINKED_EARS, labelOf } from "../eeg/derivations.js";
import { openDrawer } from "../panels/drawer.js";
import { field, form, refuse, select, submit, tick } from "../panels/forms.js";
import { showDone } from "../shell/notices.js";
import { GAINS, gainInWords } from "./adjustments.js";
import { library } from "./library.js";

/**
 * @import { Derivation, Signal } from "../eeg/derivations.js"
 * @import { Montage } from "./library.js"
 */

const REFERENCES = [
  ["", "As recorded"],
  [AVERAGE, "Average"],
  [LINKED_EARS, "Linked ears"],
];

/**
 * @param {Derivation[]} start The rows to begin with.
 * @param {Montage | undefined} own The stored montage that they come from, if they do.
 * @param {Signal[]} signals
 * @param {(id: string) => void} choose Shows a montage.
 * @param {AbortSignal} signal
 */
export function openMontageEditor(start, own, signals, choose, signal) {
  const editable = own && (own.owner === currentUser()?.name || may("admin"));
  const title = editable ? `Montage “${own.name}”` : "New montage";
  openDrawer(title, signal, (/** @type {{ close: () => void }} */ { close }) => {
    const name = h("input", { required: true, autofocus: true, maxlength: 200 });
    name.value = editable ? own.name : "";
    const shared = h("input", { type: "checkbox", checked: Boolean(editable && own.shared) });
    const rows = rowList(start, signals);

    /** @param {string} action */
    async function save(action) {
      const body = { name: name.value, shared: shared.checked, rows: rows.read() };
      if (!body.rows.length) refuse("A montage needs at least one row. Add one.");
      const itself = body.rows.find((row) => row.signal === row.reference);
      if (itself) refuse(`${labelOf(itself)} would always be flat. Choose another reference.`);
      const saved = await (editable && action !== "copy"
        ? api.changeMontage(own.id, { ...body, revision: own.revision })
        : api.addMontage(body));
      await finish(`Saved the montage “${saved.name}”.`, saved.id);
    }

    /** @type {(text: string, id: string) => Promise<void>} */
    async function finish(text, id) {
      await library.refresh();
      choose(id);
      showDone(text);
      close();
    }

    const remove = button("Delete", async () => {
      if (remove.textContent === "Delete") return fill(remove, "Press again to delete");
      await api.deleteMontage(own?.id);
      await finish(`Deleted the montage “${own?.name}”.`, "longitudinal");
    });
    return form(
      save,
      own && !editable && h("p", `This starts from “${own.name}”, which is ${own.owner}'s.`),
      field("Name", name),
      tick("Share it with everyone on this monitor", shared),
      rows.element,
      h(
        ".actions.final",
        submit("Save"),
        editable && [h("button", { value: "copy" }, "Save as a copy"), remove],
      ),
    );
  });
}

/**
 * @param {Derivation[]} start
 * @param {Signal[]} signals
 */
function rowList(start, signals) {
  const known = [
    ...signals.map(({ name }) => name),
    ...[...signals, ...start].map(({ reference }) => reference),
    ...signals.map(({ electrode }) => electrode),
    ...start.map(({ signal }) => signal),
  ];
  const special = REFERENCES.map(([value]) => value);
  const names = [...new Set(known)]
    .filter((name) => name && !special.includes(name))
    .map((name) => [name, name]);
  const list = h("ol.montage-rows", { "aria-label": "Rows" });
  /** @type {WeakMap<Element, () => Derivation>} */
  const readers = new WeakMap();
  const read = () => [...list.children].flatMap((item) => readers.get(item)?.() ?? []);

  /** @param {Derivation} derivation */
  function row({ signal, reference, gain = 1 }) {
    const gains = [...new Set([...GAINS, gain])].map((one) => [one, gainInWords(one)]);
    const menus = [
      select(names, signal, { "aria-label": "Electrode" }),
      select([...REFERENCES, ...names], reference ?? "", { "aria-label": "Referred to" }),
      select(gains, gain, { "aria-label": "Gain" }),
    ];
    /** @type {(text: string, label: string, action: () => void) => HTMLElement} */
    const tool = (text, label, action) =>
      button(text, action, { class: "plain", "aria-label": label, title: label });
    // The neighbour moves, so that the button keeps the focus.
    const item = h(
      "li",
      menus,
      tool("↑", "Move up", () => item.previousSibling && item.after(item.previousSibling)),
      tool("↓", "Move down", () => item.nextSibling && item.before(item.nextSibling)),
      tool("✕", "Remove row", () => item.remove()),
    );
    readers.set(item, () => ({
      signal: menus[0].value,
      reference: menus[1].value || null,
      gain: Number(menus[2].value),
    }));
    return item;
  }

  /** It goes on from the last row, as a bipolar chain does. */
  function add() {
    const last = read().at(-1)?.reference ?? "";
    const added = row({ signal: special.includes(last) ? String(names[0]?.[0]) : last });
    list.append(added);
    added.querySelectorAll("select")[special.includes(last) ? 0 : 1].focus();
  }

  fill(list, start.map(row));
  const heads = h(".montage-heads.aside", h("span", "Electrode"), h("span", "Referred to"), "Gain");
  const tools = h(
    ".actions",
    button("Add row", add),
    button("Remove all rows", () => fill(list)),
  );
  return { element: h(".rules", h("div", heads, list), tools), read };
}
