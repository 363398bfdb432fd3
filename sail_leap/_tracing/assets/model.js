// The trace, and what can be asked of it. Its tables are stored by column: see page_data.py.

const trace = JSON.parse(document.getElementById("sail-timeline-data").textContent);
const { records, spans, arrows, clock, holdings } = trace;
const STATE_NAMES = ["running", "ready", "waiting", "suspended"];
const [RUNNING, READY, WAITING, SUSPENDED] = STATE_NAMES.keys();

const timeOf = (step) => clock.time[Math.max(lastUpTo(clock.step, step), 0)];
const stateOf = (span) => trace.states[spans.state[span]];
const kindOf = (record) => trace.kinds[records.kind[record]];
const textOf = (record) => trace.strings[records.text[record]];
const placeName = (place) => (place ? `${place.file}:${place.line}` : "");

records.time = Float64Array.from(records.step, timeOf);
arrows.time = Float64Array.from(arrows.step, timeOf);
spans.startTime = Float64Array.from(spans.start, timeOf);
spans.endTime = Float64Array.from(spans.end, timeOf);
spans.code = Uint8Array.from(spans.state, (state) => trace.states[state].code);

/** A lane's spans are the rows from `first` up to `last`, which is not included. */
const lanes = trace.lanes.map(([name, turns, stepsReady, longestReady], number) => ({
  number,
  name,
  turns,
  stepsReady,
  longestReady,
  first: lastUpTo(spans.lane, number - 1) + 1,
  last: lastUpTo(spans.lane, number) + 1,
}));

/** For each event type, its rows in the table of notice queues. */
const noticeHistories = new Map();
trace.queues.event.forEach((event, row) => addTo(noticeHistories, event, row));

/** For each event type's name, the records that caused it, and those that got one of its notices. */
const causesOf = new Map();
const receiptsOf = new Map();
trace.eventUses.record.forEach((record, row) =>
  addTo(kindOf(record) === "cause" ? causesOf : receiptsOf, trace.events[trace.eventUses.event[row]], record),
);

/** For each thing that can be held, its rows in the table of holdings. */
const holdingsOf = new Map();
holdings.thing.forEach((thing, row) => addTo(holdingsOf, thing, row));

const holdersAt = (thing, step) =>
  (holdingsOf.get(thing) ?? [])
    .filter((row) => holdings.start[row] <= step && step < holdings.end[row])
    .map((row) => lanes[holdings.lane[row]]);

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
  const queued = present.filter((span) => spans.code[span] === READY || stateOf(span).events.length);
  const ready = new Map();
  const waiters = new Map();
  for (const span of queued.sort((one, other) => spans.rank[one] - spans.rank[other])) {
    const lane = lanes[spans.lane[span]];
    if (spans.code[span] === READY) addTo(ready, spans.priority[span], lane);
    for (const event of stateOf(span).events) addTo(waiters, event, lane);
  }
  return {
    running: present.find((span) => spans.code[span] === RUNNING) ?? -1,
    ready: new Map([...ready].sort(([one], [other]) => one - other)),
    waiters,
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
