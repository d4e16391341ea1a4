"""Starts Chromium, and watches a page for errors, outside requests and sound."""

import shutil
from pathlib import Path

from axe_playwright_python.sync_playwright import Axe

FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
    "--disable-gpu",
]
KIOSK = "--autoplay-policy=no-user-gesture-required"
LAPTOP = {"viewport": {"width": 1280, "height": 800}}
PHONE = {"viewport": {"width": 390, "height": 844}, "has_touch": True, "is_mobile": True}
HOSTILE = "<img src=x onerror=alert(1)>"

# Notes each tone that is booked. Its priority shows in how often it repeats.
_EAR = """
const tones = [];
const { start, stop } = AudioBufferSourceNode.prototype;
AudioBufferSourceNode.prototype.start = function (when) {
  tones.push(Object.assign(this, { from: when, until: Infinity }));
  start.call(this, when);
};
AudioBufferSourceNode.prototype.stop = function (when = 0) {
  this.until = when;
  stop.call(this, when);
};
window.sounding = () => tones
  .filter(({ from, until, context: { state, currentTime } }) =>
    state === "running" && from <= currentTime && currentTime < until)
  .map(({ buffer }) => ({ 6: "high", 10: "medium", 25: "low" })[buffer.duration]);
"""


def find_chromium(playwright):
    """None if there is neither one on PATH nor Playwright's own."""
    # The shell is the same engine without the toolbar, which costs two seconds for each window.
    names = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    found = map(shutil.which, names)
    candidates = [*filter(None, found), playwright.chromium.executable_path]
    return next((path for path in candidates if Path(path).exists()), None)


def launch(playwright, *flags):
    program = find_chromium(playwright)
    return playwright.chromium.launch(executable_path=program, args=[*FLAGS, *flags])


class Screen:
    """One tab. `troubles` collects what no page may ever do."""

    def __init__(self, browser, url, before=None, watch_requests=True, **options):
        self.url, self.troubles = url, []
        self.context = browser.new_context(**options)
        self.context.set_default_timeout(120_000)
        self.context.add_init_script(_EAR + (before or ""))
        if watch_requests:
            self.context.on("request", lambda request: self._check_origin(request.url))
        self.page = page = self.context.new_page()
        page.on("websocket", lambda socket: self._check_origin(socket.url))
        page.on("console", lambda said: said.type == "error" and self.troubles.append(said.text))
        page.on("pageerror", lambda error: self.troubles.append(f"{error.name}: {error.message}"))
        page.on("dialog", lambda dialog: (self.troubles.append("a dialog"), dialog.dismiss()))

    def go(self, route=""):
        self.page.goto(f"{self.url}/#/{route}")
        return self

    def button(self, name, exact=True):
        return self.page.get_by_role("button", name=name, exact=exact)

    def allow(self, *words):
        """Forgets the errors that a test caused on purpose."""
        self.troubles[:] = [one for one in self.troubles if not any(w in one for w in words)]

    def sounding(self):
        return self.page.evaluate("sounding()")

    def check_accessibility(self):
        results = Axe().run(self.page)
        assert results.violations_count == 0, results.generate_report()

    def _check_origin(self, url):
        if not url.removeprefix("blob:").replace("ws:", "http:").startswith(f"{self.url}/"):
            self.troubles.append(f"a request to {url}")
