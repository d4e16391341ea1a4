import { h } from "../core/dom.js";

/** A drop-down of tick boxes. `choose` gets the names that are ticked. */
export function trendChooser(trends, chosen, choose, signal) {
  const onchange = () => choose(boxes.filter((box) => box.checked).map((box) => box.value));
  const boxes = trends.map(({ name }) =>
    h("input", { type: "checkbox", value: name, checked: chosen.includes(name), onchange }),
  );
  const labels = trends.map(({ label }, index) => h("label.tick", boxes[index], label));
  const element = h("details.chooser", h("summary.button", "Choose trends"), h(".choices", labels));
  const close = ({ target, key }) => {
    if (key === "Escape" || !element.contains(target)) element.open = false;
  };
  addEventListener("click", close, { signal });
  addEventListener("keydown", close, { signal });
  return element;
}
