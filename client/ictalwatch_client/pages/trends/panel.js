// A stay's trends on one time axis. A click on any of them picks that moment.

import { api } from "../core/api.js";
import { COLOURS, fit, onResize } from "../core/canvas.js";
import { button, fill, h, setNote, setText, whenChanged } from "../core/dom.js";
import { recall, remember } from "../core/preferences.js";
import { onBeat } from "../core/pulse.js";
import { duration, fullDate, monotonic, zoneName } from "../core/time.js";
import { ward } from "../core/ward.js";
import { figure, percent } from "../core/words.js";
import { targetOf } from "../profiles/choice.js";
import { viewOf } from "../profiles/view.js";
import { reporting } from "../shell/notices.js";
import {
  availableTrends,
  BANDS,
  isLive,
  sidesOf,
  sourceOf,
  thresholdsOf,
  USUAL_TRENDS,
} from "./catalogue.js";
import { trendChooser } from "./chooser.js";
import { trendCursor } from "./cursor.js";
import { drawMeasure } from "./plots.js";
import { RecentMeasures } from "./recent.js";
import { drawSpectrum } from "./spectrum.js";
import { drawClock, drawMarkLines, drawMarks, drawUnanalysed, ticksOf } from "./timeline.js";

const SPANS_S = [120, 300, 600, 1800, 3600, 7200, 14_400, 28_800, 43_200, 86_400];
const SHORTEST_SPAN_S = 10;
const PIXELS_A_BIN = 2;
const SIDE_NAMES = { left: "L", right: "R", all: "", ...BANDS };
// The archive trails the live signal by about this much.
const ARCHIVE_LAG_S = 3;
const STALE_S = 5;

export class TrendPanel {
  /** The newest `levels` message, on a live page. */
  levels = null;
  #recent = new RecentMeasures();
  #usual = recall("trends", USUAL_TRENDS);
  #rows = [];
  #loaded = null;
  #loading = false;
  #due = 0;
  #end = null; // Null follows the present.
  #focus = null;
  #cursor = null;
  #atCursor = null;
  #askingAtCursor = false;
  #events = h("canvas");
  #summaries = h(".trend-summaries");
  #clock = h("canvas");
  #date = h("span");
  #status = h("p.aside", "Loading…");
  #list = h(".trend-rows");
  #chooser = h("div");
  #viewport = h(".viewport", { hidden: true });

