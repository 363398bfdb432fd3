// The list of the longest waits and the missed deadlines.

const MOST_WAITS = 50; // And as many misses.
const ROOM_AROUND = 3; // Going to a wait zooms to so many times its length.

const worstMisses = [...misses.step.keys()].sort((one, other) => misses.late[other] - misses.late[one]);
const waitEntries = [...worstMisses.slice(0, MOST_WAITS).map(missEntry), ...longestWaits(MOST_WAITS).map(waitEntry)];

/** An entry has the steps that it covers, and the moment at which it is best explained. */
function missEntry(row) {
  const [lane, step, late] = [lanes[misses.lane[row]], misses.step[row], misses.late[row]];
  const span = spanAt(lane, step);
  const start = span >= 0 && isAtWork(span) ? spans.start[waitAround(span).first] : step;
  const what = `missed a deadline on ${trace.strings[misses.processor[row]]}`;
  return { lane, what, start, end: step, time: late, steps: 0, moment: [step], isAMiss: true, isContended: true };
}

function waitEntry({ lane, state, periods, time, steps }) {
  const parts = periods.map((period) => extentOf([period])).filter((part) => part.time || !time);
  const [start, end] = [parts[0].periods[0][0], parts.at(-1).periods[0][1]];
  const [from, to] = parts.sort(longerFirst)[0].periods[0];
  const middle = (timeOf(from) + timeOf(to)) / 2;
  const moment = time ? [stepAt(middle), middle] : [to - 1];
  const what = state.code === READY ? "its turn" : state.awaited;
  return { lane, what, start, end, time, steps, moment, isContended: state.wants.length > 0 };
}

const WAIT_ORDERS = {
  process: (one, other) => one.lane.name.localeCompare(other.lane.name, "en", { numeric: true }),
  what: (one, other) => one.what.localeCompare(other.what, "en", { numeric: true }),
  start: (one, other) => one.start - other.start,
  length: longerFirst,
};

let waitOrder = { column: null, sign: 1 }; // At first the misses, and then the waits.

function sortWaits(column) {
  waitOrder = { column, sign: waitOrder.column === column ? -waitOrder.sign : 1 };
  showWaits();
}

function showWaits() {
  const { column, sign } = waitOrder;
  const entries = waitEntries.filter(({ lane }) => view.isShown[lane.number]);
  if (column) entries.sort((one, other) => sign * WAIT_ORDERS[column](one, other));
  const rows = entries.map((entry) => {
    const start = timePasses ? formatLength(timeOf(entry.start)) : `step ${formatCount(entry.start)}`;
    const name = link({}, entry.lane.name);
    const cells = [name, entry.what, start, `${entry.isAMiss ? "late by " : ""}${lengthOf(entry)}`];
    const row = element("tr", entry.isAMiss ? "late" : "", ...cells.map((cell) => element("td", "", cell)));
    row.dataset.wait = waitEntries.indexOf(entry);
    row.title = `${entry.lane.name}: ${entry.what}`;
    return row;
  });
  find(".waits tbody").replaceChildren(...rows);
  find(".no-waits").hidden = rows.length > 0;
  for (const button of root.querySelectorAll("[data-sort]")) {
    const isAscending = sign > 0 !== (column === "length");
    button.parentNode.ariaSort = button.dataset.sort !== column ? null : isAscending ? "ascending" : "descending";
  }
}

/** Unless the entry is plain to see already, this zooms to it. */
function frameEntry({ start, end }, leastWidth = 0) {
  const [from, to] = [positionOf(start), positionOf(end)];
  const isPlain = isVisible(from) && isVisible(to) && to - from > (view.to - view.from) / 30;
  if (isPlain || (from === to && !leastWidth)) return;
  const width = allowedWidth(Math.max(ROOM_AROUND * (to - from), leastWidth));
  setRange((from + to - width) / 2, width);
}

function goToWait(entry) {
  frameEntry(entry);
  select(entry.lane);
  moveCursor(...entry.moment);
  scrollToLane(entry.lane);
}
