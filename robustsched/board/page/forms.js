// The dialogs that ask for a time, a unit or a file before something is done.

import { button, buttons, byId, element, fill } from "./dom.js";

/**
 * @typedef {object} Field
 * @property {string} name
 * @property {string} label
 * @property {HTMLInputElement | HTMLSelectElement} input
 * @typedef {Record<string, any>} Values
 */

/** @param {string} name @param {string} label @param {import("./dom.js").Properties} properties */
function field(name, label, properties) {
  return { name, label, input: element("input", { required: true, ...properties }) };
}

/** @param {string} name @param {string} label @param {string[][]} options Each a value and its text. */
function choice(name, label, options, chosen = options[0]?.[0]) {
  const all = options.map(([value, text = value]) =>
    element("option", { value, selected: value === chosen }, text),
  );
  return { name, label, input: element("select", {}, ...all) };
}

/** @param {Field} own */
function valueOf({ input }) {
  if (input instanceof HTMLSelectElement) return input.value;
  if (input.type === "file") return input.files?.[0];
  return input.type === "checkbox" ? input.checked : input.value.trim() || null;
}

/**
 * @param {string} title @param {string} note @param {Field[]} fields
 * @param {Record<string, (values: Values) => void>} ways By their buttons; the first is for Enter.
 */
function ask(title, note, fields, ways) {
  const dialog = byId("dialog", HTMLDialogElement);
  const submits = Object.keys(ways).map((value, at) =>
    element("button", { value, className: at ? "" : "main" }, value),
  );
  const form = element(
    "form",
    { method: "dialog" },
    element("h2", {}, title),
    element("p", { className: "note" }, note),
    ...fields.map(({ label, input }) => element("label", {}, element("span", {}, label), input)),
    buttons(
      ...submits,
      button("Cancel", () => dialog.close()),
    ),
  );
  form.onsubmit = (event) => {
    event.preventDefault();
    dialog.close();
    const way = ways[/** @type {HTMLButtonElement} */ (event.submitter ?? submits[0]).value];
    way(Object.fromEntries(fields.map((each) => [each.name, valueOf(each)])));
  };
  dialog.close();
  fill(dialog, form).showModal();
}

/**
 * @typedef {object} Requests
 * @property {(request: Asked) => void} act
 * @property {(file: File, query: Values) => void} upload
 * @property {(name: string, query: Values) => void} download
 */

export class Forms {
  /** @param {import("./chart.js").Chart} chart @param {Requests} requests */
  constructor(chart, requests) {
    this.chart = chart;
    this.requests = requests;
  }

