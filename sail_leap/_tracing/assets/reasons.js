// Why a process is running at the cursor, or is not, in words.

/** The sentences, and the processes that they blame. `time` is that of the process's run, and may lie between steps. */
function explain(lane, step, time, queues) {
  const span = spanAt(lane, step);
  const name = element("b", "", lane.name);
  const totals = `In all: ${counted(lane.turns, "turn")}; ready for ${counted(lane.stepsReady, "step")}, ` +
    `at most ${formatCount(lane.longestReady)} in a row.`;
  const work = lateWorkAt(lane, step, time);
  const account = work && describeLateWork(work);
  const words = [];
  const chains = account?.chains ?? [];
  if (span < 0) {
    words.push(...absence(lane, name, step));
  } else {
    const { sentences, chain } = describeState(lane, span, step, name, Boolean(account));
    words.push(...sentences);
    chains.unshift(chain);
  }
  if (account) words.push(account.words);
  if (span >= 0) words.push(...circumstances(lane, span, step, queues, work));
  words.push(element("p", "faint", totals));
  const blamed = chains.flat().flatMap(({ culprit }) => culprit?.lane ?? []);
  return { words, blamed: [...new Set(blamed)].slice(0, LONGEST_CHAIN) };
}

/** Its state, and the chain of blame if it is held up. The account of a missed deadline has that chain already. */
function describeState(lane, span, step, name, hasAnAccount) {
  const state = STATE_NAMES[spans.code[span]];
  const words = [name, " is ", element("span", `badge ${state}`, state)];
  if (spans.since[span]) words.push(" since ", stepLink(spans.since[span]));
  if (!isARequest(stateOf(span))) words.push(`, at priority ${spans.priority[span]}`);
  const heading = sentence(words, ".");
  const ring = ringFrom(span, step);
  if (ring.length) return { sentences: [heading, ...describeRing(ring)], chain: [] };
  const wait = waitAround(span);
  let isHeldUp = ![RUNNING, READY].includes(spans.code[span]);
  if (isAtWork(span)) isHeldUp = wait.time > 0;
  if (!isHeldUp || hasAnAccount) return { sentences: [heading], chain: [] };
  const chain = chainFrom(wait);
  return { sentences: [heading, ...blame(chain)], chain };
}

function circumstances(lane, span, step, queues, lateWork) {
  const byState = { running: whyRunning, ready: whyReady, suspended: whySuspended };
  const why = byState[STATE_NAMES[spans.code[span]]] ?? whyWaiting;
  const words = isAtWork(span) ? whyAtWork(span, step, lateWork) : why(lane, span, queues, step);
  const held = namesHeld(lane, step);
  if (held.length) words.push(sentence("It holds ", listOf(held, String), "."));
  if (!isAtWork(span)) words.push(...whatFollows(lane, span, step));
  if (spans.code[span] !== RUNNING) words.push(...sourceOf(trace.places[spans.place[span]], "It stands at ", 0));
  return words;
}

function absence(lane, name, step) {
  if (step < trace.wholeFrom) return [sentence("The limit dropped the state of ", name, " at this step.")];
  if (lane.first < lane.last && step < spans.start[lane.first]) {
    return [sentence(name, " does not exist yet. It starts at ", moment(spans.start[lane.first], lane.run), ".")];
  }
  if (lane.first === lane.last) return [sentence(name, " has ended.")];
  const end = spans.end[lane.last - 1];
  return [sentence(name, " ended at ", moment(end, lane.run), "."), ...quoted(end, (kind) => kind === "end")];
}

/** The record of a step as a sentence, if it was kept and is of a wanted kind. */
function quoted(step, isWanted) {
  const record = recordAt(step);
  if (record < 0 || !isWanted(kindOf(record)) || textOf(record) === "ends") return [];
  return [sentence(`${lanes[records.lane[record]].name} ${textOf(record)}.`)];
}

function whyRunning(lane, span) {
  const waking = span > lane.first ? quoted(spans.since[span - 1], (kind) => kind === "wake") : [];
  return [...waking, ...quoted(spans.since[span], (kind) => kind === "switch")];
}

