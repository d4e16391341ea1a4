export const RANK = { high: 0, medium: 1, low: 2 };
export const STARS = { high: "***", medium: "**", low: "*" };

const unseenFirst = (a, b) => Boolean(a.acknowledged) - Boolean(b.acknowledged);

const activeFirst = (a, b) => Boolean(a.ended) - Boolean(b.ended);

/** Of equals the older comes first, so a new alarm seldom moves a button from under a finger. */
export function byPriority(a, b) {
  const age = a.raised < b.raised ? -1 : Number(a.raised > b.raised);
  return RANK[a.priority] - RANK[b.priority] || unseenFirst(a, b) || activeFirst(a, b) || age;
}

/** Where there is room for few: what was seen, or is over, must not hide what is happening. */
export const byUrgency = (a, b) => unseenFirst(a, b) || activeFirst(a, b) || byPriority(a, b);
