// The trace, and what can be asked of it. page_data.py writes its tables.

const trace = data;
const { records, spans, arrows, clock, holdings, candidacies, deadlines, misses, readings } = trace;
const STATE_NAMES = ["running", "ready", "waiting", "suspended", "working", "queueing"];
const [RUNNING, READY, WAITING, SUSPENDED, WORKING, QUEUEING] = STATE_NAMES.keys();
const timePasses = clock.time.length > 1;

// Spans arrive in the order they ended, and are wanted lane by lane.
const spanOrder = [...spans.lane.keys()].sort((one, other) => spans.lane[one] - spans.lane[other]);
for (const [heading, column] of Object.entries(spans)) spans[heading] = spanOrder.map((row) => column[row]);

const timeOf = (step) => clock.time[Math.max(lastUpTo(clock.step, step), 0)];
const stateOf = (span) => trace.states[spans.state[span]];
const kindOf = (record) => trace.kinds[records.kind[record]];
const textOf = (record) => trace.strings[records.text[record]];
const placeName = (place) => (place ? `${place.file}:${place.line}` : "");

readings.time = readings.time.map((time, row) => time ?? timeOf(readings.step[row]));
records.time = Float64Array.from(records.step, timeOf);
arrows.time = Float64Array.from(arrows.step, timeOf);
spans.startTime = Float64Array.from(spans.start, timeOf);
spans.endTime = Float64Array.from(spans.end, timeOf);
spans.code = Uint8Array.from(spans.state, (state) => trace.states[state].code);

// Runs. timeOf() gives the trace's time, which places things on the chart and never goes back. A time that the
// user reads is that of a run's own clock.

/**
 * One for each scheduler. It was first current just after the step `start`, and last at the step `end`.
 * `startTime` and `endTime` are its own. Others may have been current in between: `stints` are its own stretches.
 */
const runs = trace.runs.map((run, number) => ({ ...run, number, lanes: [], stints: [], clock: { step: [], time: [] } }));

/** A stint has the steps after `start`, up to and with `end`. Its run's time plus `offset` is the trace's. */
const stints = trace.stints.run.map((run, row) => ({
  run: runs[run],
  start: trace.stints.step[row],
  end: trace.stints.step[row + 1] ?? trace.end,
  startTime: trace.stints.startTime[row],
  endTime: trace.stints.endTime[row],
  offset: trace.stints.offset[row],
}));
for (const stint of stints) stint.run.stints.push(stint);
for (const run of runs) run.periods = run.stints.map(({ start, end }) => [start, end]).filter(([start, end]) => start < end);

trace.ownClocks.run.forEach((run, row) => {
  runs[run].clock.step.push(trace.ownClocks.step[row]);
  runs[run].clock.time.push(trace.ownClocks.time[row]);
});
if (!trace.ownClocks.run.length) runs[0].clock = clock;

const stintAt = (step) => stints[Math.max(firstWhere(0, stints.length, (at) => stints[at].start >= step) - 1, 0)];
const runAt = (step) => stintAt(step).run;

/** What a run's clock read at a step. By default, the run that the step belongs to. */
function ownTimeOf(step, run = runAt(step)) {
  return run.clock.time[Math.max(lastUpTo(run.clock.step, step), 0)];
}

/** The trace's time at which a run's clock first read so; Infinity if it never did. */
function traceTimeOf(run, ownTime) {
  const stint = run.stints[firstWhere(0, run.stints.length, (at) => run.stints[at].endTime >= ownTime)];
  if (!stint) return Infinity;
  return stint.offset + Math.max(ownTime, run.startTime);
}

/**
 * A lane's spans are the rows from `first` up to `last`, which is not included. `start` and `end` are steps.
 * `name` is unique in the trace, and `nameInRun` in its run. `arguments` is a short text, perhaps empty.
 */
const lanes = trace.lanes.map((cells, number) => {
  const [name, nameInRun, functionName, argumentsText, run, turns, stepsReady, longestReady] = cells;
  const lane = { number, name, run: runs[run], turns, stepsReady, longestReady };
  lane.nameInRun = trace.strings[nameInRun];
  lane.function = trace.strings[functionName];
  lane.arguments = trace.strings[argumentsText];
  lane.first = lastUpTo(spans.lane, number - 1) + 1;
  lane.last = lastUpTo(spans.lane, number) + 1;
  lane.start = lane.end = trace.start;
  if (lane.first < lane.last) {
    lane.start = spans.start[lane.first];
    lane.end = spans.end[lane.last - 1];
  }
  lane.run.lanes.push(lane);
  return lane;
});

