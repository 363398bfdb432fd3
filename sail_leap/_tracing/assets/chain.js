// The chain of blame for a wait, and the course of a call of work(), in words.

const MOST_RIVALS = 3;

const lengthOf = ({ time, steps }) => (time ? formatLength(time) : counted(steps, "step"));

/** One sentence; none if nobody else had a part in the wait. */
function blame(chain) {
  if (!chain[0]?.culprits.length) return [];
  const clauses = chain.flatMap((wait, at) => [at ? ", which " : " ", ...whatItDid(wait, at === 0)]);
  const words = sentence(element("b", "", chain[0].lane.name), clauses, ".");
  words.className = "chain";
  return [words];
}

function whatItDid(wait, isFirst) {
  const { state, isWoken } = wait;
  const length = lengthOf(wait);
  if (state.code === WORKING && !isFirst) return [`worked on ${state.processor} for ${length}`];
  if (state.code === SUSPENDED) return [`was suspended for ${length}`, ...culpritOf(wait)];
  if (state.processor !== null) return lostTo(wait);
  if (state.code === RUNNING || state.code === READY) return [`was ${STATE_NAMES[state.code]} for ${length}`];
  if (state.label === "the end of a sleep" && !isWoken) return [`slept for ${length}`];
  return [`waited ${length} for ${state.awaited}`, ...culpritOf(wait)];
}

function culpritOf({ culprits, isWoken }) {
  if (!culprits.length) return [];
  const held = culprits.length > 1 ? `held meanwhile by ${formatCount(culprits.length)} others, longest by` : "held by";
  return [`, ${isWoken ? "woken by" : held} `, laneLink(culprits[0].lane)];
}

function lostTo(wait) {
  const { lane, culprits } = wait;
  if (!culprits.length) return [`was ready but had no core for ${lengthOf(wait)}`];
  const named = culprits.slice(0, MOST_RIVALS);
  const priorityAt = (some, step) => spans.priority[spanAt(some, step)];
  const outranks = ({ lane: rival, periods }) => priorityAt(rival, periods[0][0]) < priorityAt(lane, periods[0][0]);
  const rivals = named.map((rival) => [laneLink(rival.lane), ` for ${lengthOf(rival)}`]);
  if (culprits.length > named.length) rivals.push([counted(culprits.length - named.length, "other")]);
  const listed = rivals.flatMap((rival, at) => [at === 0 ? "" : at + 1 < rivals.length ? ", " : " and ", ...rival]);
  return [`was ready but ${named.every(outranks) ? "outranked by" : "queued behind"} `, ...listed];
}

function describeRing(ring) {
  const clauses = ring.flatMap((span, at) => [
    `${at ? ", which" : ""} waits for ${stateOf(span).awaited}, held by `,
    laneLink(lanes[spans.lane[ring[(at + 1) % ring.length]]]),
  ]);
  const words = sentence(element("b", "", lanes[spans.lane[ring[0]]].name), clauses, ". That is a ring.");
  words.className = "chain";
  return [words];
}

function describeWork(wait) {
  const [start, end] = [spans.start[wait.first], spans.end[wait.last]];
  const rowIn = (table) =>
    table.step.findIndex((step, row) => table.lane[row] === wait.lane.number && start <= step && step < end);
  const [miss, deadline] = [rowIn(misses), rowIn(deadlines)];
  const { run } = wait.lane;
  const until = end < trace.end ? `to ${formatTime(ownTimeOf(end, run))}` : "to the end of the trace";
  const queueing = wait.time ? `, and it has no core for ${formatLength(wait.time)} of that` : "";
  const words = [`Its work on ${wait.state.processor} lasts from ${formatTime(ownTimeOf(start, run))} ${until}${queueing}.`];
  if (miss >= 0) {
    const [due, late] = [misses.ownDue[miss], misses.late[miss]];
    words.push(" ", element("b", "late", `It misses its deadline of ${formatTime(due)} by ${formatLength(late)}.`));
  } else if (deadline >= 0) {
    words.push(` Its deadline is ${formatTime(deadlines.ownDue[deadline])}.`);
  }
  return [sentence(words)];
}
