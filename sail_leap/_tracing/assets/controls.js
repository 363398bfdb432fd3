// The keyboard, the buttons, the links and the filter.

function goToRecord(record) {
  if (record === undefined) return;
  moveCursor(records.step[record]);
  scrollToLane(view.selected ?? lanes[records.lane[record]]);
}

function selectNeighbour(direction) {
  const at = view.selected ? view.lanes.indexOf(view.selected) + direction : 0;
  const lane = view.lanes[clamp(at, 0, view.lanes.length - 1)];
  if (!lane) return;
  select(lane);
  scrollToLane(lane);
}

function toggleAll() {
  const isOpen = ![...folds.values()].some((fold) => fold.isOpen);
  for (const fold of folds.values()) fold.isOpen = isOpen;
  relayOut();
}

const ownRecords = () => (view.selected ? (view.matchesOf.get(view.selected.number) ?? []) : view.matches);

const ACTIONS = {
  zoomIn: () => zoom(2),
  zoomOut: () => zoom(0.5),
  fit,
  panLeft: () => pan(-0.25),
  panRight: () => pan(0.25),
  difference: goToFirstDifference,
  previous: () => goToRecord(neighbour(view.matches, -1)),
  next: () => goToRecord(neighbour(view.matches, 1)),
};

const KEYS = {
  "+": ACTIONS.zoomIn,
  "=": ACTIONS.zoomIn,
  w: ACTIONS.zoomIn,
  "-": ACTIONS.zoomOut,
  s: ACTIONS.zoomOut,
  0: fit,
  a: ACTIONS.panLeft,
  d: ACTIONS.panRight,
  t: () => setAxis(inSteps() ? "time" : "steps"),
  g: toggleAll,
  r: () => setStacked(!stack.isOn),
  arrowleft: (event) => goToRecord(neighbour(event.shiftKey ? ownRecords() : view.matches, -1)),
  arrowright: (event) => goToRecord(neighbour(event.shiftKey ? ownRecords() : view.matches, 1)),
  arrowup: () => selectNeighbour(-1),
  arrowdown: () => selectNeighbour(1),
  home: () => goToRecord(view.matches[0]),
  end: () => goToRecord(view.matches.at(-1)),
  escape: () => select(null),
};

function onKey(event) {
  const action = KEYS[event.key.toLowerCase()];
  if (!action || event.ctrlKey || event.metaKey || event.altKey || event.target.matches("[data-filter]")) return;
  event.preventDefault();
  event.stopPropagation(); // A page that embeds the timeline may have its own use for the key.
  action(event);
}

function onClick(event) {
  const { action, axis, layout: arrangement, run, step, lane, sort } = event.target.closest("button, a")?.dataset ?? {};
  const { wait } = event.target.closest("tr")?.dataset ?? {};
  if (action) ACTIONS[action]();
  if (axis) setAxis(axis);
  if (arrangement) setStacked(arrangement === "stacked");
  if (run) goToRun(runs[run]);
  if (step) moveCursor(Number(step));
  if (lane) {
    select(lanes[lane]);
    scrollToLane(lanes[lane]);
  }
  if (sort) sortWaits(sort);
  if (wait) goToWait(waitEntries[wait]);
  if (run || step || lane || wait) event.preventDefault();
}

function applyFilter() {
  const fields = [...root.querySelectorAll("[data-filter]")];
  setFilter(Object.fromEntries(fields.map((field) => [field.dataset.filter, field.value])));
  listWaits();
}

function onFilterInput(event) {
  applyFilter();
  const { found } = view.search;
  if (found && event.target.dataset.filter === "process") goToProcess(found);
}

function connectControls() {
  const redraw = () => invalidate({ chart: true });
  const present = new Set(records.kind);
  find("select").append(...trace.kinds.filter((_, code) => present.has(code)).map((kind) => new Option(kind)));
  find(".filters").addEventListener("input", onFilterInput);
  root.addEventListener("click", onClick);
  root.addEventListener("keydown", onKey);
  root.tabIndex = -1; // So that a click anywhere in it brings the keys here.
  canvas.addEventListener("pointerdown", onPointerDown);
  canvas.addEventListener("pointermove", onPointerMove);
  canvas.addEventListener("pointerup", onPointerUp);
  canvas.addEventListener("pointercancel", () => (drag = null));
  canvas.addEventListener("dblclick", onDoubleClick);
  canvas.addEventListener("wheel", onWheel, { passive: false });
  scroller.addEventListener("scroll", redraw);
  new ResizeObserver(redraw).observe(scroller);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
}
