// The chain of blame, the account of late work and the course of a call of work(), in words.
// blame_words.py has the same words, for trace.why() and the printed table.

const MOST_RIVALS = 3;

/** Six digits, but all those before the point. */
function formatShare(time) {
  const wholeDigits = Number(time.toExponential().split("e")[1]) + 1;
  return String(Number(time.toPrecision(clamp(wholeDigits, 6, 9))));
}

function lengthOf({ time, steps }, format = formatLength) {
  if (time) return format(time);
  return counted(steps, "step");
}

const shareOf = (extent) => lengthOf(extent, formatShare);

function sentenceOfClass(className, ...parts) {
  const words = sentence(...parts);
  words.className = className;
  return words;
}

function wordsOfChain(chain) {
  const [first, ...others] = chain;
  const words = [element("b", "", first.lane.name), " ", ...whatItDid(first)];
  for (const attribution of others) words.push(", which ", ...whatItDid(attribution));
  words.push(".");
  if (trace.wholeFrom && first.periods[0][0] <= trace.wholeFrom) {
    words.push(" ", element("span", "faint", "The trace's limit has dropped part of that time."));
  }
  return words;
}

/** One sentence; none if nothing is to blame for the wait. */
function blame(chain) {
  if (!chain[0]?.culprit && !chain[0]?.lack) return [];
  return [sentenceOfClass("chain", wordsOfChain(chain))];
}

function whatItDid(attribution) {
  const { state } = attribution;
  const length = shareOf(attribution);
  if (state.code === WORKING) return [`worked on ${state.processor} for ${length}`];
  if (state.code === SUSPENDED) return [`was suspended for ${length}`, ...causesOfWait(attribution)];
  if (state.processor !== null) return lostTo(attribution);
  if (state.code === RUNNING || state.code === READY) return [`was ${STATE_NAMES[state.code]} for ${length}`];
  if (state.label === "the end of a sleep" && !attribution.culprit) return [`slept for ${length}`];
  return [`waited ${length} for ${state.awaited}`, ...causesOfWait(attribution)];
}

function causesOfWait(attribution) {
  const { lack, holders, culprit } = attribution;
  const length = shareOf(attribution);
  const words = [];
  if (lack) {
    words.push(`, with ${whatWasLacking(attribution.state)}`);
    if (holders.length || shareOf(lack) !== length) words.push(` for ${shareOf(lack)} of that`);
  }
  if (!holders.length) {
    if (culprit) words.push(", woken by ", laneLink(culprit.lane));
    return words;
  }
  if (lack) words.push(", and otherwise held");
  else words.push(", held");
  if (holders.length > 1) words.push(` by ${formatCount(holders.length)} others, longest`);
  words.push(" by ", laneLink(holders[0].lane));
  if (shareOf(holders[0]) !== length) words.push(` for ${shareOf(holders[0])}`);
  return words;
}

function whatWasLacking({ need, amount }) {
  if (need === undefined) return "no candidate";
  if (amount === 1) return "no capacity";
  return "too little capacity";
}

function lostTo(attribution) {
  const { lane, holders } = attribution;
  const length = shareOf(attribution);
  if (!holders.length) return [`had no core for ${length}`];
  const named = holders.slice(0, MOST_RIVALS);
  const priorityAt = (some, step) => spans.priority[spanAt(some, step)];
  const outranks = ({ lane: rival, periods }) => priorityAt(rival, periods[0][0]) < priorityAt(lane, periods[0][0]);
  let verb = "queued behind";
  if (attribution.state.isRankedByPriority && named.every(outranks)) verb = "outranked by";
  const rivals = named.map((rival) => [laneLink(rival.lane), ` for ${shareOf(rival)}`]);
  if (holders.length > named.length) rivals.push([counted(holders.length - named.length, "other")]);
  if (rivals.length === 1 && shareOf(named[0]) === length) return [`was ${verb} `, ...rivals[0]];
  let listed = rivals.pop();
  if (rivals.length) listed = [...rivals.flatMap((rival) => [", ", ...rival]).slice(1), " and ", ...listed];
  return [`had no core for ${length}, ${verb} `, ...listed];
}

/** The words, and the chain of each share. */
function describeLateWork(work) {
  const { lane, since, due, endTime } = work;
  const { unseen, before, during } = accountOf(work);
  let missed = `${lane.name} missed its deadline of ${formatTime(due)}`;
  if (endTime > due) missed += ` by ${formatShare(endTime - due)}`;
  const start = since < due ? `released at ${formatTime(since)}` : "counted from then";
  let spent = `: ${start}, it had ${formatShare(due - since)} and took ${formatShare(endTime - since)}`;
  if (work.isUnfinished) spent += " without ending";
  const list = element("ul", "");
  if (unseen) list.append(element("li", "", `${lane.name} had not begun, or is not in the trace, for ${formatShare(unseen)}.`));
  let lead = "Before that work, ";
  if (work.isARound) lead = "Still in an earlier round, ";
  const earlier = before.map(chainFrom);
  const own = during.map(chainFrom);
  for (const chain of earlier) list.append(element("li", "", lead, ...wordsOfChain(chain)));
  for (const chain of own) list.append(element("li", "", ...wordsOfChain(chain)));
  const words = element("div", "account", sentence(element("b", "late", missed), spent, "."), list);
  return { words, chains: [...earlier, ...own] };
}

function describeRing(ring) {
  const words = [element("b", "", lanes[spans.lane[ring[0]]].name)];
  ring.slice(0, LONGEST_CHAIN).forEach((span, at) => {
    if (at) words.push(", which");
    const holder = lanes[spans.lane[ring[(at + 1) % ring.length]]];
    words.push(` waits for ${stateOf(span).awaited}, held by `, laneLink(holder));
  });
  words.push(". That is a ring");
  if (ring.length > LONGEST_CHAIN) words.push(` of ${formatCount(ring.length)}, and these are the first ${LONGEST_CHAIN}`);
  return [sentenceOfClass("chain", words, ".")];
}

function describePlaceInLine(span, step) {
  const withPriority = (other) =>
    element("span", "", laneLink(lanes[spans.lane[other]]), ` (${formatTime(priorityOfRequest(other))})`);
  const ahead = aheadOf(span, step);
  const request = `Its request has priority ${formatTime(priorityOfRequest(span))}`;
  if (!ahead.length) return sentenceOfClass("ahead", `${request}, and is first in line.`);
  return sentenceOfClass("ahead", `${request}, and comes after `, listOf(ahead, withPriority), ".");
}

/** `toldDue` is a deadline whose miss the panel accounts for already. */
function describeWork(wait, toldDue) {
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
    const missed = `It misses its deadline of ${formatTime(due)} by ${formatLength(late)}.`;
    if (due !== toldDue) words.push(" ", element("b", "late", missed));
  } else if (deadline >= 0) {
    words.push(` Its deadline is ${formatTime(deadlines.ownDue[deadline])}.`);
  }
  return [sentence(words)];
}
