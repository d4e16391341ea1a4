// Display filters. They change only what is drawn: detection has its own, on the server.

/** Second-order sections `[b0, b1, b2, a1, a2]`. A frequency of 0 turns that filter off. */
export function design({ low, high, notch }, rate) {
  const possible = (hertz) => hertz > 0 && hertz < rate / 2;
  return [
    possible(low) && highPass(low, rate),
    possible(high) && lowPass(high, rate),
    possible(notch) && bandStop(notch, rate),
  ].filter(Boolean);
}

/** First order, like the time constant of a paper machine. */
function highPass(hertz, rate) {
  const k = Math.tan((Math.PI * hertz) / rate);
  return [1 / (1 + k), -1 / (1 + k), 0, (k - 1) / (k + 1), 0];
}

/** Butterworth, second order. */
function lowPass(hertz, rate) {
  const k = Math.tan((Math.PI * hertz) / rate);
  const scale = 1 / (1 + Math.SQRT2 * k + k * k);
  const gain = k * k * scale;
  return [gain, 2 * gain, gain, 2 * (k * k - 1) * scale, (1 - Math.SQRT2 * k + k * k) * scale];
}

function bandStop(hertz, rate) {
  const quality = 20;
  const angle = (2 * Math.PI * hertz) / rate;
  const gain = 1 / (1 + Math.tan(angle / quality / 2));
  const middle = -2 * gain * Math.cos(angle);
  return [gain, middle, gain, middle, 2 * gain - 1];
}

/** One channel's causal filter. It starts afresh after each missing sample. */
export class ChannelFilter {
  #offset = NaN;

  constructor(sections) {
    this.sections = sections;
    this.state = new Float64Array(2 * sections.length);
  }

  next(sample) {
    const { sections, state } = this;
    if (!Number.isFinite(sample)) return (this.#offset = NaN);
    if (Number.isNaN(this.#offset)) {
      // An electrode's offset would otherwise ring like a huge slow wave.
      this.#offset = sample;
      state.fill(0);
    }
    let value = sample - this.#offset;
    for (let index = 0; index < sections.length; index++) {
      const section = sections[index];
      const out = section[0] * value + state[2 * index];
      state[2 * index] = section[1] * value - section[3] * out + state[2 * index + 1];
      state[2 * index + 1] = section[2] * value - section[4] * out;
      value = out;
    }
    return value;
  }
}
