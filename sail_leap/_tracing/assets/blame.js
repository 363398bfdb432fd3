// Whose fault a wait is. blame.py has the definition, and this follows it function for function.
//
// A period is a pair of steps, its start and its end; a list of them is in order. An extent is some `periods`
// with their `time` and `steps`. A link is an extent with its `lane`, `state`, `last` span and `clock`.

const LONGEST_CHAIN = 8;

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

function without(periods, gaps) {
  const rest = [];
  for (const [start, end] of periods) {
    let position = start;
    for (const [gapStart, gapEnd] of overlap(gaps, start, end)) {
      if (position < gapStart) rest.push([position, gapStart]);
      position = gapEnd;
    }
    if (position < end) rest.push([position, end]);
  }
  return rest;
}

const common = (periods, others) => periods.flatMap(([start, end]) => overlap(others, start, end));

/** From a step to its time in a run. Time before `since` does not count. */
function clockOf(run, since = -Infinity) {
  return (step) => Math.max(ownTimeOf(step, run), since);
}

function extentOf(periods, clock = timeOf) {
  let time = 0;
  let steps = 0;
  for (const [start, end] of periods) {
    time += clock(end) - clock(start);
    steps += end - start;
  }
  return { periods, time, steps, clock };
}

const longerFirst = (one, other) => other.time - one.time || other.steps - one.steps;

/** Of a wait that takes time, a part that takes none is not worth a word. */
function isWorthAWord(part, whole) {
  if (whole.time) return part.time > 0;
  return part.steps > 0;
}

// Links

const isAtWork = (span) => stateOf(span).processor !== null && spans.code[span] !== SUSPENDED;
const isARequest = (state) => state.wants.length > 0 && state.processor === null;

/** The link of those spans, from `first` to `last`, that pass a test. */
function linkOfSpans(first, last, isCounted) {
  const lane = lanes[spans.lane[first]];
  const periods = [];
  let state;
  for (let span = first; span <= last; span++) {
    if (!isCounted(span)) continue;
    state ??= stateOf(span);
    for (const part of overlap(lane.run.periods, spans.start[span], spans.end[span])) periods.push(part);
  }
  return { lane, first, last, state: state ?? stateOf(first), ...extentOf(periods, clockOf(lane.run)) };
}

/** The whole wait that a span is part of. For a call of work(), its periods are those without a core. */
function waitAround(span) {
  const lane = lanes[spans.lane[span]];
  let isPart = (other) => spans.since[other] === spans.since[span];
  if (isAtWork(span)) isPart = isAtWork;
  let first = span;
  let last = span;
  while (first > lane.first && isPart(first - 1)) first--;
  while (last + 1 < lane.last && isPart(last + 1)) last++;
  return linkOfSpans(first, last, (each) => spans.code[each] !== WORKING);
}

/** The states in which a process spent these periods, as links, the longest first. */
function sharesOf({ lane, periods, clock }) {
  if (!periods.length) return [];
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
  const shares = [...byState].map(([state, { last, parts }]) => ({ lane, state, last, ...extentOf(parts, clock) }));
  return shares.sort(longerFirst);
}

// Who or what is to blame

/** The things that would meet a want, each with the part of these periods in which it would. */
function offersFor(want, periods) {
  if (!trace.things[want].isAWant) return [{ thing: want, offered: periods }];
  const offers = (candidaciesOf.get(want) ?? []).map((row) => ({
    thing: candidacies.thing[row],
    offered: overlap(periods, candidacies.start[row], candidacies.end[row]),
  }));
  return offers.filter(({ offered }) => offered.length);
}

/** Who had a thing while it was on offer: a lane and a period for each time. */
function holdingsOfOffer({ thing, offered }, run) {
  const rows = holdingsOf.get(thing) ?? [];
  const found = [];
  let at = firstWhere(0, rows.length, (each) => holdings.end[rows[each]] > offered[0][0]);
  for (; at < rows.length; at++) {
    const row = rows[at];
    const lane = lanes[holdings.lane[row]];
    if (lane.run !== run) continue;
    for (const period of overlap(offered, holdings.start[row], holdings.end[row])) found.push({ lane, period });
  }
  return found;
}

function lackOf({ state, periods }) {
  const known = overlap(periods, trace.wholeFrom, trace.end);
  if (state.need !== undefined) return common(known, shortagesOf.get(state.need) ?? []);
  if (!isARequest(state) || !known.length) return [];
  const offers = state.wants.flatMap((want) => offersFor(want, known));
  return without(known, united(offers.flatMap(({ offered }) => offered)));
}

function withAFreeCandidate(want, run, periods) {
  const free = offersFor(want, periods).flatMap((offer) => {
    const held = holdingsOfOffer(offer, run).map(({ period }) => period);
    return without(offer.offered, united(held));
  });
  return united(free);
}

