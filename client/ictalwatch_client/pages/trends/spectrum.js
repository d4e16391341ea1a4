// Draws a spectrogram: time across, frequency up, warm colours high.

import { COLOURS } from "../core/canvas.js";

const RAMP = [
  [12, 16, 38],
  [32, 52, 112],
  [34, 112, 140],
  [72, 165, 130],
  [200, 195, 90],
  [240, 150, 70],
  [255, 240, 220],
];
// The amplitude, in µV/√Hz, that gets the warmest colour.
const BRIGHTEST = 30;
const pictures = new WeakMap();

export function drawSpectrum({ context, height, xOfBin }, spectrum, side, labelled = true) {
  if (!spectrum?.sides[side]) return;
  if (!pictures.has(spectrum)) pictures.set(spectrum, {});
  const picture = (pictures.get(spectrum)[side] ??= paint(spectrum, side));
  context.drawImage(picture, xOfBin(0), 0, xOfBin(picture.width) - xOfBin(0), height);
  if (!labelled) return;
  context.fillStyle = COLOURS.text;
  context.fillText(`${spectrum.frequencies.at(-1)} Hz`, 4, 12);
  context.fillText(String(spectrum.frequencies[0]), 4, height - 4);
}

export function sidesWithData({ sides, no_data }) {
  const has = (side) => [...atob(sides[side])].some((code) => code.charCodeAt(0) !== no_data);
  const found = ["left", "right"].filter(has);
  return found.length ? found : ["all"];
}

function paint({ sides, frequencies, no_data, top, power, unit }, side) {
  const codes = atob(sides[side]);
  const rows = frequencies.length;
  const image = new ImageData(codes.length / rows, rows);
  const palette = Array.from({ length: 256 }, (_, code) => {
    if (code === no_data) return [0, 0, 0, 0];
    const value = top * (code / 254) ** power;
    return [...colourAt(unit ? Math.sqrt(value / BRIGHTEST) : value / top), 255];
  });
  for (let at = 0; at < codes.length; at++) {
    const pixel = (rows - 1 - (at % rows)) * image.width + Math.floor(at / rows);
    image.data.set(palette[codes.charCodeAt(at)], 4 * pixel);
  }
  const canvas = new OffscreenCanvas(image.width, image.height);
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

function colourAt(share) {
  const place = Math.min(share, 0.9999) * (RAMP.length - 1);
  const [from, to] = RAMP.slice(Math.floor(place));
  return from.map((value, index) => value + (to[index] - value) * (place % 1));
}
