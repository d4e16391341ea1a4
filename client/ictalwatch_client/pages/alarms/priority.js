export const RANK = { high: 0, medium: 1, low: 2 };
export const STARS = { high: "***", medium: "**", low: "*" };

const unseenFirst = (a, b) => Boolean(a.acknowledged) - Boolean(b.acknowledged);

/** Older before newer, so that a new alarm seldom moves a button from under a finger. */
export function byPriority(a, b) {
  const age = a.raised < b.raised ? -1 : Number(a.raised > b.raised);
  return RANK[a.priority] - RANK[b.priority] || unseenFirst(a, b) || age;
}

/** Where there is room for few: an alarm that was seen must not hide one that was not. */
export const byUrgency = (a, b) => unseenFirst(a, b) || byPriority(a, b);
