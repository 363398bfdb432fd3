// Whose fault a wait is. A period is a pair of steps, its start and its end; a list of them is in order.

const LONGEST_CHAIN = 8;

const timeIn = (periods) => periods.reduce((sum, [start, end]) => sum + timeOf(end) - timeOf(start), 0);
const stepsIn = (periods) => periods.reduce((sum, [start, end]) => sum + end - start, 0);
const extentOf = (periods) => ({ periods, time: timeIn(periods), steps: stepsIn(periods) });
const longerFirst = (one, other) => other.time - one.time || other.steps - one.steps;

const isAtWork = (span) => stateOf(span).processor !== null && spans.code[span] !== SUSPENDED;

/** The whole wait that a span is part of. For a call of work(), its periods are those without a core. */
function waitAround(span) {
  const lane = lanes[spans.lane[span]];
  const isPart = isAtWork(span) ? isAtWork : (at) => spans.since[at] === spans.since[span];
  let [first, last] = [span, span];
  while (first > lane.first && isPart(first - 1)) first--;
  while (last + 1 < lane.last && isPart(last + 1)) last++;
  const periods = [];
  for (let at = first; at <= last; at++) if (spans.code[at] !== WORKING) addPeriods(periods, at);
  return { lane, first, last, state: stateOf(first), ...extentOf(periods) };
}

/** Add a span's steps, less those in which a scheduler inside its own one ran. */
function addPeriods(periods, span) {
  const { stints } = lanes[spans.lane[span]].run;
  const end = spans.end[span];
  let start = spans.start[span];
  let at = firstWhere(0, stints.length, (each) => stints[each].end > start);
  for (; at + 1 < stints.length && stints[at].end < end; at++) {
    periods.push([start, stints[at].end]);
    start = Math.min(stints[at + 1].start, end);
  }
  periods.push([start, end]);
}

/** The parts of these periods that lie between two steps. */
function overlap(periods, start, end) {
  const parts = [];
  let at = firstWhere(0, periods.length, (each) => periods[each][1] > start);
  for (; at < periods.length && periods[at][0] < end; at++) {
    parts.push([Math.max(periods[at][0], start), Math.min(periods[at][1], end)]);
  }
  return parts;
}

/** Periods from several sources, in order and with no step twice. */
function united(periods) {
  const whole = [];
  for (const [start, end] of periods.sort((one, other) => one[0] - other[0])) {
    if (whole.length && start <= whole.at(-1)[1]) whole.at(-1)[1] = Math.max(whole.at(-1)[1], end);
    else whole.push([start, end]);
  }
  return whole;
}

/** Who held what a wait was for, the longest first. */
function holdersDuring({ lane, state, periods, time }) {
  const held = new Map();
  for (const row of state.wants.flatMap((thing) => holdingsOf.get(thing) ?? [])) {
    if (holdings.end[row] <= periods[0][0] || holdings.lane[row] === lane.number) continue;
    for (const part of overlap(periods, holdings.start[row], holdings.end[row])) addTo(held, holdings.lane[row], part);
  }
  const holders = [...held].map(([number, parts]) => ({ lane: lanes[number], ...extentOf(united(parts)) }));
  return holders.filter((holder) => holder.time || !time).sort(longerFirst);
}

/** The state in which a process spent most of these periods; undefined if it did not exist. */
function mainState({ lane, periods }) {
  const byState = new Map();
  let span = firstWhere(lane.first, lane.last, (at) => spans.end[at] > periods[0][0]);
  for (; span < lane.last && spans.start[span] < periods.at(-1)[1]; span++) {
    const parts = overlap(periods, spans.start[span], spans.end[span]);
    if (!parts.length) continue;
    if (!byState.has(stateOf(span))) byState.set(stateOf(span), { parts: [] });
    const found = byState.get(stateOf(span));
    found.last = span;
    for (const part of parts) found.parts.push(part);
  }
  const states = [...byState].map(([state, { last, parts }]) => ({ lane, state, last, ...extentOf(parts) }));
  return states.sort(longerFirst)[0];
}

/** A wait, then what its longest holder or its waker did meanwhile, and so on. Each has its `culprits`. */
function chainFrom(wait) {
  const chain = [];
  while (wait?.periods.length && chain.length < LONGEST_CHAIN && !chain.some(({ lane }) => lane === wait.lane)) {
    const holders = wait.state.code === WORKING && chain.length ? [] : holdersDuring(wait);
    const waker = wait.state.processor === null && lanes[spans.waker[wait.last]];
    const isWoken = !holders.length && Boolean(waker);
    const culprits = isWoken ? [{ ...wait, lane: waker }] : holders;
    chain.push({ ...wait, culprits, isWoken });
    // Whoever has a core is working, so there the chain ends.
    wait = culprits.length && wait.state.processor === null ? mainState(culprits[0]) : undefined;
  }
  return chain;
}

/** The spans, from this one on, that each wait for what the next alone holds; empty unless they close a ring. */
function ringFrom(span, step) {
  const ring = [];
  for (let at = span; at >= 0 && spans.code[at] === QUEUEING && !ring.includes(at); ) {
    ring.push(at);
    const holders = new Set(stateOf(at).wants.flatMap((thing) => holdersAt(thing, step)));
    at = holders.size === 1 ? spanAt([...holders][0], step) : -1;
    if (at === span) return ring;
  }
  return [];
}

/** The longest delays in the trace. Where time passes, only those that take some. */
function longestWaits(most) {
  let found = [];
  let least = timePasses ? { time: 0, steps: Infinity } : { time: 0, steps: 0 };
  for (let span = 0; span < spans.lane.length; span++) {
    if (!stateOf(span).isADelay || (timePasses && spans.startTime[span] === spans.endTime[span])) continue;
    const wait = waitAround(span);
    span = wait.last;
    if (longerFirst(wait, least) < 0 && found.push(wait) === 4 * most) {
      found = found.sort(longerFirst).slice(0, most);
      least = found.at(-1);
    }
  }
  return found.sort(longerFirst).slice(0, most);
}
