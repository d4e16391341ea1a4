// What is wrong with this screen itself: no server, no session, or no sound.

import { annunciator } from "../alarms/annunciator.js";
import { button, h, setData, setText } from "../core/dom.js";
import { onBeat } from "../core/pulse.js";
import { session } from "../core/session.js";
import { timer } from "../core/time.js";
import { ward } from "../core/ward.js";

export function startBanners() {
  document.getElementById("banners").append(lostServer(), blockedSound());
}

function lostServer() {
  // A screen reader would repeat the whole alert at each second.
  const silence = h("b", { "aria-hidden": "true" });
  const [cause, effect] = [h("strong"), h("span")];
  const banner = h(".banner", { id: "lost", role: "alert" }, cause, effect, silence);
  function render() {
    const lost = ward.link === "lost";
    const outdated = session.refused ? "." : ": all it shows is out of date. Reconnecting…";
    setText(cause, session.refused ? "NOT SIGNED IN" : "NO CONNECTION TO THE SERVER");
    setText(effect, `Not monitoring on this screen${outdated}`);
    banner.className = `banner ${lost ? "high" : "medium"}`;
    banner.hidden = !lost && !session.refused;
    silence.hidden = !lost;
    setData(document.documentElement, { link: ward.link, monitors: ward.monitors });
  }
  ward.watch(render);
  session.watch(render);
  onBeat(() => banner.hidden || setText(silence, timer(ward.silence)));
  return banner;
}

function blockedSound() {
  const banner = h(
    ".banner.medium",
    { id: "sound-off", role: "alert", hidden: !annunciator.blocked },
    h("strong", "SOUND IS OFF"),
    h("span", "The browser keeps alarms silent until you click."),
    button("Turn on and test sound", () => annunciator.test()),
  );
  const render = () => (banner.hidden = !annunciator.blocked || !ward.monitors);
  annunciator.addEventListener("change", render);
  return banner;
}
