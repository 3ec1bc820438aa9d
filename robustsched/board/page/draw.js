// Draws the part of the chart that is in view.

import { AXIS, NAMES, PROFILE } from "./measures.js";
import { BLUE, FONT, INK, LOOKS, MUTED, RED, box, fillOf, symbol } from "./paint.js";

/** @typedef {import("./chart.js").Chart} Chart */
/** @typedef {import("./clock.js").Tick} Tick */

const DIM = 0.22;
const LEAST_LABEL_PIXELS = 22;
/** @type {Map<string, number>} */
const widths = new Map();

/** @param {Chart} chart */
export function draw(chart) {
  const { pen, data } = chart;
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.fillStyle = "#fff";
  pen.fillRect(0, 0, chart.width, chart.height);
  if (!data || chart.width <= NAMES) return;
  pen.font = FONT;
  pen.textBaseline = "middle";
  const [fine, coarse] = chart.clock.ticks(chart.from, chart.to, chart.width - NAMES);
  ground(chart, data, fine);
  chart.lanes.forEach((bars, lane) => {
    const top = chart.y(lane);
    if (top + chart.laneHeight <= AXIS || top >= chart.height) return;
    for (const bar of bars) {
      if (bar.end >= chart.from && bar.start <= chart.to) one(chart, data, bar, top);
    }
  });
  pen.globalAlpha = 1;
  marks(chart, data);
  profiles(chart, data);
  batch(chart);
  if (chart.drag) dragged(chart, data, chart.drag);
  names(chart, data);
  axis(chart, fine, coarse);
}

/** @param {Chart} chart @param {ChartData} data @param {Tick[]} ticks */
function ground(chart, data, ticks) {
  const { pen, laneHeight } = chart;
  const open = chart.drag ? chart.lanesFor(chart.drag) : [];
  let isShaded = false;
  data.lanes.forEach((lane, at) => {
    if (at && lane.pool !== data.lanes[at - 1].pool) isShaded = !isShaded;
    pen.fillStyle = open.includes(at) ? "#d9f0e6" : isShaded ? "#f5f7fa" : "#fff";
    pen.fillRect(0, chart.y(at), chart.width, laneHeight);
  });
  pen.fillStyle = "#e6eaef";
  for (const { step } of ticks) pen.fillRect(Math.round(chart.x(step)), 0, 1, chart.height);
  pen.fillStyle = "#1b273312";
  pen.fillRect(0, 0, Math.max(0, chart.x(chart.now)), chart.height);
  pen.fillStyle = "#56b4e930";
  const frozen = Math.max(0, chart.frozenUntil - chart.now) * chart.pixelsPerStep;
  pen.fillRect(chart.x(chart.now), 0, frozen, chart.height);
}

/** @param {Chart} chart @param {string | null} order */
function alphaOf(chart, order) {
  if (order === null) return 1;
  const own = chart.selected?.order;
  if (own) return order === own || chart.displaced.has(order) ? 1 : DIM * 2;
  return chart.bright === null || chart.bright.has(order) ? 1 : DIM;
}

/**
 * Cut to a little more than the canvas.
 * @param {Chart} chart @param {Pick<Bar, "start" | "end" | "lane" | "band">} bar
 */
function placeOf(chart, bar, by = 0, laneTop = chart.y(bar.lane)) {
  const x = Math.max(NAMES - 4, chart.x(bar.start + by));
  const width = Math.min(chart.width + 4, chart.x(bar.end + by)) - x;
  const [top, bottom] = [bar.band[0] * chart.laneHeight, bar.band[1] * chart.laneHeight];
  return /** @type {const} */ ([x, laneTop + top, width, bottom - top]);
}

/** @param {Chart} chart @param {ChartData} data @param {Bar} bar @param {number} top */
function one(chart, data, bar, top) {
  const { pen } = chart;
  const [x, y, width, height] = placeOf(chart, bar, 0, top);
  const run = bar.run === null ? undefined : chart.runs.get(bar.run);
  const isLate = bar.lane > 0 && Boolean(run?.units) && chart.late.has(bar.order);
  let look = data.looks[bar.look];
  if (chart.byLateness && bar.order && run?.units) look = isLate ? LOOKS.late : LOOKS.onTime;
  pen.globalAlpha = alphaOf(chart, bar.order);
  box(pen, look, x, y, width, height);
  if (isLate) {
    pen.fillStyle = RED;
    pen.fillRect(x, y + height - 1.5, Math.max(width, 1), 3.5);
  }
  const isFrozen = run?.units && run.start >= chart.now && run.start < chart.frozenUntil;
  const mark = run?.pinned ? LOOKS.pin : isFrozen && width > 12 ? LOOKS.frozen : null;
  const indent = mark ? 14 : 4;
  if (mark) symbol(pen, mark, x + Math.min(7, width / 2), y + height / 2);
  if (width > LEAST_LABEL_PIXELS) {
    const label = bar.labels.find((text) => widthOf(pen, text) <= width - indent - 2);
    pen.fillStyle = pen.globalAlpha < 1 ? INK : look.ink;
    if (label) pen.fillText(label, x + indent, y + height / 2);
  }
  if (run && run.key === chart.selected?.key) ring(pen, x, y, width, height);
}

