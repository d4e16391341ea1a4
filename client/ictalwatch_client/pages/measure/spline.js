// Spreads the electrodes' voltages over the scalp.

/** @typedef {{ x: number, y: number, value: number }} Site */

// Keeps the equations solvable when the electrodes lie on one line, or two at one place.
const SMOOTHING = 1e-9;

/** @type {(dx: number, dy: number) => number} */
function kernel(dx, dy) {
  const squared = dx * dx + dy * dy;
  return squared && (squared * Math.log(squared)) / 2;
}

/**
 * The thin-plate spline: the least bent surface through every site.
 * @param {Site[]} sites
 * @returns {(x: number, y: number) => number}
 */
export function surfaceThrough(sites) {
  const plane = (/** @type {Site} */ { x, y }) => [1, x, y];
  const equations = [
    ...sites.map((a) => [...sites.map((b) => kernel(a.x - b.x, a.y - b.y)), ...plane(a), a.value]),
    ...[0, 1, 2].map((term) => [...sites.map((site) => plane(site)[term]), 0, 0, 0, 0]),
  ];
  equations.forEach((row, at) => {
    row[at] += at < sites.length ? SMOOTHING : -SMOOTHING;
  });
  const weights = solve(equations);
  const [level, across, along] = weights.slice(sites.length);
  return (x, y) =>
    sites.reduce(
      (sum, site, at) => sum + weights[at] * kernel(x - site.x, y - site.y),
      level + across * x + along * y,
    );
}

/** Gauss-Jordan elimination. Each row ends in its right-hand side. @param {number[][]} rows */
function solve(rows) {
  for (let column = 0; column < rows.length; column++) {
    const sizes = rows.map((row, at) => (at < column ? -1 : Math.abs(row[column])));
    const best = sizes.indexOf(Math.max(...sizes));
    [rows[column], rows[best]] = [rows[best], rows[column]];
    const pivot = rows[column];
    for (const row of rows) {
      const factor = row === pivot ? 0 : row[column] / pivot[column];
      for (let at = column; at < row.length; at++) row[at] -= factor * pivot[at];
    }
  }
  return rows.map((row, at) => row[rows.length] / row[at]);
}
