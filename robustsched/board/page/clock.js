// Steps as the plant's wall clock shows them. A wall time is held as if it were UTC.

const HOUR = 3600_000;
const DAY = 24 * HOUR;
const MONDAY = 4 * DAY;
const LEAST_TICK_PIXELS = 64;

/** @param {Intl.DateTimeFormatOptions} parts */
const format = (parts) => new Intl.DateTimeFormat("en-GB", { ...parts, timeZone: "UTC" }).format;
const date = format({ weekday: "short", day: "numeric", month: "short", year: "numeric" });
const weekday = format({ weekday: "short", day: "numeric" });
const month = format({ month: "long", year: "numeric" });
const shortMonth = format({ month: "short" });
const time = format({ hour: "2-digit", minute: "2-digit", hourCycle: "h23" });
const year = format({ year: "numeric" });

/** @typedef {{ step: number, label: string }} Tick */

export class Clock {
  /** @param {ClockData | null} data Null for a plant without a start, which has only steps. */
  constructor(data) {
    this.hasDates = data !== null;
    this.step = data?.step ?? HOUR;
    this.anchors = data?.anchors ?? [[0, 0]];
    this.day = DAY / this.step;
  }

  /** @param {number} step */
  wall(step) {
    const [from, wall] = this.anchors.findLast(([at]) => at <= step) ?? this.anchors[0];
    return wall + (step - from) * this.step;
  }

  /** @param {number} wall */
  stepAt(wall) {
    const [from, since] = this.anchors.findLast(([, at]) => at <= wall) ?? this.anchors[0];
    return from + (wall - since) / this.step;
  }

  /** This computer's time, taken for the plant's. */
  today() {
    return Math.floor(this.stepAt(Date.now() - new Date().getTimezoneOffset() * 60_000));
  }

  /** @param {number} step */
  spell(step) {
    const wall = this.wall(step);
    return this.hasDates ? `${date(wall).replace(",", "")} ${time(wall)}` : String(step);
  }

  /** As the value of an input. @param {number} step */
  value(step) {
    return this.hasDates ? new Date(this.wall(step)).toISOString().slice(0, 16) : String(step);
  }

  /**
   * The fine ticks of the axis, and the coarse ones above them.
   * @param {number} from @param {number} to @param {number} pixels
   * @returns {[Tick[], Tick[]]}
   */
  ticks(from, to, pixels) {
    const least = ((to - from) * LEAST_TICK_PIXELS) / pixels;
    if (!this.hasDates) {
      const power = 10 ** Math.floor(Math.log10(Math.max(1, least)));
      const gap = power * ([1, 2, 5].find((each) => each * power >= least) ?? 10);
      return [this.#every(gap * this.step, from, to, (wall) => String(wall / this.step)), []];
    }
    const need = least * this.step;
    const hours = [1 / 12, 0.25, 1, 3, 6, 12].find((each) => each * HOUR >= need);
    if (hours) return [this.#every(hours * HOUR, from, to, time), this.#every(DAY, from, to, date)];
    const days = [1, 2, 7, 14].find((each) => each * DAY >= need * 0.7);
    if (days) {
      return [this.#every(days * DAY, from, to, weekday, MONDAY), this.#months(1, from, to, month)];
    }
    const months = [1, 3, 6].find((each) => each * 30 * DAY >= need * 0.7) ?? 12;
    return [this.#months(months, from, to, shortMonth), this.#months(12, from, to, year)];
  }

  /** @param {number} gap @param {number} from @param {number} to @param {(wall: number) => string} label */
  #every(gap, from, to, label, origin = 0) {
    const ticks = [];
    const first = Math.floor((this.wall(from) - origin) / gap) * gap + origin;
    for (let wall = first; wall <= this.wall(to); wall += gap) {
      ticks.push({ step: this.stepAt(wall), label: label(wall) });
    }
    return ticks;
  }

  /** @param {number} gap @param {number} from @param {number} to @param {(wall: number) => string} label */
  #months(gap, from, to, label) {
    const ticks = [];
    const start = new Date(this.wall(from));
    for (let at = start.getUTCMonth() - (start.getUTCMonth() % gap); ; at += gap) {
      const wall = Date.UTC(start.getUTCFullYear(), at);
      if (!(wall <= this.wall(to))) return ticks;
      ticks.push({ step: this.stepAt(wall), label: label(wall) });
    }
  }
}
