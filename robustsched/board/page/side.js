// The side panel, the strip and the notices: what is said in words beside the chart.

import { button, buttons, byId, element, fill, prose } from "./dom.js";

/** @typedef {"Details" | "Changes" | "Answer" | "History"} Tab */

/** @param {string} text */
const note = (text) => element("p", { className: "note" }, text);
/** @param {string} text */
const heading = (text) => element("h2", {}, text);

export class Side {
  /** @type {Tab} */
  tab = "Details";
  /** @type {Details | null} */
  details = null;
  /** @type {string | null} */
  unit = null;

  /**
   * @param {import("./chart.js").Chart} chart
   * @param {import("./forms.js").Forms} forms
   * @param {(request: Asked) => void} act
   * @param {(key: string) => void} select
   */
  constructor(chart, forms, act, select) {
    this.chart = chart;
    this.forms = forms;
    this.act = act;
    this.select = select;
  }

  /** @param {string} label @param {Asked} request */
  #asking(label, request, className = "") {
    return button(label, () => this.act(request), className);
  }

  /** @param {Section} section */
  section({ title, lines, buttons: own, tone }) {
    const items = lines.map((line) => element(title ? "li" : "p", {}, ...prose(line)));
    return element(
      "section",
      { className: tone },
      title && element("h3", {}, title),
      lines.length > 0 && element(title ? "ul" : "div", {}, ...items),
      buttons(...own.map(({ label, request }) => this.#asking(label, request))),
    );
  }

  /** @param {State} state */
  show(state) {
    const parts = {
      Details: () => this.#details(state),
      Changes: () => this.#changes(state),
      Answer: () => this.#answer(state),
      History: () => this.#history(state),
    };
    const tabs = /** @type {Tab[]} */ (Object.keys(parts)).map((tab) => {
      const open = () => {
        this.tab = tab;
        this.show(state);
        /** @type {HTMLElement} */ (byId("tabs").querySelector('[aria-selected="true"]')).focus();
      };
      return Object.assign(button(tab, open), {
        role: "tab",
        ariaSelected: String(tab === this.tab),
      });
    });
    fill(byId("tabs"), ...tabs);
    fill(byId("side"), ...(state.plan ? parts[this.tab]() : []));
    this.#strip(state.draft);
  }

  /** @param {Draft | null} draft */
  #strip(draft) {
    byId("strip").hidden = !draft;
    if (!draft) return;
    const costs = draft.costs.map(({ name, text, tone }) =>
      element("span", { className: tone }, `${name} `, element("b", {}, text)),
    );
    const ways = buttons(
      this.#asking("Keep", { action: "keep" }, "main"),
      this.#asking("Undo", { action: "undo" }),
      draft.mayImprove && this.#asking("Search longer", { action: "again" }),
    );
    fill(byId("strip"), element("strong", {}, draft.label), ...costs, ways);
  }

  /** @param {State} state */
  #details(state) {
    const { details, forms, unit } = this;
    const run = this.chart.selected;
    if (unit)
      return [heading(unit), buttons(button("Report a breakdown…", () => forms.down(unit)))];
    if (!details || !run) return this.#overview(state);
    const { batch } = details;
    const isAhead = Boolean(run.units) && run.start >= this.chart.now;
    const facts = details.facts.flatMap(([name, text]) => [
      element("dt", {}, name),
      element("dd", {}, text),
    ]);
    const pin = { action: "pin", task: run.label, pinned: !run.pinned };
    const tasks = batch?.tasks.map(({ key, task }) =>
      Object.assign(
        button(task, () => this.select(key)),
        { ariaPressed: String(key === run.key) },
      ),
    );
    return [
      heading(details.title),
      element("dl", { className: "facts" }, ...facts),
      buttons(
        isAhead && button("Move…", () => forms.move(run)),
        (isAhead || run.pinned) && this.#asking(run.pinned ? "Unpin" : "Pin", pin),
        batch && button("Actual times…", () => forms.actual(run, batch)),
        batch && button("Contaminated…", () => forms.contaminated(run)),
        batch && !batch.backup && button("Takes longer…", () => forms.overrun(run)),
      ),
      ...details.sections.map((each) => this.section(each)),
      batch?.late &&
        buttons(
          this.#asking("What would it take to be on time?", { action: "why", order: batch.order }),
        ),
      tasks && element("h3", {}, "Its batch"),
      tasks && element("div", { className: "buttons tasks" }, ...tasks),
      batch && element("h3", {}, "Its order"),
      batch &&
        buttons(
          this.#asking("Pin the order", { ...pin, task: batch.order, pinned: true }),
          batch.tasks.some(({ key }) => this.chart.runs.get(key)?.pinned) &&
            this.#asking("Unpin the order", { ...pin, task: batch.order, pinned: false }),
          this.#asking("Cancel the order", { action: "cancel", order: batch.order }),
        ),
    ];
  }

  /** @param {State} state */
  #overview({ plan }) {
    const { data, clock } = this.chart;
    const late = (data?.orders ?? []).filter((each) => each.late).sort((a, b) => b.late - a.late);
    const items = late.map(({ name, product, late: by }) => {
      const first = () =>
        this.select(data?.bars.find((bar) => bar.run && bar.order === name)?.run ?? "");
      const length = clock.hasDates ? `${Math.round((by * 240) / clock.day) / 10} h` : by;
      return element("li", {}, button(name, first, "link"), ` ${product}, ${length} late`);
    });
    return [
      ...(plan?.alerts ?? []).map((text) => element("p", { className: "bad" }, text)),
      heading(late.length ? "Late orders" : "No order is late"),
      element("ul", {}, ...items),
      note(
        "Click a bar to see its batch, and drag it to move it. Click a unit's name to report a breakdown.",
      ),
      note(
        "Drag the background to pan. Hold Ctrl and scroll to zoom. Drop a progress file or an order book anywhere.",
      ),
      note(
        "With the keyboard: the arrows select a bar, Shift and an arrow move it, and Enter drops it.",
      ),
    ];
  }

  /** @param {State} state */
  #changes({ draft, plan }) {
    const sections = (draft?.sections ?? plan?.instructions ?? []).map((each) =>
      this.section(each),
    );
    const choices = draft?.choices.map(({ name, prefer, lines, shown }) =>
      element(
        "button",
        { ariaPressed: String(shown), onclick: () => this.act({ action: "choose", prefer }) },
        element("strong", {}, name),
        ...lines.map((line) => element("span", {}, line)),
      ),
    );
    if (!draft && !sections.length)
      return [note("The instructions for the plant appear here after a change.")];
    return [
      heading(draft?.label ?? "The latest change"),
      choices?.length ? element("div", { className: "choices" }, ...choices) : null,
      draft?.mayImprove &&
        note("This plan is checked, and not proven best. A longer search may cost less."),
      ...sections,
    ];
  }

  /** @param {State} state */
  #answer({ answer }) {
    if (!answer)
      return [note("Ask for a promise, or what to buy. The answer stays until the plan changes.")];
    return [heading(answer.title), ...answer.sections.map((each) => this.section(each))];
  }

  /** @param {State} state */
  #history({ plan, draft }) {
    const items = [
      ...(plan?.done ?? []).map((text) => element("li", {}, text)),
      ...(draft ? [element("li", {}, `${draft.label} (not kept yet)`)] : []),
      ...(plan?.undone ?? []).map((text) => element("li", { className: "undone" }, text)),
    ];
    return items.length ? [element("ol", {}, ...items)] : [note("Nothing has been changed yet.")];
  }
}
