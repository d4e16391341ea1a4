// Times are Unix seconds inside the pages. On the screen they are local, or a file's own.

export const ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone;

const zoneFormat = new Intl.DateTimeFormat(undefined, { timeZoneName: "short" });
const dayFormat = new Intl.DateTimeFormat("en-GB", {
  day: "numeric",
  month: "short",
  timeZone: "UTC",
});
const pad = (number) => String(number).padStart(2, "0");
const dateOf = (time) => new Date(time * 1000);

export const seconds = (text) => (text ? Date.parse(text) / 1000 : null);
export const iso = (time) => dateOf(time).toISOString();
export const monotonic = () => performance.now() / 1000;

/** A file's clock names no zone. The server takes it for UTC, so it is shown unshifted. */
function clockOf(isFiles) {
  const utcOffset = (time) => (isFiles() ? 0 : -60 * dateOf(time).getTimezoneOffset());
  const face = (time) => dateOf(time + utcOffset(time));
  const day = (time) => dayFormat.format(face(time));
  const hourMinute = (time) =>
    `${pad(face(time).getUTCHours())}:${pad(face(time).getUTCMinutes())}`;
  const clockTime = (time) => `${hourMinute(time)}:${pad(face(time).getUTCSeconds())}`;
  const fullDate = (time) => `${day(time)} ${face(time).getUTCFullYear()}`;
  const localZone = (time) =>
    zoneFormat.formatToParts(dateOf(time)).find(({ type }) => type === "timeZoneName").value;
  const zoneName = (time) => (isFiles() ? "file time" : localZone(time));
  return {
    utcOffset,
    day,
    hourMinute,
    clockTime,
    fullDate,
    zoneName,
    fullTime: (time) => `${fullDate(time)} ${clockTime(time)} ${zoneName(time)}`,
    /** The time of day, with the date unless it is today, or the day on which the file begins. */
    recentTime(time) {
      const known = fullDate(time) === fullDate((isFiles() && fileStart) || Date.now() / 1000);
      return known ? clockTime(time) : `${fullDate(time)} ${clockTime(time)}`;
    },
    /** As a datetime-local input holds it, and back. */
    inputTime: (time) => face(time).toISOString().slice(0, 19),
    fromInput: (text) => Date.parse(isFiles() ? `${text}Z` : text) / 1000,
  };
}

let fileStart = null;

/** For what happens now, such as an alarm or a signature, whichever view is open. */
export const wallClock = clockOf(() => false);
export const fileClock = clockOf(() => true);
/** For times within the stay that the view shows. */
const viewClock = clockOf(() => fileStart !== null);
export const { utcOffset, day, hourMinute, clockTime, fullDate, zoneName } = viewClock;
export const { fullTime, recentTime, inputTime, fromInput } = viewClock;

/** Until `signal` aborts, the view's times are on the clock of a file that begins at `start`. */
export function useFileClock(start, signal) {
  fileStart = start;
  signal.addEventListener("abort", () => (fileStart = null));
}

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
