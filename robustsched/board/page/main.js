// Follows the server's state, which is the same for every tab, and sends it the planner's requests.

import { Chart } from "./chart.js";
import { button, byId, element, fill } from "./dom.js";
import { Forms } from "./forms.js";
import { Gestures } from "./gestures.js";
import { Refused, address, fetched, get, post } from "./server.js";
import { Side } from "./side.js";
import { Tools } from "./tools.js";

const RETRY_MILLISECONDS = 1500;
const GOOD_NEWS_MILLISECONDS = 4000;
// Most actions end sooner than this, and a bar that flashes up is only a distraction.
const QUIET_SECONDS = 0.25;
const GONE =
  "The board's server does not answer. Start it again, and it will offer any unsaved work.";

/** @type {State | null} */
let state = null;
/** What this tab alone has to say. @type {Section | null} */
let ownNotice = null;
let dismissed = -1;
let isGone = false;
let isSending = false;

export const chart = new Chart(byId("chart", HTMLCanvasElement), byId("scroller"), byId("extent"));
const forms = new Forms(chart, { act, upload, download });
const side = new Side(chart, forms, act, reveal);
const tools = new Tools(chart, (key) => (key ? reveal(key) : select(null)), selectUnit);
new Gestures(chart, byId("tip"), {
  select,
  selectUnit,
  drop,
  mayMove: () => !(isSending || state?.busy),
});

/** @param {unknown} error */
function complain(error) {
  const title = error instanceof Refused ? error.message : GONE;
  ownNotice = { title, lines: [], buttons: [], tone: "bad" };
  showNotices();
}

/** @param {() => Promise<void>} request */
async function send(request) {
  ownNotice = null;
  isSending = true;
  document.body.dataset.state = "busy";
  try {
    await request();
  } catch (error) {
    isSending = false;
    chart.drag = null;
    chart.redraw();
    complain(error);
    if (state) showBusy(state);
  }
}

/** @param {Asked} request */
export function act(request) {
  send(() => post("act", JSON.stringify({ ...request, revision: state?.revision })));
}

/** @param {File} file @param {Record<string, unknown>} query */
function upload(file, query) {
  send(() =>
    post(address("upload", { ...query, name: file.name, revision: state?.revision }), file),
  );
}

/** @param {string} name @param {Record<string, unknown>} query */
async function download(name, query) {
  const href = address(`export/${name}`, query);
  ownNotice = { title: "Preparing it…", lines: [], buttons: [], tone: "plain" };
  showNotices();
  try {
    // Fetched first, so that a refusal is shown here and not as a page of its own.
    const content = await (await fetched(href)).blob();
    const download = `${state?.file.replace(/\.[^.]*$/, "")}-${name}`;
    if (name === "shift-sheet.html") element("a", { href, target: "_blank" }).click();
    else element("a", { href: URL.createObjectURL(content), download }).click();
    ownNotice = null;
    showNotices();
  } catch (error) {
    complain(error);
  }
}

/** @param {Drag} drag */
function drop({ run, lane, by }) {
  const unit = run.units?.length ? chart.data?.lanes[lane].unit : null;
  act({ action: "move", task: run.label, time: run.start + by, unit });
}

/** @param {string | null} key */
async function select(key, showsDetails = true) {
  const run = (chart.selected = chart.runs.get(key ?? "") ?? null);
  if (run?.order !== chart.batch?.order) chart.batch = null;
  side.unit = null;
  chart.redraw();
  const details = run && (await get("panel", { run: run.key }).catch(() => null));
  if (chart.selected !== run || side.unit) return;
  side.details = details;
  chart.batch = side.details?.batch ?? null;
  if (run && showsDetails) side.tab = "Details";
  chart.redraw();
  if (state) side.show(state);
}

/** Selects a run, and brings it into view. @param {string} key */
function reveal(key) {
  const run = chart.runs.get(key);
  if (run) chart.reveal(run.start, chart.barOf(key)?.lane);
  select(key);
}

/** @param {number} lane */
function selectUnit(lane) {
  chart.selected = chart.batch = null;
  chart.reveal(chart.from, lane);
  side.unit = chart.data?.lanes[lane].unit ?? null;
  side.tab = "Details";
  if (state) side.show(state);
}

function showNotices() {
  const version = state?.version ?? -1;
  const notice = ownNotice ?? (dismissed === version ? null : state?.notice);
  const dismiss = () => {
    [ownNotice, dismissed] = [null, version];
    showNotices();
  };
  const shown = notice && side.section(notice);
  shown?.append(Object.assign(button("✕", dismiss, "close"), { ariaLabel: "Dismiss" }));
  if (notice?.tone === "good")
    setTimeout(() => shown?.isConnected && dismiss(), GOOD_NEWS_MILLISECONDS);
  const gone = isGone && side.section({ title: GONE, lines: [], buttons: [], tone: "bad" });
  fill(
    byId("notices"),
    ...(gone ? [gone] : [state?.restorable && side.section(state.restorable), shown]),
  );
}