/** @param {CanvasRenderingContext2D} pen @param {string} text */
function widthOf(pen, text) {
  if (!widths.has(text)) widths.set(text, pen.measureText(text).width);
  return widths.get(text) ?? 0;
}

/** @param {CanvasRenderingContext2D} pen @param {[number, number, number, number]} place */
function ring(pen, ...[x, y, width, height]) {
  pen.strokeStyle = INK;
  pen.lineWidth = 2.5;
  pen.strokeRect(x - 1, y - 1, width + 2, height + 2);
}

/** Due dates, holds and old places. @param {Chart} chart @param {ChartData} data */
function marks(chart, data) {
  const { pen, laneHeight } = chart;
  /** @param {number} time */
  const isInView = (time) => time >= chart.from && time <= chart.to;
  for (const [unit, start, end, order] of data.outlines) {
    const lane = chart.laneOf.get(unit);
    if (lane === undefined || end < chart.from || start > chart.to) continue;
    const x = Math.max(0, chart.x(start));
    const width = Math.min(chart.width + 4, chart.x(end)) - x;
    pen.globalAlpha = alphaOf(chart, order || null) * 0.8;
    box(pen, LOOKS.outline, x, chart.y(lane) + 0.5, width, laneHeight - 1);
  }
  for (const { time, look, order } of data.markers.filter((each) => isInView(each.time))) {
    pen.globalAlpha = alphaOf(chart, order);
    symbol(pen, data.looks[look], chart.x(time), chart.y(0.5));
  }
  pen.globalAlpha = 1;
  for (const [unit, time] of data.holds.filter((each) => isInView(each[1]))) {
    symbol(pen, LOOKS.hold, chart.x(time), chart.y((chart.laneOf.get(unit) ?? 0) + 1) - 4);
  }
}

/** Loads and stocks. @param {Chart} chart @param {ChartData} data */
function profiles(chart, data) {
  const { pen } = chart;
  data.profiles.forEach(({ columns }, at) => {
    const bottom = chart.y(data.lanes.length) + (at + 1) * PROFILE - 1;
    if (bottom < AXIS || bottom - PROFILE > chart.height) return;
    const scale = (PROFILE - 6) / columns.reduce((most, each) => Math.max(most, each[2]), 1e-9);
    for (const [start, end, height, look] of columns) {
      if (end < chart.from || start > chart.to) continue;
      const x = Math.max(0, chart.x(start));
      pen.fillStyle = fillOf(pen, data.looks[look]);
      pen.fillRect(x, bottom, Math.min(chart.width, chart.x(end)) - x, -height * scale);
    }
    pen.fillStyle = "#c3ccd5";
    pen.fillRect(0, bottom, chart.width, 1);
  });
}

/** The links of the selected batch. Its tasks that need no unit lie in the top lane. @param {Chart} chart */
function batch(chart) {
  const { pen, batch, runs } = chart;
  if (!batch) return;
  const lanes = new Map(batch.tasks.map(({ key, unit }) => [key, chart.laneOf.get(unit) ?? 0]));
  for (const { key, task } of batch.tasks) {
    const [run, lane] = [runs.get(key), lanes.get(key) ?? 0];
    if (!run || (lane && key !== chart.selected?.key)) continue;
    const place = placeOf(chart, { ...run, lane, band: [0.12, 0.88] });
    const [x, y, width, height] = place;
    if (width < 0) continue;
    if (!lane) box(pen, LOOKS.onTime, ...place);
    pen.fillStyle = INK;
    if (!lane && widthOf(pen, task) < width - 4) pen.fillText(task, x + 3, y + height / 2);
    if (key === chart.selected?.key) ring(pen, ...place);
  }
  pen.strokeStyle = pen.fillStyle = INK;
  pen.lineWidth = 1.2;
  for (const [first, second] of batch.links) {
    const [from, to] = [runs.get(first), runs.get(second)];
    if (!from || !to) continue;
    const end = /** @type {const} */ ([chart.x(to.start), chart.y((lanes.get(second) ?? 0) + 0.5)]);
    pen.beginPath();
    pen.moveTo(chart.x(Math.min(from.end, to.start)), chart.y((lanes.get(first) ?? 0) + 0.5));
    pen.lineTo(...end);
    pen.stroke();
    pen.fillRect(end[0] - 2, end[1] - 2, 4, 4);
  }
}

