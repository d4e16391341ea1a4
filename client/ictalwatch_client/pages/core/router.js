// One page with hash routes, because the click that unblocks sound lasts only until a page load.

import { RequestFailed } from "./api.js";
import { button, fill, h } from "./dom.js";
import { may } from "./roles.js";

const part = encodeURIComponent;

export const links = {
  ward: "#/",
  admit: "#/admit",
  stays: "#/stays",
  file: "#/file",
  bed: (id) => `#/bed/${part(id)}`,
  alarm: (id) => `#/alarm/${part(id)}`,
  stay: (id, query) => `#/stay/${part(id)}${query ? `?${new URLSearchParams(query)}` : ""}`,
};

export function go(link) {
  location.hash = link;
}

/**
 * A view is `{ path, menu?, role?, mount({ root, id, query, signal }) }` and answers
 * `#/<path>[/<id>]`. `menu` is its name in the header, and `role` the least that may open it.
 * `signal` aborts when it is left.
 */
export function startRouter(views) {
  let leaving;
  const show = async () => {
    leaving?.abort();
    leaving = new AbortController();
    const { path, id, query } = parse(location.hash);
    const view = views.find((one) => one.path === path);
    const root = h("div", { id: "view" });
    document.getElementById("view").replaceWith(root);
    document.body.dataset.view = view ? path || "ward" : "unknown";
    if (!view) return showDeadEnd(root, "There is no such page");
    if (view.role && !may(view.role)) {
      const remedy = `It needs the role ${view.role}. Sign out, and sign in with such an account.`;
      return showDeadEnd(root, "This account may not open this page", remedy);
    }
    try {
      await view.mount({ root, id, query, signal: leaving.signal });
    } catch (error) {
      if (!(error instanceof RequestFailed)) throw error;
      showDeadEnd(root, "This page could not be opened", error.message, button("Try again", show));
    }
  };
  addEventListener("hashchange", show);
  show();
}

export function showDeadEnd(root, heading, text, ...actions) {
  const home = h("a.button", { href: links.ward }, "Central station");
  root.className = "";
  fill(root, h(".empty", h("h1", heading), text && h("p", text), h(".actions", actions, home)));
}

export function parse(hash) {
  const [, path, id, query] = hash.match(/^#?\/?([^/?]*)\/?([^?]*)\??(.*)$/);
  try {
    return { path, id: decodeURIComponent(id), query: new URLSearchParams(query) };
  } catch {
    return {}; // A link that was cut in the middle of an escape.
  }
}
