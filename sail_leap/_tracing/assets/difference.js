// Where the stacked runs first differ: the earliest stretch of the axis in which a process does one thing in the
// first run and another thing in some other. On the time axis, turns that take no time do not count.

const ROUNDING = 1e-9; // Times that differ by a smaller share are the same.
const ABSENT = "not there";

/** What a process does from each position of its run on. The last entry for a position is the one that lasts. */
function courseOf(lane) {
  const course = { positions: [-Infinity], doings: [ABSENT] };
  if (!lane) return course;
  for (let span = lane.first; span < lane.last; span++) {
    course.positions.push(axisPosition(spans.start[span], lane.run));
    course.doings.push(doing(stateOf(span)));
  }
  if (lane.end < trace.end) {
    course.positions.push(axisPosition(lane.end, lane.run));
    course.doings.push(ABSENT);
  }
  return course;
}

/** The first stretch between two positions in which two courses differ; undefined if there is none. */
function firstParting(courses, from, to) {
  const inside = courses.flatMap(({ positions }) => positions).filter((each) => from < each && each < to);
  const edges = [from, ...inside.sort((one, other) => one - other), to];
  for (let at = 0; at + 1 < edges.length; at++) {
    const position = edges[at];
    if (edges[at + 1] - position <= Math.abs(position) * ROUNDING) continue;
    const doings = courses.map((course) => course.doings[lastUpTo(course.positions, position)]);
    // A process that is joined has another number in each run.
    const [one, other] = doings.map((words) => words.replace(/ #\d+/g, ""));
    if (one !== other) return { position, end: edges[at + 1], doings };
  }
  return undefined;
}

/** The position from which the limit has taken nothing of a run. */
function wholeStart(run) {
  if (run.start >= trace.wholeFrom) return ownStart(run);
  return Math.max(ownStart(run), axisPosition(trace.wholeFrom, run));
}

/** For each process that is not alike in two runs while both last, where it first differs. */
function differencesBetween(one, other) {
  const from = Math.max(wholeStart(one), wholeStart(other));
  const to = Math.min(ownEnd(one), ownEnd(other));
  const newcomers = other.lanes.filter((lane) => !counterpartOf(lane, one));
  return [...one.lanes, ...newcomers].flatMap((lane) => {
    const courses = [one, other].map((run) => courseOf(counterpartOf(lane, run)));
    const parting = firstParting(courses, from, to);
    if (!parting) return [];
    return [{ ...parting, lane, one, other }];
  });
}

function formatPosition(position) {
  if (inSteps()) return `step ${formatCount(position)} of the runs`;
  return `time ${formatTime(position)}`;
}

function describeSameness(compared) {
  const words = ["Every process does the same in these runs"];
  const ends = compared.map(ownEnd);
  if (new Set(ends).size > 1) words.push(", for as long as they last");
  words.push(".");
  if (!inSteps()) words.push(" To compare the order of their turns too, choose Steps.");
  return words;
}

function goToFirstDifference() {
  setStacked(true);
  const compared = tickedRuns();
  const [first, ...others] = compared;
  const note = find(".difference");
  if (!others.length) {
    note.replaceChildren("Tick two runs or more to compare them.");
    return;
  }
  const differences = others.flatMap((other) => differencesBetween(first, other));
  const [earliest] = differences.sort((one, other) => one.position - other.position);
  if (earliest) showDifference(earliest);
  else note.replaceChildren(...describeSameness(compared));
  if (compared.some((run) => run.start < trace.wholeFrom)) note.append(" The limit dropped what came earlier.");
}

function showDifference({ position, end, doings, lane, one, other }) {
  const life = axisPosition(lane.end, lane.run) - axisPosition(lane.start, lane.run);
  frameStretch(position, end, Math.min(ROOM_AROUND * life, (end - position) / PLAIN_SHARE));
  moveCursor(...momentIn(lane.run, position));
  select(lane);
  scrollToLane(lane);
  find(".difference").replaceChildren(
    `At ${formatPosition(position)}, `,
    laneLink(lane),
    ` is ${doings[0]} in `,
    element("b", "", one.name),
    `, but ${doings[1]} in `,
    element("b", "", other.name),
    ".",
  );
}
