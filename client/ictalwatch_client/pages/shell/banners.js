// What is wrong with this screen itself: no server, or no sound.

import { annunciator } from "../alarms/annunciator.js";
import { button, h, setData, setText } from "../core/dom.js";
import { onBeat } from "../core/pulse.js";
import { timer } from "../core/time.js";
import { ward } from "../core/ward.js";

export function startBanners() {
  document.getElementById("banners").append(lostServer(), blockedSound());
}

function lostServer() {
  // A screen reader would repeat the whole alert at each second.
  const silence = h("b", { "aria-hidden": "true" });
  const banner = h(
    ".banner.high",
    { id: "lost", role: "alert" },
    h("strong", "NO CONNECTION TO THE SERVER"),
    h("span", "Not monitoring on this screen: all it shows is out of date. Reconnecting…"),
    silence,
  );
  ward.watch(() => {
    banner.hidden = ward.link !== "lost";
    setData(document.documentElement, { link: ward.link });
  });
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
  annunciator.addEventListener("change", () => (banner.hidden = !annunciator.blocked));
  return banner;
}
