/** A binary frame: its header's fields, and `rows`, the microvolts of each channel. */
export function decodeFrame(buffer) {
  const length = new DataView(buffer).getUint32(0, true);
  const header = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, length)));
  const samples = new Float32Array(buffer, 4 + length);
  const count = samples.length / header.channels.length;
  const rows = header.channels.map((_, row) => samples.subarray(row * count, (row + 1) * count));
  return { ...header, type: "eeg", rows };
}
