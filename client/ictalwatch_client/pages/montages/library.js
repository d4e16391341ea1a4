// The montages that this user has made, and those that others have shared.

import { api } from "../core/api.js";
import { reporting } from "../shell/notices.js";

/**
 * @import { Derivation } from "../eeg/derivations.js"
 * @typedef {object} Montage
 * @property {string} id
 * @property {string} name
 * @property {Derivation[]} rows
 * @property {string} owner
 * @property {boolean} shared
 * @property {number} revision
 */

/** Fires "change". */
class Library extends EventTarget {
  /** @type {Montage[]} */
  montages = [];

  refresh() {
    return reporting("The montages", async () => {
      const found = await api.montages();
      if (JSON.stringify(found) === JSON.stringify(this.montages)) return;
      this.montages = found;
      this.dispatchEvent(new Event("change"));
    });
  }
}

export const library = new Library();
