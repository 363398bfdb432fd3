// Why a process is running at the cursor, or is not, in words.

/** controls.js follows these links. */
function link(data, ...children) {
  const node = element("a", "", ...children);
  node.href = "#";
  Object.assign(node.dataset, data);
  return node;
}

const laneLink = (lane) => link({ lane: lane.number }, lane.name);
const stepLink = (step) => (step < trace.start ? `step ${formatCount(step)}` : link({ step }, `step ${formatCount(step)}`));
const sentence = (...parts) => element("p", "", ...parts.flat());
const moment = (step) => [stepLink(step), `, time ${formatTime(timeOf(step))}`];

function explain(lane, step, queues) {
  const span = spanAt(lane, step);
  const name = element("b", "", lane.name);
  const totals = `In all: ${counted(lane.turns, "turn")}; ready for ${counted(lane.stepsReady, "step")}, ` +
    `at most ${formatCount(lane.longestReady)} in a row.`;
  if (span < 0) return [...absence(lane, name, step), element("p", "faint", totals)];
  const state = STATE_NAMES[spans.code[span]];
  const since = spans.since[span] ? [" since ", stepLink(spans.since[span])] : [];
  return [
    sentence(name, " is ", element("span", `badge ${state}`, state), since, `, at priority ${spans.priority[span]}.`),
    ...[whyRunning, whyReady, whyWaiting, whySuspended][spans.code[span]](lane, span, queues, step),
    ...whatFollows(lane, span, step),
    ...(spans.code[span] === RUNNING ? [] : sourceOf(trace.places[spans.place[span]], "It stands at ", 0)),
    element("p", "faint", totals),
  ];
}

function absence(lane, name, step) {
  if (step < trace.wholeFrom) return [sentence("The limit dropped the state of ", name, " at this step.")];
  if (lane.first < lane.last && step < spans.start[lane.first]) {
    return [sentence(name, " does not exist yet. It starts at ", moment(spans.start[lane.first]), ".")];
  }
  if (lane.first === lane.last) return [sentence(name, " has ended.")];
  const end = spans.end[lane.last - 1];
  return [sentence(name, " ended at ", moment(end), "."), ...quoted(end, (kind) => kind === "end")];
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

function whyWaiting(lane, span, queues, step) {
  const { label, events, wants } = stateOf(span);
  const reasons = [sentence(`It ${spans.code[span] === SUSPENDED ? "also " : ""}waits for ${label}.`)];
  const held = wants.map((thing) => [thing, holdersAt(thing, step)]).filter(([, holders]) => holders.length);
  for (const [thing, holders] of held.slice(0, MOST_LISTED)) {
    reasons.push(sentence(`${trace.things[thing]} is held by `, listOf(holders), "."));
  }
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
    follows.push(sentence("At ", moment(change), ", ", who, ` ${textOf(record)}.`));
  }
  if (turn !== null) follows.push(sentence("It runs next at ", moment(turn), "."));
  else if (code !== RUNNING) follows.push(sentence("It does not run again in this trace."));
  return follows;
}

const MOST_LISTED = 12;

function listOf(some) {
  const parts = some.slice(0, MOST_LISTED).flatMap((lane) => [", ", laneLink(lane)]).slice(1);
  return some.length > MOST_LISTED ? [...parts, ` and ${formatCount(some.length - MOST_LISTED)} more`] : parts;
}

/** A place's file and line, and its source with so many lines on either side. */
function sourceOf(place, lead, around) {
  if (!place) return [];
  const numbered = place.lines.map((text, at) => ({ text, number: place.first + at }));
  const shown = numbered.filter(({ number }) => Math.abs(number - place.line) <= around);
  const indent = Math.min(...shown.filter(({ text }) => text).map(({ text }) => text.search(/\S/)));
  const lines = shown.map(({ text, number }) =>
    element(number === place.line ? "mark" : "span", "", `${String(number).padStart(3)}  ${text.slice(indent)}`),
  );
  const heading = element("div", "faint", lead + placeName(place));
  return lines.length ? [heading, element("pre", "source", ...lines)] : [heading];
}