  /** `longestFit` caps the span that grows with the stay. `onPick` gets the time clicked. */
  constructor(record, description, signal, { onPick, longestFit }) {
    Object.assign(this, { record, description, signal, longestFit });
    const options = SPANS_S.map((value) => h("option", { value }, duration(value)));
    const onchange = () => {
      remember("trends.span", this.spanChoice.value);
      this.#centre();
      this.#refresh();
    };
    const whole = h("option", { value: "" }, "Auto");
    this.spanChoice = h("select", { onchange, "aria-label": "Trend span" }, whole, options);
    this.spanChoice.value = recall("trends.span", "");
    this.present = button("Latest", () => this.#moveTo(null));
    const pan = (share) => () => this.#moveTo(this.window.end + share * this.#span);
    const cursor = trendCursor(
      () => this.window,
      onPick,
      (time) => this.#point(time),
    );
    cursor.append(this.#viewport);
    this.element = h(
      "section.trends.card",
      { "aria-label": "Trends" },
      h(
        ".toolbar",
        h("label.control", h("span", "Trends"), this.spanChoice),
        button("‹", pan(-0.5), { "aria-label": "Earlier trends" }),
        button("›", pan(0.5), { "aria-label": "Later trends" }),
        this.present,
        this.#chooser,
        this.#status,
        legend(),
      ),
      h(
        ".trend-scroll",
        h(
          ".trend-stack",
          h(".trend.strip", h(".trend-label", "Events"), h(".plot", this.#events)),
          this.#summaries,
          this.#list,
          h(".trend.strip.axis", h(".trend-label", this.#date), h(".plot", this.#clock)),
          cursor,
        ),
      ),
    );
    record.watch(() => this.#arrange(record.stay.signals, this.#chosen), signal);
    const analysed = whenChanged(() => queueMicrotask(() => this.#refresh()));
    record.watch(() => analysed(record.stay.file?.analysis), signal);
    onResize(this.#list, () => this.#draw(), signal);
    onBeat(() => this.#tick(), signal);
  }

  addMeasures(message) {
    const live = this.#rows.filter(({ trend }) => isLive(trend));
    const names = live.map(({ trend }) => trend.name);
    this.#recent.add(message, names, this.record.eegSignals, this.levels?.faults ?? {});
  }

  /** Shows where the EEG page lies, and brings it into view. */
  setFocus(start, end) {
    this.#focus = { start, end };
    const shown = this.window;
    if (end < shown.start || start > shown.end) this.#centre();
    this.#tick();
  }

  /** The readouts then give that second's values, however coarse the bins that are drawn. */
  setCursor(time) {
    this.#cursor = time;
    this.#point(this.pointed);
    this.#loadAtCursor();
  }

  async #loadAtCursor() {
    const names = this.#names;
    const start = Math.floor(this.#cursor);
    const key = `${start} ${names}`;
    if (this.#cursor === null || this.#askingAtCursor || this.#atCursor?.key === key) return;
    this.#askingAtCursor = true;
    this.#atCursor = { key, start, series: {} };
    const query = { start, end: start + 1, bins: 1, names };
    await reporting("The trends at the cursor", async () => {
      this.#atCursor.series = (await api.trends(this.record.id, query, this.signal)).series;
    });
    this.#askingAtCursor = false;
    this.setCursor(this.#cursor);
  }

  get window() {
    const end = this.#end ?? this.#now;
    return { start: end - this.#span, end };
  }

  get #chosen() {
    return viewOf(this.record.stay).trends ?? this.#usual;
  }

  get #names() {
    const of = ({ trend, sides }) => sides.map((side) => sourceOf(trend, side)[0]);
    return [...new Set(this.#rows.flatMap(of))];
  }

  get #now() {
    return Math.max(this.record.now, this.#recent.time ?? 0);
  }

  get #span() {
    const length = Math.min(this.#now - this.record.start, this.longestFit);
    const whole = this.record.stay.discharged && Math.max(length, SHORTEST_SPAN_S);
    return Number(this.spanChoice.value) || whole || SPANS_S.find((span) => span >= length);
  }

  #centre() {
    if (!this.#focus) return;
    const end = this.#focus.start + this.#span / 2;
    this.#end = this.#focus.start < this.#now - this.#span ? end : null;
  }

  #moveTo(end) {
    const earliest = this.record.start + this.#span / 2;
    this.#end =
      end === null || Math.max(end, earliest) >= this.#now ? null : Math.max(end, earliest);
    this.#refresh();
  }

  #arrange = whenChanged((signals, chosen) => {
    const trends = availableTrends(this.record.stay.measures, signals);
    const { profile } = this.record.stay;
    this.#offer(trends, profile);
    // A profile's own come first, in its order.
    const order = [...(profile?.trends ?? []), ...trends.map(({ name }) => name)];
    this.#rows = trends
      .filter(({ name }) => chosen.includes(name))
      .sort((a, b) => order.indexOf(a.name) - order.indexOf(b.name))
      .flatMap((trend) => {
        const sides = sidesOf(trend, signals);
        const apart = trend.style === "spectrum" || trend.style === "envelope";
        return apart ? sides.map((side) => trendRow(trend, [side])) : [trendRow(trend, sides)];
      });
    fill(
      this.#list,
      this.#rows.map(({ element }) => element),
    );
    queueMicrotask(() => this.#refresh());
  });

  #offer = whenChanged((trends) => {
    const choose = (chosen) => {
      const view = viewOf(this.record.stay);
      if (view.trends) view.trends = chosen;
      else remember("trends", (this.#usual = chosen));
      this.#arrange(this.record.stay.signals, chosen);
    };
    fill(this.#chooser, trendChooser(trends, this.#chosen, choose, this.signal));
  });

  #refresh() {
    this.#due = 0;
    this.#tick();
  }

  #tick() {
    if (document.hidden || this.signal.aborted) return;
    const { start, end } = this.window;
    const loaded = this.#loaded;
    const uncovered = loaded && (start < loaded.start || end > loaded.end);
    if (monotonic() >= this.#due || (uncovered && !loaded.failed)) this.#load();
    const times = [start, end, this.#recent.time].map(Math.floor);
    this.#drawIfMoved(times, this.record.marks, ward.link);
    this.#placeViewport();
    this.#point(this.pointed);
    this.#loadAtCursor();
  }

  #drawIfMoved = whenChanged(() => this.#draw());

  async #load() {
    if (this.#loading || ward.link === "lost") return;
    const shown = this.window;
    const most = Math.max(200, this.#clock.clientWidth / PIXELS_A_BIN);
    const step = Math.ceil(this.#span / most);
    // On a fixed grid, so that a peak keeps its shape as it moves; with room ahead to move into.
    const start = Math.floor(shown.start / step) * step;
    const bins = Math.ceil((1.1 * this.#span) / step) + 1;
    const names = this.#names;
    const query = { start, end: start + bins * step, bins, names };
    const asked = this.#now;
    const settled = this.record.stay.discharged || shown.end < asked - 60;
    this.#loading = true;
    this.#due = monotonic() + (settled ? 300 : Math.min(30, Math.max(2, step / 2)));
    // The live measures need not wait for the archive's first answer.
    this.#loaded ??= { series: {}, spectra: {}, analysed: [], ...query, step, asked };
    let found = { series: {}, spectra: {}, analysed: Array(bins).fill(0), failed: true };
    try {
      await reporting("The trends", async () => {
        found = await api.trends(this.record.id, query, this.signal);
      });
    } finally {
      this.#loading = false;
    }
    setNote(this.#status, found.failed && "Stored trends unavailable");
    if (found.failed) this.#due = monotonic() + 3;
    this.#loaded = { ...found, ...query, step, asked };
    this.#draw();
    this.element.dataset.span = found.failed ? "" : Math.round(shown.end - shown.start);
  }

  #draw() {
    if (!this.#loaded || !this.#clock.clientWidth) return;
    const [loaded, shown, now] = [this.#loaded, this.window, this.#now];
    const { marks, stay } = this.record;
    const width = this.#clock.clientWidth;
    const xOf = (time) => ((time - shown.start) / (shown.end - shown.start)) * width;
    const xOfBin = (bin) => xOf(loaded.start + bin * loaded.step);
    const plotOn = (canvas) => ({ ...fit(canvas), xOf, xOfBin });
    const ticks = ticksOf(shown, width);
    const lag = stay.discharged ? 0 : ARCHIVE_LAG_S;
    const known = Math.floor((loaded.asked - lag - loaded.start) / loaded.step);
    const lane = plotOn(this.#events);
    drawUnanalysed(lane, loaded.analysed, known);
    drawMarks(
      lane,
      marks.filter(({ summary }) => !summary),
      now,
    );
    this.#drawSummaries(plotOn, shown, now);
    drawClock(plotOn(this.#clock), ticks);
    for (const row of this.#rows) {
      const { trend, sides } = row;
      const plot = plotOn(row.canvas);
      plot.context.fillStyle = COLOURS.grid;
      for (const { time } of ticks) plot.context.fillRect(Math.round(xOf(time)), 0, 1, plot.height);
      if (trend.style === "spectrum") {
        drawSpectrum(plot, loaded.spectra[trend.name], sides[0]);
        continue;
      }
      if (trend.style === "peaks") drawUnanalysed(plot, loaded.analysed, known);
      drawMarkLines(plot, marks, now);
      const seriesOf = (line) => {
        const [name, side] = sourceOf(trend, line);
        return this.#recent.extend(loaded.series[name]?.[side], name, side, loaded);
      };
      row.series = Object.fromEntries(sides.map((side) => [side, seriesOf(side)]));
      const thresholds = thresholdsOf(trend, sides, stay, this.levels, this.description.presets);
      row.element.dataset.thresholds = thresholds.map(({ value }) => figure(value));
      drawMeasure(plot, trend, row.series, thresholds, targetOf(stay.rules, trend.name));
    }
    setText(this.#date, `${fullDate(shown.end)}, ${zoneName(shown.end)}`);
    this.present.disabled = this.#end === null;
    this.#placeViewport();
    this.#point(this.pointed);
  }

  /** A lane for each alarm that sums up seizures, so that it covers neither them nor another. */
  #drawSummaries(plotOn, shown, now) {
    const marks = this.record.marks.filter(
      ({ summary, start, end }) => summary && start < shown.end && end > shown.start,
    );
    const labels = [...new Set(marks.map(({ label }) => label))];
    this.#showLanes(labels);
    this.#summaries.querySelectorAll("canvas").forEach((canvas, index) => {
      const own = marks.filter(({ label }) => label === labels[index]);
      drawMarks(plotOn(canvas), own, now);
    });
  }

  #showLanes = whenChanged((labels) => {
    const lane = (label) =>
      h(".trend.strip", h(".trend-label", h("span", label)), h(".plot", h("canvas")));
    fill(this.#summaries, labels.map(lane));
  });

  #placeViewport() {
    this.#viewport.hidden = !this.#focus;
    if (!this.#focus) return;
    const { start, end } = this.#focus;
    this.#viewport.style.left = `${(100 * (start - this.window.start)) / this.#span}%`;
    this.#viewport.style.width = `${(100 * (end - start)) / this.#span}%`;
  }

  /** Shows each trend's value at a time; with none, at the EEG's cursor or middle, or else now. */
  #point(pointed) {
    this.pointed = pointed;
    const time = pointed ?? (this.#focus && (this.#focus.start + this.#focus.end) / 2);
    if (!this.#loaded) return;
    const { start, step } = this.#loaded;
    const binOf = (at) => Math.floor((at - start) / step);
    const firstWithin = (age) => binOf(time ?? this.#now - age - (step > 1 ? step : 0));
    const storedAge = (STALE_S + ARCHIVE_LAG_S) * (this.record.bed?.speed ?? 1);
    const stop = binOf(time ?? this.#now) + 1;
    const present = ward.link === "live" && this.record.bed?.lag < STALE_S;
    const known = this.#atCursor?.start === Math.floor(this.#cursor) ? this.#atCursor.series : {};
    const exact = pointed == null && this.#cursor !== null && known;
    for (const { trend, series, readouts } of this.#rows) {
      const first = firstWithin(isLive(trend) ? STALE_S : storedAge);
      for (const [side, readout] of Object.entries(readouts)) {
        const statistic = trend.style === "peaks" ? "max" : "mean";
        const values = series?.[side][statistic] ?? [];
        const near = time || present ? values.slice(Math.max(0, first), Math.max(0, stop)) : [];
        const [name, pooled] = sourceOf(trend, side);
        const value = exact
          ? exact[name]?.[pooled]?.[statistic][0]
          : near.findLast((one) => one != null);
        const text = trend.style === "peaks" ? percent(value) : figure(value);
        setText(readout, `${SIDE_NAMES[side]} ${text}`.trim());
      }
    }
  }
}

function trendRow(trend, sides) {
  const canvas = h("canvas", { role: "img", "aria-label": `${trend.label} trend` });
  const readout = (side) => h("b.reading", { "data-side": side }, SIDE_NAMES[side]);
  const readouts = Object.fromEntries(sides.map((side) => [side, readout(side)]));
  const unit = trend.style === "balance" ? `${trend.unit}, right up` : trend.unit;
  const values = h("span.values", Object.values(readouts), unit && h("small", unit));
  const label = h(".trend-label", h("span.name", { title: trend.label }, trend.label), values);
  const attributes = { "data-trend": trend.name, "data-style": trend.style };
  const element = h(".trend", attributes, label, h(".plot", canvas));
  return { trend, sides, canvas, element, readouts: trend.style === "spectrum" ? {} : readouts };
}

function legend() {
  const key = (name, text) => h("span", h(`i.key.${name}`), text);
  const keys = [key("left", "Left"), key("right", "Right"), key("hatched", "Not analysed")];
  return h("p.legend", keys);
}