// `ownDue` is a deadline as the program gave it, and `due` is where that lies on the chart.
for (const table of [deadlines, misses]) {
  table.due = table.ownDue.map((ownDue, row) => traceTimeOf(lanes[table.lane[row]].run, ownDue));
}

/** For each event type, its rows in the table of notice queues. */
const noticeHistories = new Map();
trace.queues.event.forEach((event, row) => addTo(noticeHistories, event, row));

/** For each event type's name, the records that caused it, and those that got one of its notices. */
const causesOf = new Map();
const receiptsOf = new Map();
trace.eventUses.record.forEach((record, row) =>
  addTo(kindOf(record) === "cause" ? causesOf : receiptsOf, trace.events[trace.eventUses.event[row]], record),
);

/** Rows of the table of holdings: by thing, and by lane number for cores and for all other things. */
const holdingsOf = new Map();
const coresHadBy = new Map();
const heldBy = new Map();
holdings.thing.forEach((thing, row) => {
  addTo(holdingsOf, thing, row);
  addTo(trace.things[thing].isACore ? coresHadBy : heldBy, holdings.lane[row], row);
});

/** A claim's `wants` stand for its takes. For each, the rows that say when a triple was a candidate. */
const candidaciesOf = new Map();
candidacies.want.forEach((want, row) => addTo(candidaciesOf, want, row));

/** For a state's `need`, the periods in which the resource's capacity would not meet it. */
const shortagesOf = new Map();
trace.shortages.need.forEach((need, row) => {
  addTo(shortagesOf, need, [trace.shortages.start[row], trace.shortages.end[row]]);
});

/** A row of `misses` for each deadline that a process missed: the last, if several calls of work() did. */
const lastMisses = [...new Map(Array.from(misses.lane, (lane, row) => [`${lane} ${misses.ownDue[row]}`, row])).values()];

/** For each lane, its work that missed a deadline, in the order it ends. late_work.py defines that. */
const lateWorkOf = new Map();
trace.lateWork.lane.forEach((number, row) => {
  const work = Object.fromEntries(Object.entries(trace.lateWork).map(([heading, column]) => [heading, column[row]]));
  addTo(lateWorkOf, lanes[number], { ...work, lane: lanes[number] });
});

const inForce = (rows, step) => (rows ?? []).filter((row) => holdings.start[row] <= step && step < holdings.end[row]);
const holdersAt = (thing, step) => inForce(holdingsOf.get(thing), step).map((row) => lanes[holdings.lane[row]]);
const namesHeld = (lane, step) =>
  inForce(heldBy.get(lane.number), step).map((row) => trace.things[holdings.thing[row]].name);

/** The last step that had happened by that time. */
function stepAt(time) {
  const following = clock.step[Math.max(lastUpTo(clock.time, time), 0) + 1] ?? trace.end;
  return clamp(following - 1, trace.start, trace.end - 1);
}

/** The span that a lane is in just after a step; -1 if the process does not exist then. */
function spanAt(lane, step) {
  const span = firstWhere(lane.first, lane.last, (at) => spans.end[at] > step);
  return span < lane.last && spans.start[span] <= step ? span : -1;
}

/** The record of a step; -1 if it was not kept. */
function recordAt(step) {
  const record = lastUpTo(records.step, step);
  return records.step[record] === step ? record : -1;
}

/** Who runs just after a step, and every queue, each from its head to its tail. */
function queuesAt(step) {
  const present = lanes.map((lane) => spanAt(lane, step)).filter((span) => span >= 0);
  const queued = present.filter((span) => [READY, QUEUEING].includes(spans.code[span]) || stateOf(span).events.length);
  const ready = new Map();
  const waiters = new Map();
  const queueing = new Map();
  for (const span of queued.sort((one, other) => spans.rank[one] - spans.rank[other])) {
    const lane = lanes[spans.lane[span]];
    if (spans.code[span] === READY) addTo(ready, spans.priority[span], lane);
    if (spans.code[span] === QUEUEING) addTo(queueing, stateOf(span).awaited, lane);
    for (const event of stateOf(span).events) addTo(waiters, event, lane);
  }
  return {
    running: present.find((span) => spans.code[span] === RUNNING) ?? -1,
    ready: new Map([...ready].sort(([one], [other]) => one - other)),
    waiters,
    queueing,
    notices: noticesAt(step),
  };
}

function noticesAt(step) {
  const { queues } = trace;
  const found = [];
  for (const [event, rows] of noticeHistories) {
    const row = rows[firstWhere(0, rows.length, (at) => queues.step[rows[at]] > step) - 1];
    if (queues.length[row]) {
      found.push({ event: trace.events[event], length: queues.length[row], head: trace.strings[queues.head[row]] });
    }
  }
  return found;
}
