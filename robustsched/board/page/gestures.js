// The mouse and the keyboard on the chart: pan, zoom, select and move.

import { NAMES } from "./measures.js";

const LEAST_DRAG_PIXELS = 4;

/**
 * @typedef {object} Intents
 * @property {(key: string | null) => void} select
 * @property {(lane: number) => void} selectUnit
 * @property {(drag: Drag) => void} drop
 * @property {() => boolean} mayMove
 */

export class Gestures {
  /** @type {{ x: number, y: number, bar: Bar | null, from: number, top: number, moved: boolean } | null} */
  #press = null;
  /** The bar that the keyboard goes on from, of the several that a run may have. @type {Bar | null} */
  #cursor = null;

  /** @param {import("./chart.js").Chart} chart @param {HTMLElement} tip @param {Intents} intents */
  constructor(chart, tip, intents) {
    this.chart = chart;
    this.tip = tip;
    this.intents = intents;
    const { canvas } = chart;
    canvas.addEventListener("pointerdown", (event) => this.#down(event));
    canvas.addEventListener("pointermove", (event) => this.#move(event));
    canvas.addEventListener("pointerup", () => this.#up());
    canvas.addEventListener("pointercancel", () => this.#letGo());
    canvas.addEventListener("pointerleave", () => (tip.hidden = true));
    canvas.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    canvas.addEventListener("keydown", (event) => this.#key(event) && event.preventDefault());
  }

  /** @param {Bar | null} bar @returns {Drag | null} */
  #pickUp(bar) {
    const run = this.chart.runs.get(bar?.run ?? "");
    const isMovable = run?.units && run.start >= this.chart.now && this.intents.mayMove();
    return bar && isMovable ? { bar, run, lane: bar.lane, by: 0 } : null;
  }

  #letGo() {
    if (this.intents.mayMove()) this.chart.drag = null;
    this.#press = null;
    this.chart.redraw();
  }

  #drop() {
    const { drag } = this.chart;
    if (drag && (drag.by || drag.lane !== drag.bar.lane)) this.intents.drop(drag);
    else this.#letGo();
  }

  /** @param {PointerEvent} event */
  #down({ button, offsetX: x, offsetY: y, pointerId }) {
    if (button) return;
    const { chart } = this;
    this.#letGo();
    chart.canvas.setPointerCapture(pointerId);
    const top = chart.scroller.scrollTop;
    this.#press = { x, y, bar: chart.barAt(x, y), from: chart.from, top, moved: false };
    this.tip.hidden = true;
  }

  /** @param {PointerEvent} event */
  #move(event) {
    const { chart } = this;
    const press = this.#press;
    if (!press) return this.#hover(event);
    const [across, down] = [event.offsetX - press.x, event.offsetY - press.y];
    if (!press.moved && Math.hypot(across, down) < LEAST_DRAG_PIXELS) return;
    if (!press.moved && this.intents.mayMove()) chart.drag = this.#pickUp(press.bar);
    press.moved = true;
    const drag = this.intents.mayMove() ? chart.drag : null;
    if (drag) {
      const lane = chart.laneAt(event.offsetY);
      if (chart.lanesFor(drag).includes(lane)) drag.lane = lane;
      // A hand that means another unit is never quite still in time.
      const by = Math.abs(across) < LEAST_DRAG_PIXELS ? 0 : across / chart.pixelsPerStep;
      drag.by = Math.max(Math.round(by), chart.now - drag.run.start);
      chart.redraw();
    } else {
      chart.view(press.from - across / chart.pixelsPerStep, chart.to - chart.from);
      chart.scroller.scrollTop = press.top - down;
    }
  }

