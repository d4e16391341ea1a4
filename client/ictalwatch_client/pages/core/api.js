// Every request that the pages make. Times go in as Unix seconds.

import { decodeFrame } from "./frames.js";
import { inPageWords } from "./refusals.js";
import { iso, ZONE } from "./time.js";

const ROOT = "/api/v1";
const TIMEOUT_MS = 20_000;
const URGENT_TIMEOUT_MS = 4000;
const TRANSFER_TIMEOUT_MS = 3_600_000;

export const pageSubject = () => document.querySelector("#view h1")?.textContent ?? "";

/** If nobody catches it, it is shown as a notice. `status` is 0 when there was no answer. */
export class RequestFailed extends Error {
  name = "RequestFailed";
  /** The heading of the page that asked. The answer may come after it was left. */
  subject = pageSubject();

  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/** Fires "unauthorized" for each 401 answer. */
export const answers = new EventTarget();

function address(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value != null);
  return ROOT + path + (given.length ? `?${new URLSearchParams(given)}` : "");
}

async function request(method, path, options = {}) {
  const { query, body, file, signal, read = json, timeout = TIMEOUT_MS } = options;
  // Not AbortSignal.any: it keeps every request alive for as long as the view's signal.
  const limit = new AbortController();
  const abort = () => limit.abort();
  const timer = setTimeout(abort, timeout);
  const subject = pageSubject();
  signal?.addEventListener("abort", abort);
  try {
    const response = await fetch(address(path, query), {
      method,
      headers: body ? { "content-type": "application/json" } : {},
      body: body ? JSON.stringify(body) : file,
      signal: limit.signal,
    });
    if (!response.ok) throw await refusal(response);
    const result = await read(response);
    signal?.throwIfAborted();
    return result;
  } catch (error) {
    signal?.throwIfAborted();
    if (error instanceof RequestFailed) throw Object.assign(error, { subject });
    const doubt = method === "GET" ? "" : " Check whether the change was made.";
    throw Object.assign(new RequestFailed(`The server did not answer.${doubt}`, 0), { subject });
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", abort);
  }
}

async function refusal(response) {
  if (response.status === 401) answers.dispatchEvent(new Event("unauthorized"));
  const { detail } = await response.json().catch(() => ({}));
  const text = typeof detail === "string" ? detail : `The server answered ${response.status}.`;
  return new RequestFailed(response.status === 422 ? inPageWords(text) : text, response.status);
}

const json = (response) => (response.status === 204 ? null : response.json());
const frame = async (response) => decodeFrame(await response.arrayBuffer());
const part = encodeURIComponent;
const span = (start, end) => ({ start: iso(start), end: iso(end) });
const get = (path, signal, query) => request("GET", path, { signal, query });
const ofStay = (stay, path = "") => `/stays/${part(stay)}${path}`;
const ofReport = (stay, id, path = "") => ofStay(stay, `/reports/${part(id)}${path}`);

/** Names the stay, so that the change is refused if the bed has a new patient. */
function changeBed(method, bed, path, body) {
  return request(method, `/beds/${part(bed.id)}/${path}`, { query: { stay: bed.stay }, body });
}

function outputQuery(start, end, identity) {
  return { ...span(start, end), identity: identity || null, zone: ZONE };
}

