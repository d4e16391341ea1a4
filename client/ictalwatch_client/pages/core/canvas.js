// What the canvases share: colours, sharpness on any screen, and hatching.

const style = getComputedStyle(document.documentElement);
const NAMES = [
  ..."plot grid line text muted left right midline calm high medium low event".split(" "),
  ..."delta theta alpha beta".split(" "),
];

export const COLOURS = Object.fromEntries(
  NAMES.map((name) => [name, style.getPropertyValue(`--${name}`).trim()]),
);
export const FONT = `11px ${style.getPropertyValue("--font")}`;

/** Sizes the canvas to its box, and gives a context that draws in CSS pixels. */
export function fit(canvas, options) {
  const ratio = devicePixelRatio;
  const [across, down] = [canvas.clientWidth, canvas.clientHeight].map((size) =>
    Math.round(size * ratio),
  );
  if (canvas.width !== across) canvas.width = across;
  if (canvas.height !== down) canvas.height = down;
  const context = canvas.getContext("2d", options);
  context.setTransform(ratio, 0, 0, ratio, 0, 0);
  context.clearRect(0, 0, across, down);
  context.font = FONT;
  return { context, width: across / ratio, height: down / ratio, ratio };
}

export function onResize(element, listener, signal) {
  const observer = new ResizeObserver(() => listener());
  observer.observe(element);
  signal.addEventListener("abort", () => observer.disconnect());
}

/** Marks time of which nothing is known. `phase` lines the stripes up on a strip that scrolls. */
export function hatch(context, x, y, width, height, phase = 0) {
  const step = 10;
  context.save();
  context.beginPath();
  context.rect(x, y, width, height);
  context.clip();
  context.beginPath();
  const first = x - height - ((((x + phase - height) % step) + step) % step);
  for (let at = first; at < x + width; at += step) {
    context.moveTo(at, y + height);
    context.lineTo(at + height, y);
  }
  context.strokeStyle = COLOURS.line;
  context.lineWidth = 1;
  context.stroke();
  context.restore();
}

/** Calm at the foot of a plot and pale at its top. Red is left to the alarm itself. */
export function likelihoodColour(context, height) {
  const gradient = context.createLinearGradient(0, height, 0, 0);
  gradient.addColorStop(0.2, COLOURS.calm);
  gradient.addColorStop(0.6, COLOURS.event);
  return gradient;
}

/** The runs `[first, stop)` of indices for which `test` holds. */
export function runs(first, stop, test) {
  const found = [];
  for (let index = first; index < stop; index++) {
    if (!test(index)) continue;
    if (found.at(-1)?.[1] === index) found.at(-1)[1]++;
    else found.push([index, index + 1]);
  }
  return found;
}
