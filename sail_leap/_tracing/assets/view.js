// What the user is looking at: the axis and its visible range, the cursor, the selection and the filter.

const FEWEST_STEPS_SHOWN = 6;
const DEEPEST_TIME_ZOOM = 1e-9;
const ROOM_AROUND = 3; // Going to a wait or a process zooms to so many times its length.
const PLAIN_SHARE = 1 / 30; // What takes more of the chart's width than this needs no zoom.
const MARGIN = 1 / 60; // Turns take no virtual time, so those at either end need a margin to be seen.

const view = {
  axis: timePasses ? "time" : "steps",
  from: 0,
  to: 1,
  step: trace.start,
  time: timeOf(trace.start), // Between two steps, this may be later than the step's own time.
  selected: null, // A lane. Without one, the page explains the process of the record at the cursor.
  search: null, // What the process filter asks for.
  lanes: [], // Those that pass the filter.
  isShown: new Uint8Array(lanes.length), // The same, by lane number.
  matches: [], // The records that pass the filter.
  matchesOf: new Map(), // The same, by lane number.
  isMatch: () => true, // By step.
};

const stale = { chart: false, panels: false };
let frameRequested = false;

/** Whatever is called in between, the page is drawn once a frame. */
function invalidate(parts) {
  Object.assign(stale, parts);
  if (frameRequested) return;
  frameRequested = true;
  requestAnimationFrame(() => {
    try {
      if (stale.panels) showPanels(); // First, since it may pin lanes.
      if (stale.chart) drawChart();
    } finally {
      frameRequested = stale.chart = stale.panels = false;
    }
    showCursor();
  });
}

const inSteps = () => view.axis === "steps";
const positionOf = (step) => (inSteps() ? step : timeOf(step));
const positionOfTime = (time) => (inSteps() ? stepAt(time) + 1 : time);
const isInView = ({ start, end, run }) => axisPosition(start, run) <= view.to && axisPosition(end, run) >= view.from;
const spanEdges = () => (inSteps() ? [spans.start, spans.end] : [spans.startTime, spans.endTime]);

/** What the clock of the cursor's run reads at the cursor. */
function cursorTime() {
  if (view.time === timeOf(view.step)) return ownTimeOf(view.step);
  return view.time - stintAt(view.step).offset;
}

function cursorPosition() {
  if (inSteps()) return axisPosition(view.step, runAt(view.step)) + 0.5;
  if (stack.isOn) return cursorTime();
  return view.time;
}

function wholeRange() {
  let first = positionOf(trace.start);
  let last = positionOf(trace.end);
  if (stack.isOn) {
    first = Math.min(...tickedRuns().map(ownStart));
    last = Math.max(...tickedRuns().map(ownEnd));
  }
  if (inSteps()) return [first, Math.max(last, first + FEWEST_STEPS_SHOWN)];
  const margin = (last - first) * MARGIN || Math.max(1, last * DEEPEST_TIME_ZOOM);
  return [first - margin, last + margin];
}

function allowedWidth(width) {
  const [first, last] = wholeRange();
  return clamp(width, inSteps() ? FEWEST_STEPS_SHOWN : Math.abs(last) * DEEPEST_TIME_ZOOM, last - first);
}

function setRange(from, width) {
  const [first, last] = wholeRange();
  width = allowedWidth(width);
  view.from = clamp(from, first, last - width);
  view.to = view.from + width;
  if ([...folds.values()].some((fold) => fold.isOpen)) relayOut();
  invalidate({ chart: true });
}

const fit = () => setRange(-Infinity, Infinity);
const pan = (screens) => setRange(view.from + screens * (view.to - view.from), view.to - view.from);
const isVisible = (position) => position >= view.from && position <= view.to;

function zoom(factor, anchor = isVisible(cursorPosition()) ? cursorPosition() : (view.from + view.to) / 2) {
  const width = allowedWidth((view.to - view.from) / factor);
  setRange(anchor - ((anchor - view.from) / (view.to - view.from)) * width, width);
}

