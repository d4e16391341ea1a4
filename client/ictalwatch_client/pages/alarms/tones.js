// Each priority's burst and the rest after it, as one buffer that can loop with no timer.

const RATE = 16_000;
const EDGE_S = 0.02;
const HARMONICS = [1, 0.6, 0.45, 0.35, 0.3];
const FIVE = [0, 0.2, 0.4, 0.8, 1];

export const PATTERNS = {
  high: {
    starts: [...FIVE, ...FIVE.map((start) => start + 1.8)],
    pulse: 0.12,
    period: 6,
    pitch: 660,
    level: 0.9,
  },
  medium: { starts: [0, 0.36, 0.72], pulse: 0.18, period: 10, pitch: 520, level: 0.65 },
  low: { starts: [0, 0.4], pulse: 0.2, period: 25, pitch: 390, level: 0.45 },
};

export function renderTone(priority) {
  const { starts, pulse, period, pitch, level } = PATTERNS[priority];
  const buffer = new AudioBuffer({ length: period * RATE, sampleRate: RATE });
  const scale = level / HARMONICS.reduce((sum, size) => sum + size);
  const beep = Float32Array.from({ length: Math.round(pulse * RATE) }, (_, index) => {
    const time = index / RATE;
    const envelope = Math.min(1, time / EDGE_S, (pulse - time) / EDGE_S);
    const partial = (size, order) => size * Math.sin(2 * Math.PI * pitch * (order + 1) * time);
    return scale * envelope * HARMONICS.reduce((sum, size, order) => sum + partial(size, order), 0);
  });
  for (const start of starts) buffer.copyToChannel(beep, 0, Math.round(start * RATE));
  return buffer;
}