  #up() {
    const press = this.#press;
    this.#press = null;
    if (!press) return;
    if (press.moved) return this.intents.mayMove() && this.#drop();
    const lane = this.chart.laneAt(press.y);
    if (press.x < NAMES && lane > 0) return this.intents.selectUnit(lane);
    const order = lane === 0 && this.#dueAt(press.x)?.order;
    this.#select(
      order ? (this.chart.data?.bars.find((x) => x.run && x.order === order) ?? null) : press.bar,
    );
  }

  /** @param {Bar | null} bar */
  #select(bar) {
    this.#cursor = bar;
    this.intents.select(bar?.run ?? null);
  }

  /** @param {number} x */
  #dueAt(x) {
    return this.chart.data?.markers.findLast((each) => Math.abs(this.chart.x(each.time) - x) < 6);
  }

  /** @param {PointerEvent} event */
  #hover({ offsetX: x, offsetY: y, clientX, clientY }) {
    const { chart, tip } = this;
    const [bar, lane] = [chart.barAt(x, y), chart.laneAt(y)];
    const due = lane === 0 && x >= NAMES ? this.#dueAt(x) : undefined;
    const isName = x < NAMES && lane > 0;
    chart.canvas.style.cursor = this.#pickUp(bar) ? "grab" : bar?.run || isName ? "pointer" : "";
    const lines = due
      ? [due.order, `Due ${chart.clock.spell(due.time)}`]
      : bar
        ? [
            bar.labels[0] ?? bar.title,
            `${chart.clock.spell(bar.start)} to ${chart.clock.spell(bar.end)}`,
          ]
        : this.#levelAt(x, y);
    tip.hidden = lines.length === 0;
    tip.textContent = lines.join("\n");
    tip.style.left = `${Math.min(clientX + 12, innerWidth - tip.offsetWidth - 8)}px`;
    tip.style.top = `${Math.min(clientY + 16, innerHeight - tip.offsetHeight - 8)}px`;
  }

  /** Of a load or a stock. @param {number} x @param {number} y */
  #levelAt(x, y) {
    const { chart } = this;
    const [profile, step] = [x < NAMES ? undefined : chart.profileAt(y), chart.stepAt(x)];
    const there = profile?.columns.filter(([start, end]) => start <= step && step < end) ?? [];
    const levels = there.map(([, , height, look]) => `${chart.data?.looks[look].name}: ${height}`);
    return profile ? [profile.name, chart.clock.spell(Math.floor(step)), ...levels] : [];
  }

  /** @param {WheelEvent} event */
  #wheel(event) {
    const { chart } = this;
    const across = event.deltaX || (event.shiftKey ? event.deltaY : 0);
    if (event.ctrlKey || event.metaKey) {
      chart.zoom(
        Math.exp(Math.max(-0.5, Math.min(0.5, event.deltaY / 250))),
        chart.stepAt(event.offsetX),
      );
    } else if (event.shiftKey || Math.abs(across) > Math.abs(event.deltaY)) {
      chart.view(chart.from + across / chart.pixelsPerStep, chart.to - chart.from);
    } else {
      return;
    }
    event.preventDefault();
  }

  /** Whether the key was the chart's. @param {KeyboardEvent} event */
  #key({ key, shiftKey, ctrlKey, metaKey, altKey }) {
    const { chart } = this;
    const across = { ArrowLeft: -1, ArrowRight: 1 }[key] ?? 0;
    const down = { ArrowUp: -1, ArrowDown: 1 }[key] ?? 0;
    const page = { PageUp: -1, PageDown: 1 }[key] ?? 0;
    const length = chart.to - chart.from;
    if (shiftKey && (across || down))
      this.#nudge(across * (ctrlKey || altKey ? Math.ceil(chart.clock.day) : 1), down);
    else if (ctrlKey || metaKey || altKey) return false;
    else if (across || down) this.#walk(across, down);
    else if (page) chart.view(chart.from + page * length * 0.8, length);
    else if (key === "+" || key === "=" || key === "-") chart.zoom(key === "-" ? 1.6 : 0.625);
    else if (key === "Enter") this.intents.mayMove() && this.#drop();
    else if (key === "Escape") chart.drag ? this.#letGo() : this.#select(null);
    else return false;
    return true;
  }

  #selectedBar() {
    const key = this.chart.selected?.key;
    const same = this.chart.lanes[this.#cursor?.lane ?? 0]?.find((bar) => bar.run === key);
    return key ? (same ?? this.chart.barOf(key)) : null;
  }

  /** @param {number} by @param {number} down */
  #nudge(by, down) {
    const { chart } = this;
    const drag = this.intents.mayMove() && (chart.drag ??= this.#pickUp(this.#selectedBar()));
    if (!drag) return;
    const lanes = chart.lanesFor(drag);
    drag.lane = lanes[lanes.indexOf(drag.lane) + down] ?? drag.lane;
    drag.by = Math.max(drag.by + by, chart.now - drag.run.start);
    chart.reveal(drag.bar.start + drag.by, drag.lane);
  }

  /** To the next bar on the unit, or the nearest on the next unit. @param {number} across @param {number} down */
  #walk(across, down) {
    const { chart } = this;
    const from = this.#selectedBar();
    const time = from?.start ?? chart.from;
    const along = from && across;
    this.#letGo();
    for (
      let lane = (from?.lane ?? 0) + (along ? 0 : down || 1);
      chart.lanes[lane];
      lane += down || 1
    ) {
      const others = chart.lanes[lane].filter((bar) => bar.run && bar.run !== from?.run);
      const [next] = others
        .filter((bar) => !along || (bar.start - time) * across > 0)
        .sort((a, b) => Math.abs(a.start - time) - Math.abs(b.start - time));
      if (next) {
        chart.reveal(next.start, next.lane);
        return this.#select(next);
      }
      if (along) return;
    }
  }
}