/** @param {Chart} chart @param {ChartData} data @param {Drag} drag */
function dragged(chart, data, { bar, run, lane, by }) {
  const { pen } = chart;
  const place = placeOf(chart, bar, by, chart.y(lane));
  box(pen, data.looks[bar.look], ...place);
  ring(pen, ...place);
  const text = `${chart.clock.spell(run.start + by)} on ${data.lanes[lane].name}`;
  const width = pen.measureText(text).width + 12;
  const [x, y] = [Math.min(place[0], chart.width - width), place[1] + (lane > 1 ? -22 : 22)];
  pen.fillStyle = INK;
  pen.fillRect(x, y, width, 18);
  pen.fillStyle = "#fff";
  pen.fillText(text, x + 6, y + 9);
}

/** @param {CanvasRenderingContext2D} pen @param {string} text @param {number} room */
function cut(pen, text, room) {
  let kept = text;
  while (kept.length > 1 && widthOf(pen, kept) > room) kept = `${kept.slice(0, -2)}…`;
  return kept;
}

/** @param {Chart} chart @param {ChartData} data */
function names(chart, data) {
  const { pen } = chart;
  const open = chart.drag ? chart.lanesFor(chart.drag) : [];
  pen.fillStyle = "#fff";
  pen.fillRect(0, 0, NAMES, chart.height);
  data.lanes.forEach(({ name, note, pool }, at) => {
    const y = chart.y(at + 0.5);
    if (y < 0 || y > chart.height + 20) return;
    pen.fillStyle = "#dfe4ea";
    if (pool !== data.lanes[at + 1]?.pool) pen.fillRect(0, chart.y(at + 1), NAMES, 1);
    pen.fillStyle = open.includes(at) ? "#0b6b4f" : INK;
    pen.fillText(cut(pen, open.includes(at) ? `► ${name}` : name, NAMES - 50), 14, y);
    pen.fillStyle = MUTED;
    pen.fillText(note, NAMES - 6 - widthOf(pen, note), y);
  });
  pen.fillStyle = INK;
  data.profiles.forEach(({ name }, at) => {
    pen.fillText(cut(pen, name, NAMES - 20), 14, chart.y(data.lanes.length) + (at + 0.6) * PROFILE);
  });
  pen.fillStyle = "#c3ccd5";
  pen.fillRect(NAMES - 1, 0, 1, chart.height);
}

/** @param {Chart} chart @param {Tick[]} fine @param {Tick[]} coarse */
function axis(chart, fine, coarse) {
  const { pen } = chart;
  pen.fillStyle = "#fff";
  pen.fillRect(0, 0, chart.width, AXIS);
  pen.fillStyle = "#c3ccd5";
  pen.fillRect(0, AXIS - 1, chart.width, 1);
  pen.fillStyle = MUTED;
  for (const { step, label } of fine.filter((tick) => tick.step >= chart.from)) {
    pen.fillRect(Math.round(chart.x(step)), AXIS - 16, 1, 16);
    pen.fillText(label, chart.x(step) + 4, AXIS - 10);
  }
  pen.fillStyle = INK;
  coarse.forEach(({ step, label }, at) => {
    const x = Math.max(NAMES, chart.x(step)) + 4;
    const room = (coarse[at + 1] ? chart.x(coarse[at + 1].step) : Infinity) - x;
    if (room > pen.measureText(label).width) pen.fillText(label, x, 11);
  });
  const now = chart.x(chart.now);
  if (now < NAMES) return;
  pen.fillStyle = BLUE;
  pen.fillRect(now - 1, AXIS - 18, 2, chart.height);
  pen.fillRect(now - 1, AXIS - 18, 30, 16);
  pen.fillStyle = "#fff";
  pen.fillText("now", now + 4, AXIS - 10);
}