  /** @param {string} name @param {string} label @param {number | null} step */
  #time(name, label, step, required = true) {
    const { clock } = this.chart;
    const value = step === null ? "" : clock.value(step);
    return field(name, label, {
      type: clock.hasDates ? "datetime-local" : "number",
      value,
      required,
    });
  }

  /** @param {Asked} request @returns {(values: Values) => void} */
  #sending(request) {
    return (values) => this.requests.act({ ...request, ...values });
  }

  now() {
    const { clock, now, data } = this.chart;
    const today = clock.hasDates ? clock.today() : -1;
    const time = this.#time(
      "time",
      "Now",
      today > now && today < (data?.span[1] ?? 0) ? today : now,
    );
    const note = "Work that was to begin before now is taken to have begun, and cannot be moved.";
    ask("What time is it?", note, [time], { Set: this.#sending({ action: "set_now" }) });
  }

  freeze() {
    const { clock, now, frozenUntil } = this.chart;
    const isFrozen = frozenUntil > now;
    const until = this.#time("until", "Until", isFrozen ? frozenUntil : now + Math.ceil(clock.day));
    ask(
      "Freeze the plan",
      "Until then no task moves, unless you move it or a repair must.",
      [until],
      {
        Freeze: this.#sending({ action: "freeze" }),
        ...(isFrozen ? { "Lift the freeze": () => this.requests.act({ action: "freeze" }) } : {}),
      },
    );
  }

  /** @param {Run} run */
  move(run) {
    const units = [["", "Any that fits"], ...(run.units ?? []).map((unit) => [unit])];
    const fields = [this.#time("time", "Start", run.start, false), choice("unit", "Unit", units)];
    const note = "It is pinned there, and its batch follows. Leave the start empty for any time.";
    ask(`Move ${run.label}`, note, fields.slice(0, units.length > 1 ? 2 : 1), {
      Move: this.#sending({ action: "move", task: run.label }),
    });
  }

  /** Now, if the task is under way, and otherwise when it ends. @param {Run} run */
  #found(run) {
    return this.#time("found", "Found at", run.start < this.chart.now ? this.chart.now : run.end);
  }

  /** @param {Run} run */
  contaminated(run) {
    const note = "You see the repair, and its choices, before anything is kept.";
    ask(`${run.label} is contaminated`, note, [this.#found(run)], {
      Repair: this.#sending({ action: "contaminated", task: run.label }),
    });
  }

  /** @param {Run} run */
  overrun(run) {
    const fields = [field("extra", "Longer by", { placeholder: "6h" }), this.#found(run)];
    ask(`${run.label} takes longer`, "Write the time as 6h, 2d or 90min.", fields, {
      Repair: this.#sending({ action: "overrun", task: run.label }),
    });
  }

  /** @param {string} unit */
  down(unit) {
    const { now, clock } = this.chart;
    const fields = [
      this.#time("found", "From", now),
      this.#time("to", "Until", now + Math.ceil(clock.day)),
      field("harmless", "Its contents are safe", { type: "checkbox", required: false }),
    ];
    ask(
      `${unit} is down`,
      "A breakdown loses what is in the unit, unless you say that it is safe.",
      fields,
      {
        Repair: this.#sending({ action: "down", unit }),
      },
    );
  }

  /** @param {Run} run @param {Batch} batch */
  actual(run, { order, task, backup }) {
    const { now, clock } = this.chart;
    const fields = [
      this.#time("start", "Began", run.start <= now ? run.start : null, false),
      this.#time("end", "Ended", run.end <= now ? run.end : null, false),
    ];
    const note = `Now is ${clock.spell(now)}. Leave empty what has not happened yet.`;
    ask(`Actual times of ${run.label}`, note, fields, {
      Replan: this.#sending({ action: "actual", order, task, backup }),
    });
  }

  promise() {
    const fields = [
      choice(
        "product",
        "Product",
        (this.chart.data?.products ?? []).map((each) => [each]),
      ),
      field("batches", "Batches", { type: "number", min: "1", value: "1" }),
      this.#time("by", "Wanted by (optional)", null, false),
      field("name", "Order name (optional)", { required: false }),
    ];
    ask("When can we deliver?", "Nothing changes unless you accept an offer.", fields, {
      Ask: this.#sending({ action: "promise" }),
    });
  }

  buy() {
    const pools = new Set(this.chart.data?.lanes.flatMap((lane) => lane.pool ?? []));
    const fields = [
      choice(
        "like",
        "One more",
        [...pools].map((each) => [each]),
      ),
      this.#time("from", "Available from", this.chart.now),
    ];
    const note =
      "The board can try what the late orders wait for, or you can try a unit of your choice.";
    ask("What would help?", note, fields, {
      "Find remedies": () => this.requests.act({ action: "why" }),
      "Try this unit": this.#sending({ action: "hire" }),
    });
  }

  /** @param {File} [dropped] */
  upload(dropped) {
    const kinds = [
      ["progress", "Progress"],
      ["orders", "The whole order book"],
      ["stock", "A stock count"],
    ];
    const guess = kinds.find(([kind]) => dropped?.name.toLowerCase().includes(kind.slice(0, 5)));
    const fields = [
      ...(dropped
        ? []
        : [field("file", "File", { type: "file", accept: ".csv,.tsv,.txt,.xlsx,.xlsm" })]),
      choice("kind", "It holds", kinds, guess?.[0]),
      field("archive", "Archive finished orders", { type: "checkbox", required: false }),
    ];
    const now = this.chart.clock.spell(this.chart.now);
    ask(
      `Read ${dropped?.name ?? "a file"}`,
      `As of now, ${now}. You see what would change before it is kept.`,
      fields,
      {
        Read: ({ file, kind, archive }) =>
          this.requests.upload(dropped ?? file, { kind, archive: archive ? "yes" : "no" }),
      },
    );
  }

  export() {
    const { download } = this.requests;
    const fields = [
      this.#time("from", "Shift sheet from", this.chart.now),
      field("for", "For", { value: "8h" }),
    ];
    ask(
      "Print or export",
      "Of the plan on the screen. The report and the workbook hold all of it.",
      fields,
      {
        "Print the shift sheet": (values) => download("shift-sheet.html", values),
        "Shift sheet for Excel": (values) => download("shift-sheet.xlsx", values),
        Report: () => download("report.html", {}),
        Workbook: () => download("workbook.xlsx", {}),
      },
    );
  }
}
