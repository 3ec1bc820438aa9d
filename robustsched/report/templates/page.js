const DEEPEST_ZOOM = 1e-5;
const DRAG_PIXELS = 3;

async function draw(element, spec) {
  const options = { mode: "vega-lite", renderer: "svg", actions: false };
  const { view } = await vegaEmbed(element, spec, options);
  if (spec.usermeta.span) addControls(element, view, spec);
}

function addControls(element, view, spec) {
  const { span: [first, last], subjects } = spec.usermeta;
  const controls = document.getElementById("controls").content.firstElementChild.cloneNode(true);
  const search = controls.querySelector("input");
  element.before(controls);
  if (!subjects.length) search.remove();

  const lo = () => view.signal("lo");
  const length = () => view.signal("hi") - lo();
  const box = (name) => element.querySelector(`.role-mark[class*=" ${name}_"]`)?.getBoundingClientRect();
  const share = (event, area) => (event.clientX - area.left) / area.width;

  function show(start, wanted) {
    const size = Math.min(wanted, last - first);
    const from = Math.max(first, Math.min(start, last - size));
    view.signal("lo", from).signal("hi", from + size).runAsync();
  }
  function zoom(factor, anchor) {
    const wanted = Math.max(length() * factor, (last - first) * DEEPEST_ZOOM);
    const next = Math.min(wanted, last - first);
    show(lo() + (length() - next) * anchor, next);
  }

  for (const button of controls.querySelectorAll("button")) {
    button.onclick = () => zoom(Number(button.dataset.zoom), 0.5);
  }
  element.ondblclick = (event) => zoom(event.shiftKey ? 2 : 0.5, share(event, box("lanes")));
  element.addEventListener("wheel", (event) => {
    if (event.ctrlKey || event.metaKey) {
      const turn = Math.max(-50, Math.min(50, event.deltaY));
      zoom(Math.exp(turn / 150), share(event, box("lanes")));
    } else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
      show(lo() + (length() * event.deltaX) / box("lanes").width, length());
    } else {
      return; // The plain wheel scrolls the page.
    }
    event.preventDefault();
  }, { passive: false });

  element.onpointerdown = (down) => {
    if (down.button) return;
    const overview = box("overview"), lanes = box("lanes"), start = lo();
    const inOverview = overview && down.clientY <= overview.bottom;
    const move = (event) => {
      if (inOverview) {
        show(first + share(event, overview) * (last - first) - length() / 2, length());
      } else if (Math.abs(event.clientX - down.clientX) > DRAG_PIXELS) {
        show(start - (share(event, lanes) - share(down, lanes)) * length(), length());
      }
    };
    const drag = new AbortController();
    addEventListener("pointermove", move, { signal: drag.signal });
    for (const end of ["pointerup", "pointercancel"]) {
      addEventListener(end, () => drag.abort(), { signal: drag.signal });
    }
    move(down);
  };

  let found = -1;
  const focus = (subject) => view.signal("focus", subject >= 0 ? subject : found).runAsync();
  view.addEventListener("pointerover", (_, item) => focus(item?.datum?.subject));
  element.onpointerleave = () => focus();
  search.oninput = () => {
    const wanted = search.value.trim().toLowerCase();
    const names = subjects.map((name) => name.toLowerCase());
    found = names.indexOf(wanted);
    if (found < 0 && wanted) found = names.findIndex((name) => name.includes(wanted));
    focus();
    if (found < 0) return;
    const times = [...spec.datasets.bars, ...spec.datasets.markers]
      .filter((row) => row.subject === found)
      .flatMap((row) => [row.start, row.end ?? row.start]);
    const from = Math.min(...times), to = Math.max(...times);
    const room = Math.max(length(), 1.1 * (to - from));
    show((from + to - room) / 2, room);
  };
}

for (const filter of document.querySelectorAll(".filter")) {
  filter.oninput = () => {
    const wanted = filter.value.trim().toLowerCase();
    for (const row of filter.nextElementSibling.querySelectorAll("tbody tr")) {
      row.hidden = ![...row.cells].some((cell) => cell.textContent.toLowerCase().includes(wanted));
    }
  };
}

const alphabet = new Intl.Collator(undefined, { numeric: true });
for (const heading of document.querySelectorAll(".table th")) {
  heading.onclick = () => {
    const sign = heading.ariaSort === "ascending" ? -1 : 1;
    for (const other of heading.parentElement.cells) other.ariaSort = null;
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
    const compare = (a, b) =>
      "key" in a.dataset ? a.dataset.key - b.dataset.key : alphabet.compare(a.textContent, b.textContent);
    const body = heading.closest("table").tBodies[0], column = heading.cellIndex;
    body.append(...[...body.rows].sort((a, b) => sign * compare(a.cells[column], b.cells[column])));
  };
}

const specs = JSON.parse(document.getElementById("charts").textContent);
await Promise.all([...document.querySelectorAll(".chart")].map((element, i) => draw(element, specs[i])));
document.body.classList.add("drawn");
