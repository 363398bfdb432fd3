// What the user is looking at: the axis and its visible range, the cursor, the selection and the filter.

const FEWEST_STEPS_SHOWN = 6;
const DEEPEST_TIME_ZOOM = 1e-9;

const view = {
  axis: timePasses ? "time" : "steps",
  from: 0,
  to: 1,
  step: trace.start,
  time: timeOf(trace.start), // Between two steps, this may be later than the step's own time.
  selected: null, // A lane. Without one, the page explains the process of the record at the cursor.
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
const cursorPosition = () => (inSteps() ? view.step + 0.5 : view.time);
const positionOf = (step) => (inSteps() ? step : timeOf(step));
const positionOfTime = (time) => (inSteps() ? stepAt(time) + 1 : time);
const isInView = (start, end) => positionOf(start) <= view.to && positionOf(end) >= view.from;
const spanEdges = () => (inSteps() ? [spans.start, spans.end] : [spans.startTime, spans.endTime]);

function wholeRange() {
  if (inSteps()) return [trace.start, Math.max(trace.end, trace.start + FEWEST_STEPS_SHOWN)];
  const [first, last] = [timeOf(trace.start), timeOf(trace.end)];
  // Turns take no virtual time, so those at either end need a margin to be seen.
  const margin = (last - first) / 60 || Math.max(1, last * DEEPEST_TIME_ZOOM);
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
  invalidate(step === view.step ? {} : { panels: true });
  if (step !== view.step && tracks.length) invalidate({ chart: true }); // Each shows its value at the cursor.
  view.step = step;
  view.time = clamp(time ?? timeOf(step), timeOf(trace.start), timeOf(trace.end));
  const [position, width] = [cursorPosition(), view.to - view.from];
  if (!isVisible(position)) setRange(position - width * (position > view.to ? 0.2 : 0.8), width);
}

const cursorCallbacks = [];

/** As setCursor, for a move that the user made. */
function moveCursor(step, time) {
  setCursor(step, time);
  for (const callback of cursorCallbacks) callback(view.time);
}

function select(lane) {
  view.selected = lane;
  pin(lane ? [lane] : []);
  invalidate({ chart: true, panels: true });
}

/** The index, among these records, of the last one at or before the cursor. */
const indexAtCursor = (among) => firstWhere(0, among.length, (at) => records.step[among[at]] > view.step) - 1;

/** The nearest of these records after the cursor (direction 1) or before it (-1), if there is one. */
function neighbour(among, direction) {
  const at = indexAtCursor(among);
  return among[direction > 0 || records.step[among[at]] === view.step ? at + direction : at];
}

function setFilter({ process, kind, text }) {
  const names = process.toLowerCase().split(",").map((name) => name.trim()).filter(Boolean);
  const has = (whole, part) => whole.toLowerCase().includes(part);
  const isWanted = ({ name }) => !names.length || names.some((part) => has(name, part));
  view.lanes = lanes.filter(isWanted);
  view.isShown.fill(0);
  for (const lane of view.lanes) view.isShown[lane.number] = 1;
  chooseRows(isWanted);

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