function whyReady(lane, span, queues) {
  const priority = spans.priority[span];
  const higher = [...queues.ready].filter(([level]) => level < priority).flatMap(([, queue]) => queue);
  const peers = queues.ready.get(priority);
  const older = peers.slice(0, peers.indexOf(lane));
  const reasons = quoted(spans.since[span], (kind) => kind === "wake");
  if (queues.running >= 0) {
    const level = spans.priority[queues.running];
    const until = level > priority ? "waits, ends or polls" : level === priority
      ? "waits, ends, reschedules or uses up its quantum" : "waits or ends";
    const holder = laneLink(lanes[spans.lane[queues.running]]);
    reasons.push(sentence(holder, ` is running, at priority ${level}, and goes on until it ${until}.`));
  }
  if (higher.length) reasons.push(sentence("Ahead of it with a higher priority: ", listOf(higher), "."));
  if (older.length) reasons.push(sentence("Ahead of it, ready for longer: ", listOf(older), "."));
  if (!higher.length && !older.length) reasons.push(sentence("It is first in line."));
  return reasons;
}

function whoHolds(span, step) {
  const things = [...thingsWanted(span, step)];
  if (!things.length && isARequest(stateOf(span))) return [sentence("It has no candidate now, free or held.")];
  const held = things.map((thing) => [thing, holdersAt(thing, step)]).filter(([, holders]) => holders.length);
  return held
    .slice(0, MOST_LISTED)
    .map(([thing, holders]) => sentence(`${trace.things[thing].name} is held by `, listOf(holders), "."));
}

function whyAtWork(span, step, lateWork) {
  const holders = spans.code[span] === QUEUEING ? whoHolds(span, step) : [];
  return [...describeWork(waitAround(span), lateWork?.due), ...holders];
}

function whyWaiting(lane, span, queues, step) {
  const { label, events } = stateOf(span);
  const reasons = [sentence(`It ${spans.code[span] === SUSPENDED ? "also " : ""}waits for ${label}.`)];
  reasons.push(...whoHolds(span, step));
  if (isARequest(stateOf(span))) reasons.push(describePlaceInLine(span, step));
  for (const event of events) {
    const queue = queues.waiters.get(event);
    const ahead = queue.slice(0, queue.indexOf(lane));
    if (ahead.length) reasons.push(sentence(`Ahead of it for ${event}: `, listOf(ahead), "."));
    reasons.push(...latestUses(event, step));
  }
  return reasons;
}

/** A lost wake-up shows as a cause that nobody received, and a lock's holder as the last to receive. */
function latestUses(event, step) {
  const latest = (verb, uses = []) => {
    const record = uses[firstWhere(0, uses.length, (at) => records.step[uses[at]] > step) - 1];
    if (record === undefined) return [];
    const by = laneLink(lanes[records.lane[record]]);
    return [sentence(`${event} was last ${verb} by `, by, ", at ", stepLink(records.step[record]), ".")];
  };
  return [...latest("caused", causesOf.get(event)), ...latest("received", receiptsOf.get(event))];
}

function whySuspended(lane, span, queues, step) {
  const isAlsoWaiting = stateOf(span).label !== "a resume()";
  return [
    sentence("It runs only after a resume()."),
    ...quoted(spans.since[span], (kind) => kind === "suspend" || kind === "sprout"),
    ...(isAlsoWaiting ? whyWaiting(lane, span, queues, step) : []),
  ];
}

function whatFollows(lane, span, step) {
  const nextWhere = (test) => {
    for (let at = span + 1; at < lane.last; at++) if (test(at)) return spans.start[at];
    return null;
  };
  const code = spans.code[span];
  const change = nextWhere((at) => spans.since[at] !== spans.since[span]) ?? spans.end[lane.last - 1];
  const deadlock = trace.deadlocks.find((each) => each.step >= step && each.step < change);
  if (deadlock && code !== RUNNING) {
    return [sentence("Nothing wakes it before the ", element("b", "", "deadlock"), " at ", stepLink(deadlock.step), ".")];
  }
  const turn = code === RUNNING ? null : nextWhere((at) => spans.code[at] === RUNNING);
  const record = recordAt(change);
  const follows = [];
  if (record >= 0 && change !== turn) {
    const who = records.lane[record] === lane.number ? "it" : laneLink(lanes[records.lane[record]]);
    follows.push(sentence("At ", moment(change, lane.run), ", ", who, ` ${textOf(record)}.`));
  }
  if (turn !== null) follows.push(sentence("It runs next at ", moment(turn, lane.run), "."));
  else if (code !== RUNNING) follows.push(sentence("It does not run again in this trace."));
  return follows;
}
