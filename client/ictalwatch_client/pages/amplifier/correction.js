// Corrects a bed's unit, and its channels' names and choice, during the stay.

import { api } from "../core/api.js";
import { h } from "../core/dom.js";
import { openDrawer } from "../panels/drawer.js";
import { form, refuse, submit } from "../panels/forms.js";
import { showDone } from "../shell/notices.js";
import { SetupEditor } from "./editor.js";
import { setupOf } from "./setup.js";

const NO_STREAM = "This bed has no stream yet. Start its sender, or confirm it, and come back.";
const CONSEQUENCE =
  "The analysis starts afresh, so no alarm can fire until the bed says Monitoring again. " +
  "The EEG stored so far keeps its old names and unit.";

/**
 * @param {{ id: string, stay: string }} bed
 * @param {object} description
 * @param {AbortSignal} parent
 */
export async function openChannels(bed, description, parent) {
  const present = await api.bedSetup(bed);
  /** @param {{ close: () => void, signal: AbortSignal }} drawer */
  function build({ close, signal }) {
    if (!present.uid) return h("p", NO_STREAM);
    const editor = new SetupEditor(description, signal, true);
    editor.open(present.uid, { held: async () => present });
    async function save() {
      const setup = await editor.read();
      if (!setup) refuse("The stream has not said what it sends, so nothing was changed.");
      await api.correctSetup(bed, { ...setup, replaces: setupOf(present) });
      showDone(`Saved the channels of bed ${bed.id}.`);
      close();
    }
    const apply = h(".actions.final", submit("Apply to this patient"));
    return form(save, editor.element, h("p.aside", CONSEQUENCE), apply, editor.preview.element);
  }
  openDrawer(`Channels of bed ${bed.id}`, parent, build);
}
