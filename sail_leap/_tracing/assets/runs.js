// Where the runs lie on the chart: in a row, as they happened, or stacked on one clock.
//
// In a row, a position on the axis is a step or a time of the trace. Stacked, it is a run's own time, or a
// count of its own steps. Painters know only the trace's, so a stacked run is painted a stint at a time, shifted.

const MOST_STACKED_AT_FIRST = 6;
const REPLICATION = /\brun (\d+)( #\d+)?$/; // As in "two, run 3".

/** The outermost run often does nothing but start the others. */
function isOnlyAHost(run) {
  return runs.length > 1 && run.number === 0 && run.lanes.length <= 1 && run.startTime === run.endTime;
}

const listedRuns = runs.filter((run) => !isOnlyAHost(run));
const hasRuns = listedRuns.length > 1;

const stack = {
  isOn: false,
  runs: new Set(), // Those that are ticked in the table.
  isUsersChoice: false, // Until it is, the ticks follow the cursor.
};

for (const run of runs) {
  run.steps = 0;
  for (const stint of run.stints) {
    stint.stepOffset = stint.start - run.steps;
    run.steps += stint.end - stint.start;
  }
}

const tickedRuns = () => listedRuns.filter((run) => stack.runs.has(run));

/** The runs that are worth comparing with one: all of a few, or else its replication under each design. */
function peersOf(run) {
  if (listedRuns.length <= MOST_STACKED_AT_FIRST) return listedRuns;
  const replicationOf = (some) => REPLICATION.exec(some.name)?.[1];
  const alike = listedRuns.filter((other) => other !== run && replicationOf(other) === replicationOf(run));
  if (replicationOf(run) && alike.length) return [run, ...alike.slice(0, MOST_STACKED_AT_FIRST - 1)];
  const at = listedRuns.indexOf(run);
  return [run, listedRuns[at + 1] ?? listedRuns[at - 1]];
}

/** The process of a run that has this one's name there, if there is one. */
function counterpartOf(lane, run) {
  run.laneByName ??= new Map(run.lanes.map((each) => [each.nameInRun, each]));
  return run.laneByName.get(lane.nameInRun);
}

/** The first of a run's stints that passes a test which, once true, stays true; else its last. */
function stintWhere(run, test) {
  return run.stints[firstWhere(0, run.stints.length - 1, (at) => test(run.stints[at]))];
}

/** The runs that are current at some time between the step `start` and the step `end`. */
function runsDuring({ start, end }) {
  const first = firstWhere(0, stints.length, (at) => stints[at].end > start);
  const last = firstWhere(first, stints.length, (at) => stints[at].start >= end);
  return stints.slice(first, last).map((stint) => stint.run);
}

/** A position of the trace, less the same position of the stint's run. */
function shiftOf(stint) {
  if (inSteps()) return stint.stepOffset;
  return stint.offset;
}

/** A stint's first and last position, as its run counts them. */
function ownRange(stint) {
  if (!inSteps()) return [Math.max(stint.startTime, timeOf(trace.start) - stint.offset), stint.endTime];
  const first = Math.max(stint.start, trace.start);
  const last = Math.min(stint.end + 1, trace.end);
  return [first - stint.stepOffset, last - stint.stepOffset];
}

const ownStart = (run) => ownRange(run.stints[0])[0];
const ownEnd = (run) => ownRange(run.stints.at(-1))[1];

/** Where a step that concerns a run lies on the axis. */
function axisPosition(step, run) {
  if (!stack.isOn) return positionOf(step);
  if (!inSteps()) return ownTimeOf(step, run);
  const stint = stintWhere(run, (each) => each.end >= step);
  return clamp(step, stint.start, stint.end) - stint.stepOffset;
}

/** The step and the trace's time at which a run was at a position of its own, or came nearest to it. */
function momentIn(run, position) {
  const stint = stintWhere(run, (each) => ownRange(each)[1] > position);
  const own = clamp(position, ...ownRange(stint));
  const within = (step) => clamp(step, stint.start + 1, Math.min(stint.end, trace.end - 1));
  if (inSteps()) return [within(Math.floor(own) + stint.stepOffset)];
  // The trace's clock would not do: there, a run's last instant is also the next run's first.
  const following = run.clock.step[lastUpTo(run.clock.time, own) + 1] ?? trace.end;
  const step = within(following - 1);
  return [step, timeOf(step) + Math.max(own - ownTimeOf(step, run), 0)];
}

/** The cursor's step or, in another run of the stack, the step that lies under the cursor. */
function stepAtCursor(run) {
  if (!run || run === runAt(view.step)) return view.step;
  return momentIn(run, cursorPosition())[0];
}

/** Makes sure that a run which the user goes to is on the chart. */
function stackRun(run) {
  if (!hasRuns || stack.runs.has(run) || isOnlyAHost(run)) return;
  if (!stack.isUsersChoice) stack.runs = new Set(peersOf(run));
  else if (stack.isOn) stack.runs.add(run);
  if (stack.isOn) restack();
}

function restack() {
  chooseRows();
  setRange(view.from, view.to - view.from);
  listWaits();
  find(".difference").replaceChildren();
  invalidate({ panels: true });
}

function setStacked(isOn) {
  if (!hasRuns || isOn === stack.isOn) return;
  if (isOn && !stack.runs.size) stack.runs = new Set(peersOf(listedRuns[0]));
  stack.isOn = isOn;
  if (isOn) keepCursorInStack();
  restack();
  fit();
  scroller.scrollTop = 0;
}

/** From a run that is not ticked, the cursor and the selection go to the same place in the first that is. */
function keepCursorInStack() {
  if (stack.runs.has(runAt(view.step))) return;
  const [run] = tickedRuns();
  moveCursor(...momentIn(run, cursorPosition()));
  if (view.selected) select(counterpartOf(view.selected, run) ?? null);
}

/** The user has changed a run's tick. */
function setTicked(run, isTicked) {
  stack.isUsersChoice = true;
  if (isTicked) stack.runs.add(run);
  else stack.runs.delete(run);
  if (stack.isOn && stack.runs.size) {
    keepCursorInStack();
    restack();
  } else {
    setStacked(stack.runs.size > 0);
  }
}

function goToRun(run) {
  select(null);
  moveCursor(...momentIn(run, ownStart(run)));
  if (stack.isOn) {
    layOut();
    scroller.scrollTop = layout.rows.find((row) => row.run === run)?.top ?? 0;
    return;
  }
  const from = positionOf(run.stints[0].start);
  const width = positionOf(run.stints.at(-1).end) - from;
  if (width) setRange(from - width * MARGIN, width * (1 + 2 * MARGIN));
  if (run.lanes.length) scrollToLane(run.lanes.at(-1));
}