/** @param {State} state */
function showBusy({ busy, plan, draft, unsaved }) {
  byId("busy").hidden = !busy || busy.seconds < QUIET_SECONDS;
  if (busy) {
    byId("doing").textContent = `${busy.doing}…`;
    byId("best").textContent = busy.best;
    byId("progress", HTMLProgressElement).value = Math.min(1, busy.seconds / (busy.limit || 1));
  }
  const usable = {
    undo: draft || plan?.done.length,
    redo: !draft && plan?.undone.length,
    save: unsaved || draft,
  };
  for (const each of document.querySelectorAll("nav button, #now, #freeze")) {
    const isUsable =
      plan &&
      (!busy || each.id === "export") &&
      Reflect.get({ [each.id]: true, ...usable }, each.id);
    /** @type {HTMLButtonElement} */ (each).disabled = !isUsable;
  }
  document.body.dataset.state = busy || isSending ? "busy" : "idle";
}

/** @param {State} state */
function showHeader({ plan, file, unsaved, busy, restorable }) {
  document.title = `${unsaved ? "• " : ""}${plan?.title ?? file} – planning board`;
  byId("title").textContent = plan?.title ?? "Planning board";
  byId("file").textContent = `${file}${unsaved ? " · not saved" : ""}`;
  const figures = Object.entries(plan?.figures ?? {}).map(([name, value]) =>
    element("div", {}, element("dt", {}, name), element("dd", {}, value)),
  );
  fill(byId("figures"), ...figures);
  const { clock, now, frozenUntil } = chart;
  byId("now").textContent = `Now: ${clock.spell(now)}`;
  byId("freeze").textContent =
    frozenUntil > now ? `Frozen until ${clock.spell(frozenUntil)}` : "Freeze…";
  byId("empty").hidden = plan !== null;
  const solve = button(
    restorable ? "Make a new plan" : "Make a plan",
    () => act({ action: "solve" }),
    "main",
  );
  fill(
    byId("empty"),
    busy ? "The first plan is being made. Stop takes the best one so far." : solve,
  );
}

/** Where the plan is under way, the board must be told the time before anything is moved. */
function remindOfTheTime() {
  const today = chart.clock.hasDates ? chart.clock.today() : -1;
  if (today - chart.now < chart.clock.day / 24 || today > (chart.data?.span[1] ?? 0)) return;
  const title = `The plan is as of ${chart.clock.spell(chart.now)}, and the clock says ${chart.clock.spell(today)}.`;
  const buttons = [{ label: "Set now by the clock", request: { action: "set_now", time: today } }];
  ownNotice ??= {
    title,
    lines: ["Until now is set, work that has begun can be moved."],
    buttons,
    tone: "warning",
  };
}

/** @param {State} next */
async function show(next) {
  const old = state;
  const isNewPicture = next.picture !== null && next.picture !== chart.data?.number;
  const data = isNewPicture ? await get("chart") : null;
  state = next;
  if (next.version === old?.version) return showBusy(next);
  isSending = false;
  [chart.now, chart.frozenUntil] = [next.plan?.now ?? 0, next.plan?.frozenUntil ?? 0];
  if (!next.busy) chart.drag = null;
  if (next.draft && (isNewPicture || !old?.draft)) side.tab = "Changes";
  else if (next.answer && JSON.stringify(next.answer) !== JSON.stringify(old?.answer))
    side.tab = "Answer";
  if (data) {
    chart.show(data);
    tools.show();
    if (!old?.plan) remindOfTheTime();
    if (chart.selected) select(chart.selected.key, false);
  }
  side.show(next);
  chart.redraw();
  showHeader(next);
  showNotices();
  showBusy(next);
}

async function follow() {
  for (;;) {
    try {
      const next = await get("state", { after: isGone ? null : (state?.version ?? null) });
      if (isGone) {
        isGone = false;
        showNotices();
      }
      await show(next);
    } catch (error) {
      isGone = true;
      showNotices();
      document.body.dataset.state = "gone";
      await new Promise((resume) => setTimeout(resume, RETRY_MILLISECONDS));
    }
  }
}

for (const action of ["improve", "undo", "redo", "save"])
  byId(action).onclick = () => act({ action });
for (const name of /** @type {const} */ (["promise", "buy", "upload", "export", "now", "freeze"])) {
  byId(name).onclick = () => forms[name]();
}
byId("stop").onclick = () => post("stop").catch(complain);
addEventListener("keydown", (event) => {
  const id = { z: event.shiftKey ? "redo" : "undo", y: "redo", s: "save" }[event.key.toLowerCase()];
  const isTyping =
    event.target instanceof HTMLInputElement || byId("dialog", HTMLDialogElement).open;
  if (!id || !(event.ctrlKey || event.metaKey) || isTyping) return;
  event.preventDefault();
  byId(id).click();
});
addEventListener("dragover", (event) => {
  event.preventDefault();
  document.body.classList.add("dropping");
});
addEventListener("dragleave", () => document.body.classList.remove("dropping"));
addEventListener("drop", (event) => {
  event.preventDefault();
  document.body.classList.remove("dropping");
  const file = event.dataTransfer?.files[0];
  if (file && state?.plan) forms.upload(file);
});
follow();
