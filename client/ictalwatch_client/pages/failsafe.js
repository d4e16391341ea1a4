// A plain script that depends on nothing, so that it still speaks when the modules fail to load.
(() => {
  function fail(cause) {
    document.documentElement.classList.add("broken");
    if (document.readyState === "loading") {
      addEventListener("DOMContentLoaded", () => fail(cause));
      return;
    }
    document.getElementById("fault").hidden = false;
    document.getElementById("fault-cause").textContent = `(${cause})`;
    document.getElementById("reload").onclick = () => location.reload();
    dispatchEvent(new Event("broken"));
  }

  addEventListener(
    "error",
    (event) => {
      // Browsers report a layout that takes two frames to settle as an error.
      if (event.message?.startsWith("ResizeObserver")) return;
      fail(event.message ?? "a part of the page did not load");
    },
    { capture: true },
  );

  addEventListener("unhandledrejection", (event) => {
    const { name, message } = event.reason ?? {};
    // The first is a view that was left; the second is said in a notice.
    if (name === "AbortError" || name === "RequestFailed") event.preventDefault();
    else fail(message ?? String(event.reason));
  });
})();
