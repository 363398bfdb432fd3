// The list of the longest waits and the missed deadlines.

const MOST_WAITS = 50; // And as many misses.

let waitEntries = [];

/** A search goes through all runs. Otherwise the list is of those on the chart. */
function lanesListed() {
  if (!stack.isOn || view.search.isActive) return view.lanes;
  return view.lanes.filter((lane) => stack.runs.has(lane.run));
}

/** Deadlocked waits, then misses, and then the other waits. */
function worstEntries(among) {
  const numbers = new Set(among.map((lane) => lane.number));
  const missed = lastMisses.filter((row) => numbers.has(misses.lane[row]));
  missed.sort((one, other) => misses.late[other] - misses.late[one]);
  const waits = worstDelays(among, MOST_WAITS);
  return [
    ...waits.filter((wait) => wait.isDeadlocked).map(waitEntry),
    ...missed.slice(0, MOST_WAITS).map(missEntry),
    ...waits.filter((wait) => !wait.isDeadlocked).map(waitEntry),
  ];
}

/** The process that a search has found comes first, however short its waits are. */
function listWaits() {
  const { found } = view.search;
  waitEntries = worstEntries(lanesListed().filter((lane) => lane !== found));
  if (found) waitEntries.unshift(...worstEntries([found]));
  showWaits();
}

/** An entry has the steps that it covers, and the moment at which it is best explained. */
function missEntry(row) {
  const [lane, step, late] = [lanes[misses.lane[row]], misses.step[row], misses.late[row]];
  const what = `missed its deadline of ${formatTime(misses.ownDue[row])} on ${trace.strings[misses.processor[row]]}`;
  const entry = { lane, what, start: step, end: step, time: late, steps: 0, moment: [step] };
  const span = spanAt(lane, step);
  if (span >= 0 && isAtWork(span)) {
    const work = waitAround(span);
    entry.start = spans.start[work.first];
    entry.isUnfinished = isCutShort(lane, entry.start, spans.end[work.last]);
  }
  // The whole piece of work is to blame, with what it waited for before this call.
  const whole = lateWorkAt(lane, step, misses.ownDue[row]);
  if (whole) entry.start = Math.min(entry.start, whole.start);
  if (whole?.due === misses.ownDue[row]) entry.released = whole.since;
  return { ...entry, isAMiss: true, isContended: true };
}

/** The moment in the middle of a stretch that has one period. */
function middleOf({ periods, time }) {
  const [from, to] = periods[0];
  if (!time) return [to - 1];
  const middle = (timeOf(from) + timeOf(to)) / 2;
  return [stepAt(middle), middle];
}

function waitEntry({ lane, state, periods, time, steps, isDeadlocked, isUnfinished }) {
  const parts = periods.map((period) => extentOf([period])).filter((part) => part.time || !time);
  const [start, end] = [parts[0].periods[0][0], parts.at(-1).periods[0][1]];
  let moment = middleOf(parts.sort(longerFirst)[0]);
  if (isDeadlocked) moment = [trace.deadlocks.find(({ step }) => step >= start).step];
  const what = state.code === READY ? "its turn" : state.awaited;
  const isContended = state.wants.length > 0;
  return { lane, what, start, end, time, steps, moment, isContended, isDeadlocked, isUnfinished };
}

/** When an entry starts, by its run's clock. Late work starts at its release, as in its account. */
function startOf({ lane, start, released }) {
  if (timePasses) return released ?? ownTimeOf(start, lane.run);
  return start;
}

const WAIT_ORDERS = {
  process: (one, other) => one.lane.name.localeCompare(other.lane.name, "en", { numeric: true }),
  what: (one, other) => one.what.localeCompare(other.what, "en", { numeric: true }),
  start: (one, other) => startOf(one) - startOf(other) || one.start - other.start,
  run: (one, other) => one.lane.run.number - other.lane.run.number,
  length: longerFirst,
};

let waitOrder = { column: null, sign: 1 }; // At first, as they were listed.

function sortWaits(column) {
  waitOrder = { column, sign: waitOrder.column === column ? -waitOrder.sign : 1 };
  showWaits();
}

const withoutNumber = (lane) => lane.nameInRun.replace(/ #\d+$/, "");

/** The names of the processes that their arguments help to tell apart. */
const ambiguousNames = new Set();
const firstArguments = new Map();
for (const lane of lanes) {
  const name = withoutNumber(lane);
  if (!firstArguments.has(name)) firstArguments.set(name, lane.arguments);
  if (firstArguments.get(name) !== lane.arguments) ambiguousNames.add(name);
}

function lengthOfEntry(entry) {
  if (!entry.isAMiss) return lengthOf(entry);
  if (!entry.time) return "cut off"; // At its deadline.
  return `late by ${lengthOf(entry)}`;
}

function waitRow(entry) {
  const { lane } = entry;
  const name = element("td", "", link({}, lane.name));
  if (ambiguousNames.has(withoutNumber(lane))) name.append(element("span", "arguments faint", lane.arguments));
  const what = element("td", "", entry.what);
  if (entry.isDeadlocked) what.append(" ", element("span", "tag late", "deadlocked"));
  else if (entry.isUnfinished) what.append(" ", element("span", "tag", "not ended"));
  let start = `step ${formatCount(entry.start)}`;
  if (timePasses) start = formatLength(startOf(entry));
  const length = element("td", "number", lengthOfEntry(entry));
  const row = element("tr", "", name, what, element("td", "number", start), length);
  if (hasRuns) name.after(element("td", "", element("span", "name", lane.run.name)));
  if (entry.isAMiss) row.className = "late";
  row.dataset.wait = waitEntries.indexOf(entry);
  return row;
}

/** Why the list is empty. It claims no more than what was looked at. */
function noWaitsText() {
  const listed = lanesListed();
  if (!listed.length) return "No process matches the filter.";
  let text = "No process was kept waiting";
  if (listed.length < lanes.length) text = "None of these processes was kept waiting";
  if (listed.length === 1 && lanes.length > 1) text = `${listed[0].name} was not kept waiting`;
  if (timePasses) text += " for any time";
  if (trace.wholeFrom) text += `, from step ${formatCount(trace.wholeFrom)} on`;
  return `${text}.`;
}

function showWaits() {
  const { column, sign } = waitOrder;
  const entries = [...waitEntries];
  if (column) entries.sort((one, other) => sign * WAIT_ORDERS[column](one, other));
  find(".waits tbody").replaceChildren(...entries.map(waitRow));
  find("[data-sort=run]").parentNode.hidden = !hasRuns;
  find(".no-waits").replaceChildren();
  const { found } = view.search;
  if (!entries.length) find(".no-waits").append(noWaitsText());
  else if (found && waitEntries[0].lane !== found) find(".no-waits").append(`${found.name} has none. Of the others:`);
  for (const button of root.querySelectorAll("[data-sort]")) {
    const isAscending = sign > 0 !== (column === "length");
    button.parentNode.ariaSort = button.dataset.sort !== column ? null : isAscending ? "ascending" : "descending";
  }
}

function frameEntry({ lane, start, end }, leastWidth = 0) {
  frameStretch(axisPosition(start, lane.run), axisPosition(end, lane.run), leastWidth);
}

function goToWait(entry) {
  stackRun(entry.lane.run);
  frameEntry(entry);
  moveCursor(...entry.moment);
  select(entry.lane);
  scrollToLane(entry.lane);
}
