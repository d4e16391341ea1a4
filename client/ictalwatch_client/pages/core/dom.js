// Builds elements. Strings always become text nodes, so nothing that a user typed can be markup.

const SVG = "http://www.w3.org/2000/svg";

/** `h("a.quiet", { href, onclick }, "text", child)`. The attributes may be left out. */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  return build(document.createElement(tag || "div"), classes, rest);
}

export function svg(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  return build(document.createElementNS(SVG, tag), classes, rest);
}

function build(element, classes, rest) {
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) {
      element.setAttribute(name, value === true ? "" : value);
    }
  }
  if (classes.length) element.classList.add(...classes);
  return fill(element, rest);
}

/** Replaces the children. Lists are flattened, and `cond && child` may be used. */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(Boolean));
  return element;
}

/** Touches the page only if the text differs, so that selections and screen readers are spared. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Like `setText`, and hides the element while it has nothing to say. */
export function setNote(element, text) {
  setText(element, text || "");
  element.hidden = !text;
}

export function setData(element, values) {
  for (const [name, value] of Object.entries(values)) {
    if (element.dataset[name] !== String(value)) element.dataset[name] = value;
  }
}

/** A button that ignores further presses until an asynchronous action has finished. */
export function button(label, action, attributes = {}) {
  const onclick = async (event) => {
    if (element.ariaBusy) return;
    element.ariaBusy = "true";
    try {
      await action(event);
    } finally {
      element.ariaBusy = null;
    }
  };
  const element = h("button", { type: "button", onclick, ...attributes }, label);
  return element;
}

/** Gives a function that shows a list, keeping each item's element, and its focus, by key. */
export function keyedList(parent, keyOf, create) {
  const rows = new Map();
  return (items) => {
    const keys = new Set(items.map(keyOf));
    for (const [key, row] of rows) {
      if (keys.has(key)) continue;
      row.element.remove();
      rows.delete(key);
    }
    items.forEach((item, index) => {
      const key = keyOf(item);
      if (!rows.has(key)) rows.set(key, create(item));
      const { element, update } = rows.get(key);
      update?.(item);
      if (parent.children[index] !== element) parent.insertBefore(element, parent.children[index]);
    });
  };
}

/** Gives a function that calls `render` only when its arguments differ from the last call's. */
export function whenChanged(render) {
  let last;
  return (...values) => {
    const text = JSON.stringify(values);
    if (text === last) return;
    last = text;
    render(...values);
  };
}
