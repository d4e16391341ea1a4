// Times are Unix seconds inside the pages, and local time on the screen.

export const ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone;

const zoneFormat = new Intl.DateTimeFormat(undefined, { timeZoneName: "short" });
const dayFormat = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short" });
const pad = (number) => String(number).padStart(2, "0");
const dateOf = (time) => new Date(time * 1000);

export const seconds = (text) => (text ? Date.parse(text) / 1000 : null);
export const iso = (time) => dateOf(time).toISOString();
export const monotonic = () => performance.now() / 1000;
export const day = (time) => dayFormat.format(dateOf(time));
export const utcOffset = (time) => -60 * dateOf(time).getTimezoneOffset();

export function zoneName(time) {
  return zoneFormat.formatToParts(dateOf(time)).find(({ type }) => type === "timeZoneName").value;
}

export function hourMinute(time) {
  const date = dateOf(time);
  return `${pad(date.getHours())}:${pad(date.getMinutes())}`;
}

export const clockTime = (time) => `${hourMinute(time)}:${pad(dateOf(time).getSeconds())}`;
export const fullDate = (time) => `${day(time)} ${dateOf(time).getFullYear()}`;
export const fullTime = (time) => `${fullDate(time)} ${clockTime(time)} ${zoneName(time)}`;

/** The time of day, with the date unless it is today. */
export function recentTime(time) {
  const today = dateOf(time).toDateString() === new Date().toDateString();
  return today ? clockTime(time) : `${fullDate(time)} ${clockTime(time)}`;
}

/** As a datetime-local input holds it. */
export const inputTime = (time) => iso(time + utcOffset(time)).slice(0, 19);

export function duration(length) {
  const whole = Math.max(0, Math.round(length));
  const minutes = Math.floor(whole / 60);
  const hours = Math.floor(minutes / 60);
  const both = (large, small, unit) => (small ? `${large} ${small} ${unit}` : large);
  if (whole < 60) return `${whole} s`;
  if (minutes < 10) return both(`${minutes} min`, whole % 60, "s");
  if (minutes < 60) return `${minutes} min`;
  if (hours < 48) return both(`${hours} h`, minutes % 60, "min");
  return both(`${Math.floor(hours / 24)} d`, hours % 24, "h");
}

export function timer(length) {
  const whole = Math.max(0, Math.floor(length));
  const minutes = Math.floor(whole / 60);
  const lead = minutes < 60 ? minutes : `${Math.floor(minutes / 60)}:${pad(minutes % 60)}`;
  return `${lead}:${pad(whole % 60)}`;
}
