// The form that stands in for every view while the server refuses this screen.

import { button, h, setData, setText } from "../core/dom.js";
import { session } from "../core/session.js";
import { field, form, submit } from "../panels/forms.js";

export function startSignIn() {
  const name = h("input", { required: true, autocomplete: "username", autocapitalize: "none" });
  const secret = h("input", { required: true, type: "password", autocomplete: "current-password" });
  const signIn = async () => {
    await session.signIn(name.value, secret.value);
    name.value = secret.value = "";
  };
  const card = h(
    "section.card",
    { id: "sign-in", "aria-label": "Sign in" },
    h("h1", "Sign in"),
    h("p", "This screen shows no bed and sounds no alarm until someone signs in."),
    form(signIn, field("Name", name), field("Password", secret), submit("Sign in")),
  );
  session.watch(() => {
    const { refused, user } = session;
    setData(document.documentElement, { refused, role: user?.role ?? "" });
    if (refused && !card.isConnected) {
      document.getElementById("stage").append(card);
      name.focus();
    } else if (!refused && card.isConnected) {
      card.remove();
      // The view may have failed to load in the meantime.
      dispatchEvent(new Event("hashchange"));
    }
  });
}

export function signedInAs() {
  const name = h("span");
  const leave = button("Sign out", () => session.signOut());
  const element = h("p.user", name, leave);
  session.watch(() => {
    element.hidden = !session.user?.accounts;
    setText(name, session.user ? `${session.user.name} (${session.user.role})` : "");
  });
  return element;
}
