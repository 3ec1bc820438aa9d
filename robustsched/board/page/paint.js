// The shapes of the chart and of its legend, in the looks of the report.

export const INK = "#1b2733";
export const MUTED = "#5c6b7a";
export const RED = "#b3261e";
export const BLUE = "#0072b2";
export const FONT = '11px Helvetica, Arial, "Liberation Sans", sans-serif';

/** @param {string} name @param {string} colour @param {Partial<Look>} more @returns {Look} */
function look(name, colour, more = {}) {
  const plain = { stroke: MUTED, width: 0.6, dashed: false, texture: null, shape: "bar" };
  return { name, colour, thread: "#8f1e18", ink: INK, ...plain, ...more };
}

export const LOOKS = {
  onTime: look("On time", "#cfd8e0"),
  late: look("Late", RED, { ink: "#fff", texture: "hatch", stroke: RED }),
  lateEdge: look("Under a late order", RED, { shape: "thin bar", stroke: RED }),
  hold: look("Hold near its limit", "#e69f00", { shape: "triangle-up", stroke: INK, width: 1 }),
  pin: look("Pinned", INK, { shape: "pin", stroke: "#fff", width: 1.2 }),
  frozen: look("Frozen", "#fff", { shape: "flake", stroke: BLUE, width: 1.2 }),
  outline: look("Old place", "#ffffff00", { stroke: INK, width: 1.2, dashed: true }),
};

/** @type {Map<string, CanvasPattern | null>} */
const patterns = new Map();

/** @param {CanvasRenderingContext2D} pen @param {Look} own */
export function fillOf(pen, own) {
  if (!own.texture) return own.colour;
  const key = own.texture + own.colour;
  if (!patterns.has(key)) {
    const tile = new OffscreenCanvas(8, 8);
    const thread = /** @type {OffscreenCanvasRenderingContext2D} */ (tile.getContext("2d"));
    thread.fillStyle = own.colour;
    thread.fillRect(0, 0, 8, 8);
    thread.strokeStyle = own.thread;
    thread.lineWidth = 1.4;
    const paths = {
      hatch: "M0 8L8 0",
      cross: "M0 8L8 0M0 0L8 8",
      stripes: "M4 0V8",
      dots: "M3 4h2",
    };
    thread.stroke(new Path2D(paths[own.texture]));
    patterns.set(key, pen.createPattern(tile, "repeat"));
  }
  return patterns.get(key) ?? own.colour;
}

/**
 * @param {CanvasRenderingContext2D} pen @param {Look} own
 * @param {number} x @param {number} y @param {number} width @param {number} height
 */
export function box(pen, own, x, y, width, height) {
  if (width < 3) {
    // Whole pixels need no blending, which counts where thousands of slivers are in view.
    pen.fillStyle = own.colour;
    pen.fillRect(Math.round(x), Math.round(y), Math.max(Math.round(width), 1), Math.round(height));
    return;
  }
  pen.fillStyle = fillOf(pen, own);
  pen.fillRect(x, y, width, height);
  pen.strokeStyle = own.stroke;
  pen.lineWidth = Math.min(own.width, 1.6);
  if (own.dashed) pen.setLineDash([3, 2.5]);
  pen.strokeRect(x, y, width, height);
  if (own.dashed) pen.setLineDash([]);
}

/** @type {Record<string, Path2D>} */
const SYMBOLS = {
  diamond: new Path2D("M0 -5L5 0L0 5L-5 0Z"),
  "triangle-down": new Path2D("M-5.500 -5H5.500L0 5Z"),
  "triangle-up": new Path2D("M-4 3.500H4L0 -4Z"),
  pin: new Path2D("M0 6L-3.500 -0.500A4 4 0 1 1 3.500 -0.500Z"),
  flake: new Path2D("M5 0A5 5 0 1 1 5 -0.010M0 -4V4M-3.500 -2L3.500 2M-3.500 2L3.500 -2"),
};

/** @param {CanvasRenderingContext2D} pen @param {Look} own @param {number} x @param {number} y */
export function symbol(pen, own, x, y) {
  pen.translate(x, y);
  pen.fillStyle = own.colour;
  pen.strokeStyle = own.stroke;
  pen.lineWidth = own.width;
  pen.fill(SYMBOLS[own.shape]);
  pen.stroke(SYMBOLS[own.shape]);
  pen.translate(-x, -y);
}

/** @param {Look} own */
export function swatch(own) {
  const canvas = Object.assign(document.createElement("canvas"), { width: 40, height: 28 });
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.scale(2, 2);
  if (own.shape in SYMBOLS) symbol(pen, own, 13, 7);
  else if (own.shape === "bar") box(pen, own, 1, 2, 18, 10);
  else box(pen, own, 1, 5, 18, 4);
  return canvas;
}
