// A line through all the trends that follows the pointer or the arrow keys.

import { h, setText } from "../core/dom.js";
import { fullTime } from "../core/time.js";

const KEY_STEPS = { ArrowLeft: -0.01, ArrowRight: 0.01, PageDown: -0.1, PageUp: 0.1 };

/** `onPoint` gets the time under the line, or null; `onPick` gets it on a click or Enter. */
export function trendCursor(shownSpan, onPick, onPoint) {
  const label = h("span");
  const line = h(".cursor-line", { hidden: true }, label);
  let share = 1;
  const time = () => {
    const { start, end } = shownSpan();
    return start + share * (end - start);
  };
  const moveTo = (wanted) => {
    share = Math.max(0, Math.min(1, wanted));
    line.hidden = false;
    line.style.left = `${100 * share}%`;
    line.classList.toggle("flipped", share > 0.5);
    setText(label, fullTime(time()));
    element.ariaValueNow = Math.round(100 * share);
    element.ariaValueText = label.textContent;
    onPoint(time());
  };
  const follow = ({ clientX }) => {
    const { left, width } = element.getBoundingClientRect();
    moveTo((clientX - left) / width);
  };
  const hide = () => {
    line.hidden = true;
    onPoint(null);
  };
  const element = h(
    ".trend-cursor",
    {
      role: "slider",
      tabindex: 0,
      "aria-label": "Moment in the trends. Enter opens its EEG",
      "aria-valuenow": 100,
      onpointermove: follow,
      onpointerleave: hide,
      onblur: hide,
      onclick(event) {
        follow(event);
        onPick(time());
        // The arrow keys go on turning the EEG's pages.
        element.blur();
      },
      onkeydown(event) {
        if (event.key === "Enter") onPick(time());
        if (!(event.key in KEY_STEPS)) return;
        event.preventDefault();
        moveTo(share + KEY_STEPS[event.key]);
      },
    },
    line,
  );
  return element;
}
