// What someone should know or do about a bed: its question, standby and warnings.

import { api } from "../core/api.js";
import { button, h, setText, whenChanged } from "../core/dom.js";
import { forClinicians } from "../core/roles.js";
import { hourMinute, seconds, timer } from "../core/time.js";
import { ward } from "../core/ward.js";

const UNRELIABLE =
  "Detection is unreliable: the stream does not deliver the sampling rate that it declares.";

/** `controls` stay in place above the rest, so that they keep the focus. */
export function bedAdvice(onQuestion, controls) {
  const element = h(".advice", controls);
  const left = h("b.reading");
  const show = whenChanged((bed, question, standby, unreliable, warnings) => {
    const resume = forClinicians(
      button("Resume monitoring", () => api.endStandby(bed), { class: "primary" }),
    );
    const action = question?.kind === "new_replay" ? "Play the new replay" : "Preview and confirm";
    const look = button(action, onQuestion, { class: "primary" });
    const until = standby && `Standby until ${hourMinute(seconds(standby.until))}`;
    const notes = h(
      "div",
      question && h(".urgent", h("p", question.text), forClinicians(look)),
      standby && h(".urgent", h("p", `${until} (`, left, ` left): ${standby.reason}`), resume),
      unreliable && h("p.urgent", UNRELIABLE),
      warnings.map((warning) => h("p", warning)),
    );
    while (controls.nextSibling) controls.nextSibling.remove();
    element.append(...notes.children);
  });
  function update({ id, stay, question, standby, unreliable, warnings }) {
    show({ id, stay }, question, standby, unreliable, warnings);
    if (standby) setText(left, timer(seconds(standby.until) - ward.now));
  }
  return { element, update };
}
