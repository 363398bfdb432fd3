// A Gantt lane for each core of a processor, and the marks of deadlines.

const WORK_COLOURS = Array.from({ length: 8 }, (_, number) => `work-${number}`);
const WORK_HEIGHT = 18;
const NARROWEST_MARKED_WORK = 6;
const NARROWEST_NAMED_WORK = 16;
const DIAMOND = 4.5;

/** By a process's name in its run, so that it keeps its colour from run to run. */
const workColours = new Map();
for (const { nameInRun } of lanes) {
  if (!workColours.has(nameInRun)) workColours.set(nameInRun, WORK_COLOURS[workColours.size % WORK_COLOURS.length]);
}

const cores = trace.things.flatMap(({ name, isACore }, thing) => {
  if (!isACore) return [];
  const rows = holdingsOf.get(thing) ?? [];
  // One that was never used is given the time of its neighbours, so that it does not take a row each run.
  const used = rows.length ? rows : usesOfProcessor(thing);
  if (!used.length) return [];
  const { run } = lanes[holdings.lane[used[0]]];
  return [{ name, thing, rows, run, start: holdings.start[used[0]], end: holdings.end[used.at(-1)] }];
});
cores.sort((one, other) => one.name.localeCompare(other.name, "en", { numeric: true }));

function usesOfProcessor(thing) {
  const siblings = trace.states.find(({ wants }) => wants.includes(thing))?.wants;
  return siblings?.map((each) => holdingsOf.get(each)).find(Boolean) ?? [];
}

/** Each deadline and each miss, by its process and by the core that its work had last. */
const marksOfLane = new Map();
const marksOfCore = new Map();

function addMark(lane, due, lastStep, missedAt) {
  const mark = { due, missedAt, run: lanes[lane].run };
  const had = coresHadBy.get(lane) ?? [];
  const row = had[firstWhere(0, had.length, (at) => holdings.start[had[at]] > lastStep) - 1];
  addTo(marksOfLane, lane, mark);
  if (row !== undefined) addTo(marksOfCore, holdings.thing[row], mark);
}

deadlines.lane.forEach((lane, row) => {
  const span = spanAt(lanes[lane], deadlines.step[row]);
  const isReached = deadlines.due[row] <= timeOf(trace.end);
  if (span >= 0 && isReached) addMark(lane, deadlines.due[row], spans.end[waitAround(span).last], null);
});
misses.step.forEach((step, row) => addMark(misses.lane[row], misses.due[row], step, step));

function coreRow(namesakes) {
  const rows = namesakes.flatMap((core) => core.rows);
  const rowAt = (step) => rows.find((row) => holdings.start[row] <= step && step < holdings.end[row]);
  return {
    name: namesakes[0].name,
    namesakes,
    runs: new Set(namesakes.map((core) => core.run)),
    height: ROW,
    changes: rows.length,
    laneAt: (step) => lanes[holdings.lane[rowAt(step)]],
    paint(frame, middle) {
      paintWork(frame, rows, middle);
      for (const { thing } of namesakes) paintMarks(frame, marksOfCore.get(thing), middle);
    },
  };
}

const coreRows = packNamesakes(cores).map(coreRow);

function paintWork(frame, rows, middle) {
  const { pen, colours } = frame;
  const top = middle - WORK_HEIGHT / 2;
  let at = firstWhere(0, rows.length, (each) => positionOf(holdings.end[rows[each]]) >= frame.from);
  for (let painted = 0; at < rows.length && positionOf(holdings.start[rows[at]]) <= frame.to; at++) {
    const row = rows[at];
    const [x, width] = frame.bar(holdings.start[row], holdings.end[row]);
    if (!width || x + width <= painted) continue;
    painted = Math.ceil(x + width);
    const lane = lanes[holdings.lane[row]];
    const isWide = width >= NARROWEST_MARKED_WORK;
    fill(frame, workColours.get(lane.nameInRun), x, top, isWide ? width - 1 : Math.max(width, 1), WORK_HEIGHT);
    pen.fillStyle = colours["on-work"];
    const name = width > NARROWEST_NAMED_WORK ? shortened(pen, lane.name, width - 6) : "";
    if (name !== "\u2026") pen.fillText(name, x + 3, middle);
    if (isWide && holdings.isPreempted[row] && frame.has(positionOf(holdings.end[row]))) {
      const end = x + width - 1;
      paintShape(frame, "ink", [end - 6, top], [end, top], [end, top + 7]);
    }
  }
}

/** A diamond at each deadline. That of a miss is red, with a line to the end of the work. */
function paintMarks(frame, marks = [], middle) {
  const y = middle + 10;
  const taken = new Set();
  for (const { due, missedAt, run } of marks) {
    if (frame.run && frame.run !== run) continue;
    const [position, colour] = [positionOfTime(due), missedAt === null ? "faint" : "alarm"];
    const x = Math.round(frame.x(position));
    if (missedAt !== null && position <= frame.to && positionOf(missedAt) >= frame.from) {
      const start = Math.max(x, frame.left);
      fill(frame, colour, start, y - 1, Math.min(frame.x(positionOf(missedAt)), frame.right) - start, 3);
    }
    if (!frame.has(position) || taken.has(colour + x)) continue;
    taken.add(colour + x);
    paintShape(frame, colour, [x - DIAMOND, y], [x, y - DIAMOND], [x + DIAMOND, y], [x, y + DIAMOND]);
  }
}

function paintShape({ pen, colours }, colour, ...corners) {
  pen.fillStyle = colours[colour];
  pen.beginPath();
  for (const corner of corners) pen.lineTo(...corner);
  pen.fill();
}