/** For each of a link's wants, the periods in which that one's holders are excused. */
function excusesOf(link) {
  const { lane, state, periods, clock } = link;
  if (state.wants.length === 1 || !isARequest(state)) return state.wants.map(() => []);
  const free = state.wants.map((want) => withAFreeCandidate(want, lane.run, periods));
  const blocked = united(free.flatMap((each) => without(periods, each)));
  const counts = (period) => isWorthAWord(extentOf([period], clock), link);
  return free.map((each) => common(each, blocked).filter(counts));
}

function holdersOf(link, lack) {
  const excuses = excusesOf(link);
  const periodsOf = new Map();
  link.state.wants.forEach((want, at) => {
    const blamed = without(without(link.periods, lack), excuses[at]);
    if (!blamed.length) return;
    for (const offer of offersFor(want, blamed)) {
      for (const { lane, period } of holdingsOfOffer(offer, link.lane.run)) addTo(periodsOf, lane, period);
    }
  });
  periodsOf.delete(link.lane);
  const holders = [...periodsOf].map(([lane, periods]) => ({ lane, ...extentOf(united(periods), link.clock) }));
  const worseFirst = (one, other) => longerFirst(one, other) || one.lane.number - other.lane.number;
  return holders.filter((holder) => isWorthAWord(holder, link)).sort(worseFirst);
}

/** The link, with its `lack`, its `holders` and its `culprit`. The first and the last may be null. */
function attribute(link) {
  const attribution = { ...link, lack: null, holders: [], culprit: null };
  if (link.state.code === WORKING) return attribution;
  const lacking = extentOf(lackOf(link), link.clock);
  if (isWorthAWord(lacking, link)) attribution.lack = lacking;
  attribution.holders = holdersOf(link, lacking.periods);
  const [longest] = attribution.holders;
  const waker = lanes[spans.waker[link.last]];
  if (longest && (!attribution.lack || longerFirst(longest, attribution.lack) < 0)) attribution.culprit = longest;
  else if (!longest && link.state.processor === null && waker) attribution.culprit = { ...link, lane: waker };
  return attribution;
}

function chainFrom(link) {
  const chain = [];
  while (link?.periods.length && chain.length < LONGEST_CHAIN) {
    const attribution = attribute(link);
    chain.push(attribution);
    const { culprit } = attribution;
    if (!culprit || link.state.processor !== null || chain.some(({ lane }) => lane === culprit.lane)) break;
    [link] = sharesOf(culprit);
  }
  return chain;
}

/** The last step that had happened by that time of a run's. Infinity if the run went no further. */
function lastStepBy(run, time) {
  return (run.clock.step[lastUpTo(run.clock.time, time) + 1] ?? Infinity) - 1;
}

/** The late work that a process is in at a step, if its deadline has come by that time of its run. */
function lateWorkAt(lane, step, time) {
  const work = lateWorkOf.get(lane)?.find(({ end }) => end >= step);
  if (work && work.due <= time) return work;
  return undefined;
}

function accountOf({ lane, since, endTime, start, end }) {
  const clock = clockOf(lane.run, since);
  const sharesBetween = (from, to) =>
    sharesOf({ lane, clock, periods: overlap(lane.run.periods, from, to) }).filter(({ time }) => time > 0);
  const firstSeen = Math.min(ownTimeOf(lane.start, lane.run), endTime);
  return {
    unseen: Math.max(firstSeen - since, 0),
    before: sharesBetween(Math.min(lastStepBy(lane.run, since), start), start),
    during: sharesBetween(start, end),
  };
}

// At one step

function thingsWanted(span, step) {
  const offers = stateOf(span).wants.flatMap((want) => offersFor(want, [[step, step + 1]]));
  return new Set(offers.map(({ thing }) => thing));
}

/** The requests, from this one on, that each want what the next alone holds, if they close a ring. */
function ringFrom(span, step) {
  const { run } = lanes[spans.lane[span]];
  const ring = [];
  let at = span;
  while (at >= 0 && isARequest(stateOf(at)) && !ring.includes(at)) {
    ring.push(at);
    const holding = [...thingsWanted(at, step)].flatMap((thing) => holdersAt(thing, step));
    const holders = new Set(holding.filter((lane) => lane.run === run));
    if (holders.size !== 1) break;
    at = spanAt([...holders][0], step);
    if (at === span) return ring;
  }
  return [];
}

const priorityOfRequest = (span) => stateOf(span).priority ?? spans.priority[span];
const servedFirst = (one, other) =>
  priorityOfRequest(one) - priorityOfRequest(other) || spans.rank[one] - spans.rank[other];

/** The requests that will be served first, and are for the same or share a candidate. Next first. */
function aheadOf(span, step) {
  const things = thingsWanted(span, step);
  const isARival = new Map([[String(stateOf(span).wants), true]]);
  const ahead = [];
  for (const lane of lanes[spans.lane[span]].run.lanes) {
    const other = spanAt(lane, step);
    if (other < 0 || !isARequest(stateOf(other)) || servedFirst(other, span) >= 0) continue;
    const wants = String(stateOf(other).wants);
    if (!isARival.has(wants)) isARival.set(wants, [...thingsWanted(other, step)].some((thing) => things.has(thing)));
    if (isARival.get(wants)) ahead.push(other);
  }
  return ahead.sort(servedFirst);
}
