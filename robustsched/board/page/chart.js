// What the Gantt chart holds, which part of it is in view, and where each thing is on the canvas.

import { Clock } from "./clock.js";
import { draw } from "./draw.js";
import { AXIS, NAMES, PROFILE } from "./measures.js";

const LEAST_LANE = 18;
const MOST_LANE = 40;
const FIRST_DAYS = 35;
const LEAST_HIT_PIXELS = 3;

export class Chart {
  /** @type {ChartData | null} */
  data = null;
  clock = new Clock(null);
  from = 0;
  to = 1;
  now = 0;
  frozenUntil = 0;
  byLateness = false;
  /** The orders that the filter and the search leave bright; null for all. @type {Set<string> | null} */
  bright = null;
  /** @type {Run | null} */
  selected = null;
  /** @type {Batch | null} */
  batch = null;
  /** @type {Drag | null} */
  drag = null;
  /** @type {Bar[][]} */
  lanes = [];
  /** @type {Map<string, Run>} */
  runs = new Map();
  /** @type {Map<string | null, number>} */
  laneOf = new Map();
  /** @type {Set<string | null>} */
  late = new Set();
  /** The orders that a draft has moved. @type {Set<string>} */
  displaced = new Set();
  width = 0;
  height = 0;
  laneHeight = LEAST_LANE;
  #isDue = false;

  /** @param {HTMLCanvasElement} canvas @param {HTMLElement} scroller @param {HTMLElement} extent */
  constructor(canvas, scroller, extent) {
    this.canvas = canvas;
    this.scroller = scroller;
    this.extent = extent;
    this.pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d", { alpha: false }));
    new ResizeObserver(() => this.#fit()).observe(scroller);
    scroller.addEventListener("scroll", () => this.redraw());
  }

  /** @param {ChartData} data */
  show(data) {
    const isFirst = this.data === null;
    this.data = data;
    this.clock = new Clock(data.clock);
    this.lanes = data.lanes.map(() => []);
    for (const bar of data.bars) this.lanes[bar.lane].push(bar);
    this.runs = new Map(data.runs.map((run) => [run.key, run]));
    this.laneOf = new Map(data.lanes.map((lane, at) => [lane.unit, at]));
    this.late = new Set(data.orders.filter((each) => each.late).map((each) => each.name));
    this.displaced = new Set(data.outlines.map((each) => each[3]));
    if (isFirst) {
      const [from, to] = data.window ?? data.span;
      const length = Math.min(to - from, FIRST_DAYS * this.clock.day);
      this.from = Math.max(from, Math.min(this.now - length / 8, to - length));
      this.to = this.from + length;
    }
    this.#fit();
  }

  #fit() {
    this.width = this.scroller.clientWidth;
    this.height = this.scroller.clientHeight;
    const [lanes, profiles] = [this.lanes.length, (this.data?.profiles.length ?? 0) * PROFILE];
    const room = Math.floor((this.height - AXIS - profiles) / Math.max(1, lanes));
    this.laneHeight = Math.max(LEAST_LANE, Math.min(MOST_LANE, room));
    const whole = AXIS + lanes * this.laneHeight + profiles;
    this.extent.style.height = `${Math.max(0, whole - this.height)}px`;
    this.canvas.width = Math.round(this.width * devicePixelRatio);
    this.canvas.height = Math.round(this.height * devicePixelRatio);
    draw(this);
  }

  redraw() {
    if (this.#isDue) return;
    this.#isDue = true;
    requestAnimationFrame(() => {
      this.#isDue = false;
      draw(this);
    });
  }

  get pixelsPerStep() {
    return (this.width - NAMES) / (this.to - this.from);
  }

  /** @param {number} step */
  x(step) {
    return NAMES + (step - this.from) * this.pixelsPerStep;
  }

  /** The top of a lane. @param {number} lane */
  y(lane) {
    return AXIS + lane * this.laneHeight - this.scroller.scrollTop;
  }

  /** @param {number} x */
  stepAt(x) {
    return this.from + (x - NAMES) / this.pixelsPerStep;
  }

  /** -1 outside the lanes. @param {number} y */
  laneAt(y) {
    const lane = Math.floor((y - this.y(0)) / this.laneHeight);
    return y >= AXIS && lane < this.lanes.length ? lane : -1;
  }

  /** @param {number} y */
  profileAt(y) {
    return this.data?.profiles[Math.floor((y - this.y(this.lanes.length)) / PROFILE)];
  }

  /** The topmost. @param {number} x @param {number} y */
  barAt(x, y) {
    const bars = x < NAMES ? [] : (this.lanes[this.laneAt(y)] ?? []);
    /** @param {number} margin */
    const hit = (margin) =>
      bars.findLast((bar) => this.x(bar.start) - margin <= x && x <= this.x(bar.end) + margin);
    const exact = hit(0);
    return exact?.run ? exact : (hit(LEAST_HIT_PIXELS) ?? null);
  }

  /** The longest piece of a run. @param {string} key */
  barOf(key) {
    const own = this.data?.bars.filter((bar) => bar.run === key) ?? [];
    return own.sort((a, b) => b.end - b.start - (a.end - a.start))[0] ?? null;
  }

  /** @param {number} from @param {number} length */
  view(from, length) {
    const [first, last] = this.data?.span ?? [0, 1];
    const most = Math.max(1.2 * (last - first), 366 * this.clock.day);
    const kept = Math.max(Math.min(4, this.clock.day / 6), Math.min(length, most));
    this.from = Math.max(first - kept / 2, Math.min(from + (length - kept) / 2, last - kept / 20));
    this.to = this.from + kept;
    this.redraw();
  }

  /** @param {number} factor @param {number} about */
  zoom(factor, about = (this.from + this.to) / 2) {
    this.view(about - (about - this.from) * factor, (this.to - this.from) * factor);
  }

  /** Brings a time and a lane into view. @param {number} step @param {number | undefined} lane */
  reveal(step, lane) {
    const length = this.to - this.from;
    if (step < this.from || step > this.to - length / 10) this.view(step - length / 4, length);
    const top = this.y(lane ?? 0);
    if (lane !== undefined && (top < AXIS || top + this.laneHeight > this.height)) {
      this.scroller.scrollTop += top - this.height / 2;
    }
    this.redraw();
  }

  /** The lanes on which a drag may end. @param {Drag} drag */
  lanesFor({ bar, run }) {
    const own = this.data?.lanes[bar.lane];
    const offered = (run.units ?? []).map((unit) => this.laneOf.get(unit) ?? bar.lane);
    // A task that takes units of two kinds is dragged by one of them.
    const alike = offered.filter((lane) => this.data?.lanes[lane].pool === own?.pool);
    return [...new Set([bar.lane, ...(alike.length > 1 ? alike : offered)])].sort((a, b) => a - b);
  }
}