/** Unless the stretch between two positions is plain to see already, this zooms to it. */
function frameStretch(from, to, leastWidth) {
  const isPlain = isVisible(from) && isVisible(to) && to - from > (view.to - view.from) * PLAIN_SHARE;
  if (isPlain || (from === to && !leastWidth)) return;
  const width = allowedWidth(Math.max(ROOM_AROUND * (to - from), leastWidth));
  setRange((from + to - width) / 2, width);
}

function setAxis(axis) {
  if (axis !== "steps" && axis !== "time") throw new RangeError(`The axis is "steps" or "time", not ${axis}.`);
  const [first, last] = wholeRange();
  const share = (view.to - view.from) / (last - first);
  view.axis = axis;
  const width = allowedWidth(Infinity) * share;
  setRange(cursorPosition() - width / 2, width);
}

function setCursor(step, time) {
  step = clamp(step, trace.start, trace.end - 1);
  const mayChangePanels = step !== view.step || lateWorkOf.size > 0; // A deadline may pass between two steps.
  invalidate(mayChangePanels ? { panels: true } : {});
  if (step !== view.step && tracks.length) invalidate({ chart: true }); // Each shows its value at the cursor.
  view.step = step;
  view.time = clamp(time ?? timeOf(step), timeOf(trace.start), timeOf(trace.end));
  stackRun(runAt(step));
  if (stack.isOn) invalidate({ chart: true }); // The other runs' tracks may have moved on.
  const [position, width] = [cursorPosition(), view.to - view.from];
  if (!isVisible(position)) setRange(position - width * (position > view.to ? 0.2 : 0.8), width);
}

const cursorCallbacks = [];

/** As setCursor, for a move that the user made. */
function moveCursor(step, time) {
  setCursor(step, time);
  for (const callback of cursorCallbacks) callback(view.time);
}

/** In a stack, the cursor goes to the same place in the process's run. */
function select(lane) {
  if (stack.isOn && lane && lane.run !== runAt(view.step)) moveCursor(...momentIn(lane.run, cursorPosition()));
  view.selected = lane;
  pin(lane ? [lane] : []);
  relayOut();
  invalidate({ panels: true });
}

/** The index, among these records, of the last one at or before the cursor. */
const indexAtCursor = (among) => firstWhere(0, among.length, (at) => records.step[among[at]] > view.step) - 1;

/** The nearest of these records after the cursor (direction 1) or before it (-1), if there is one. */
function neighbour(among, direction) {
  const at = indexAtCursor(among);
  return among[direction > 0 || records.step[among[at]] === view.step ? at + direction : at];
}

function setFilter({ process, kind, text }) {
  const has = (whole, part) => whole.toLowerCase().includes(part);
  view.search = search(process);
  view.lanes = lanes.filter(view.search.isWanted);
  view.isShown.fill(0);
  for (const lane of view.lanes) view.isShown[lane.number] = 1;
  if (view.selected && !view.isShown[view.selected.number]) select(null);
  chooseRows();

  const wanted = text.trim().toLowerCase();
  const inText = trace.strings.map((string) => !wanted || has(string, wanted));
  const inPlace = trace.places.map((place) => has(placeName(place), wanted));
  const steps = new Set();
  view.matches = [];
  view.matchesOf.clear();
  records.lane.forEach((lane, record) => {
    if (kind && kindOf(record) !== kind) return;
    if (!inText[records.text[record]] && !inPlace[records.place[record]]) return;
    if (kind || wanted) steps.add(records.step[record]);
    if (!view.isShown[lane]) return;
    view.matches.push(record);
    addTo(view.matchesOf, lane, record);
  });
  view.isMatch = kind || wanted ? (step) => steps.has(step) : () => true;
  invalidate({ chart: true, panels: true });
}
