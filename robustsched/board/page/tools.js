// The toolbar and the legend. They change what this tab shows, and never the plan.

import { byId, element, fill } from "./dom.js";
import { LOOKS, swatch } from "./paint.js";

const EVERY = "All orders";
const LATE = "Late orders";

export class Tools {
  #find = byId("find", HTMLInputElement);
  #filter = byId("filter", HTMLSelectElement);
  #found = -1;

  /**
   * @param {import("./chart.js").Chart} chart
   * @param {(key: string | null) => void} select
   * @param {(lane: number) => void} selectUnit
   */
  constructor(chart, select, selectUnit) {
    this.chart = chart;
    this.select = select;
    this.selectUnit = selectUnit;
    this.#find.oninput = this.#filter.onchange = () => {
      this.#found = -1;
      select(null);
      this.#brighten();
    };
    this.#find.onkeydown = ({ key }) => void (key === "Enter" && this.#goToNext());
    const colour = byId("colour", HTMLSelectElement);
    colour.onchange = () => {
      chart.byLateness = colour.value === "lateness";
      this.show();
    };
    for (const each of byId("tools").querySelectorAll("button")) {
      const { days, zoom } = each.dataset;
      if (zoom) each.onclick = () => chart.zoom(Number(zoom));
      if (days) each.onclick = () => this.#show(Number(days));
    }
  }

  /** So many days from the selection, or from the left edge; 0 for the whole plan. @param {number} days */
  #show(days) {
    const { chart } = this;
    const [first, last] = chart.data?.span ?? [0, 1];
    const length = days * chart.clock.day;
    const from = chart.selected ? chart.selected.start - length / 10 : Math.max(chart.from, first);
    if (days) chart.view(from, length);
    else chart.view(first, last - first);
  }

  show() {
    const { data, byLateness } = this.chart;
    if (!data) return;
    const chosen = this.#filter.selectedIndex;
    fill(
      this.#filter,
      ...[EVERY, LATE, ...data.products].map((text) => element("option", {}, text)),
    );
    this.#filter.selectedIndex = Math.max(0, Math.min(chosen, data.products.length + 1));
    const products = data.products.flatMap(
      (name) => data.legend.find((look) => look.name === name) ?? [],
    );
    const looks = [
      ...(byLateness ? [LOOKS.onTime, LOOKS.late] : products),
      ...data.legend.filter((look) => look.name && !products.includes(look)),
      LOOKS.lateEdge,
      LOOKS.hold,
      LOOKS.pin,
      LOOKS.frozen,
      LOOKS.outline,
    ];
    fill(byId("legend"), ...looks.map((look) => element("span", {}, swatch(look), look.name)));
    this.#brighten();
  }

  get #sought() {
    return this.#find.value.trim().toLowerCase();
  }

  #matches() {
    const { data } = this.chart;
    const chosen = this.#filter.selectedIndex;
    return (data?.orders ?? []).filter(
      ({ name, product, late }) =>
        (chosen === 0 || (chosen === 1 ? late : product === data?.products[chosen - 2])) &&
        `${name}\n${product}`.toLowerCase().includes(this.#sought),
    );
  }

  #brighten() {
    const isAll = this.#filter.selectedIndex === 0 && (!this.#sought || this.#unit() > 0);
    this.chart.bright = isAll ? null : new Set(this.#matches().map((each) => each.name));
    this.chart.redraw();
  }

  /** The lane of the unit that is sought, where no order is. */
  #unit() {
    const lanes = this.#matches().length ? [] : (this.chart.data?.lanes ?? []);
    return lanes.findIndex(({ unit }) => unit?.toLowerCase().includes(this.#sought));
  }

  #goToNext() {
    const [orders, lane] = [this.#matches(), this.#unit()];
    if (lane > 0) return this.selectUnit(lane);
    this.#found = (this.#found + 1) % Math.max(1, orders.length);
    const bars = this.chart.data?.bars.filter(
      (bar) => bar.run && bar.order === orders[this.#found]?.name,
    );
    const run = bars?.sort((a, b) => a.start - b.start)[0]?.run;
    this.#find.setCustomValidity(run ? "" : "No order or unit has this name.");
    this.#find.reportValidity();
    if (run) this.select(run);
  }
}