export const api = {
  session: () => request("GET", "/session", { timeout: URGENT_TIMEOUT_MS }),
  signIn: (name, password) => request("POST", "/session", { body: { name, password } }),
  signOut: () => request("DELETE", "/session"),

  ward: (signal) => get("/ward", signal),
  streams: (signal) => get("/streams", signal),
  stream: (uid, signal) => get(`/streams/${part(uid)}`, signal),
  trySetup: (uid, body, signal) =>
    request("POST", `/streams/${part(uid)}/signals`, { body, signal }),
  lastHour: (spectrogram, signal) => get("/last-hour", signal, { fit: true, spectrogram }),
  wardAudit: (limit, before, signal) => get("/audit", signal, { limit, before }),

  montages: () => get("/montages"),
  addMontage: (body) => request("POST", "/montages", { body }),
  changeMontage: (id, body) => request("PUT", `/montages/${part(id)}`, { body }),
  deleteMontage: (id) => request("DELETE", `/montages/${part(id)}`),

  profiles: (signal) => get("/profiles", signal),
  setProfile: (bed, choice) => changeBed("PUT", bed, "profile", choice),
  admit: (body) => request("POST", "/beds", { body }),
  discharge: (bed) => changeBed("POST", bed, "discharge"),
  confirmStream: (bed, uid, setup) => changeBed("POST", bed, "confirm", { ...setup, uid }),
  bedSetup: (bed, uid) => get(`/beds/${part(bed.id)}/setup`, null, { stay: bed.stay, uid }),
  correctSetup: (bed, setup) => changeBed("PUT", bed, "setup", setup),
  steerReplay: (bed, wish) => changeBed("PUT", bed, "replay", wish),
  setPatient: (bed, patient) => changeBed("PUT", bed, "patient", patient),
  startStandby: (bed, reason, minutes) => changeBed("PUT", bed, "standby", { reason, minutes }),
  endStandby: (bed) => changeBed("DELETE", bed, "standby"),
  setRules: (bed, rules, replaces) => changeBed("PUT", bed, "rules", { rules, replaces }),
  resetRules: (bed) => changeBed("DELETE", bed, "rules"),
  pinBaseline: (bed, start, end) => changeBed("PUT", bed, "baseline", span(start, end)),
  freeBaseline: (bed) => changeBed("DELETE", bed, "baseline"),

  alarm: (id, signal) => get(`/alarms/${part(id)}`, signal),
  alarms: (stay, signal) => get("/alarms", signal, { stay }),
  acknowledge: (id) =>
    request("POST", `/alarms/${part(id)}/acknowledge`, { timeout: URGENT_TIMEOUT_MS }),

  stays: (query, signal) => get("/stays", signal, query),
  history: (signal) => get("/history", signal),
  eraseStay: (stay) => request("DELETE", ofStay(stay)),
  stay: (stay, signal) => get(ofStay(stay), signal),
  gaps: (stay, signal) => get(ofStay(stay, "/gaps"), signal),
  audit: (stay, signal) => get(ofStay(stay, "/audit"), signal),
  eeg: (stay, start, end, signal) =>
    request("GET", ofStay(stay, "/eeg"), { query: span(start, end), read: frame, signal }),
  deleteEeg: (stay) => request("DELETE", ofStay(stay, "/eeg")),
  trends: (stay, { start, end, bins, names }, signal) =>
    get(ofStay(stay, "/trends"), signal, { ...span(start, end), bins, names: names.join(",") }),

  events: (stay, signal) => get(ofStay(stay, "/events"), signal, { withdrawn: true }),
  addEvent: (stay, body) => request("POST", ofStay(stay, "/events"), { body }),
  changeEvent: (stay, id, body) => request("PUT", ofStay(stay, `/events/${part(id)}`), { body }),
  restoreEvent: (stay, id) => request("POST", ofStay(stay, `/events/${part(id)}/restore`)),
  withdrawEvent: (stay, id) => request("DELETE", ofStay(stay, `/events/${part(id)}`)),

  reviews: (stay, signal) => get(ofStay(stay, "/reviews"), signal),
  judge: (stay, id, body) => request("PUT", ofStay(stay, `/reviews/${part(id)}`), { body }),
  seizures: (stay, signal) => get(ofStay(stay, "/seizures"), signal),
  removeMissedSeizure: (stay, id) => request("DELETE", ofStay(stay, `/reviews/${part(id)}`)),
  addMissedSeizure: (stay, start, end, note) =>
    request("POST", ofStay(stay, "/reviews"), { body: { ...span(start, end), note } }),

  startWhatIf: (stay, rules, start, end) =>
    request("POST", ofStay(stay, "/what-if"), { body: { rules, ...span(start, end) } }),
  whatIf: (id, signal) => get(`/what-if/${part(id)}`, signal),
  cancelWhatIf: (id) => request("DELETE", `/what-if/${part(id)}`),

  exported: (stay, file, start, end, identity, signal) =>
    request("GET", ofStay(stay, `/export/${file}`), {
      query: outputQuery(start, end, identity),
      read: (response) => response.blob(),
      timeout: TRANSFER_TIMEOUT_MS,
      signal,
    }),
  reportAddress: (stay, start, end, identity) =>
    address(ofStay(stay, "/report"), outputQuery(start, end, identity)),

  setHandover: (stay, body) => request("PUT", ofStay(stay, "/handover"), { body }),
  dailyReports: (stay, signal) => get(ofStay(stay, "/reports"), signal),
  draftDailyReport: (stay, start, end) =>
    request("POST", ofStay(stay, "/reports"), {
      body: { ...span(start, end), zone: ZONE },
      timeout: TRANSFER_TIMEOUT_MS,
    }),
  dailyReport: (stay, id, signal) => get(ofReport(stay, id), signal),
  editDailyReport: (stay, id, body) => request("PUT", ofReport(stay, id), { body }),
  discardDraft: (stay, id) => request("DELETE", ofReport(stay, id)),
  signDailyReport: (stay, id, body) => request("POST", ofReport(stay, id, "/sign"), { body }),
  addAddendum: (stay, id, body) => request("POST", ofReport(stay, id, "/addenda"), { body }),
  addExcerpt: (stay, id, body) => request("POST", ofReport(stay, id, "/excerpts"), { body }),
  removeExcerpt: (stay, id, excerpt) =>
    request("DELETE", ofReport(stay, id, `/excerpts/${part(excerpt)}`)),
  dailyReportAddress: (stay, id) => address(ofReport(stay, id, "/print")),

  upload: (file, signal) =>
    request("POST", "/files", {
      query: { name: file.name },
      file,
      timeout: TRANSFER_TIMEOUT_MS,
      signal,
    }),
  files: (signal) => get("/files", signal),
  openFile: (id, body) =>
    request("POST", `/files/${id}/open`, { body, timeout: TRANSFER_TIMEOUT_MS }),
  resumeAnalysis: (stay) => request("POST", ofStay(stay, "/analysis")),
  nameFilesPatient: (stay, body) => request("PUT", ofStay(stay, "/patient"), { body }),
  readFile: (id, body, signal) =>
    request("POST", `/files/${id}/read`, { body, signal, timeout: TRANSFER_TIMEOUT_MS }),
  replayFile: (id, body) =>
    request("POST", `/files/${id}/replay`, { body, timeout: TRANSFER_TIMEOUT_MS }),
  analyseFile: (id, body) =>
    request("POST", `/files/${id}/analysis`, { body, timeout: TRANSFER_TIMEOUT_MS }),
  resultAddress: (id, name) => address(`/files/${id}/analysis/${name}`),
  deleteFile: (id) => request("DELETE", `/files/${id}`),

  socket(query) {
    return new WebSocket(location.origin.replace(/^http/, "ws") + address("/live", query));
  },
};
