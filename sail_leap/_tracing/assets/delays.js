// The waits in which a process was kept from going on, and whether they ended.

/**
 * Whether a wait between these steps had not ended when the trace or its run did. A scheduler that closes
 * terminates its processes, and they release what they held. So a wait may end after that, but not truly.
 */
function isCutShort(lane, start, end) {
  const { closingStep } = lane.run;
  if (closingStep === null) return end === trace.end;
  return start <= closingStep && closingStep < end;
}

function isDeadlocked(span, lane) {
  if (spans.code[span] === RUNNING || spans.code[span] === READY) return false;
  const { deadlocks } = trace;
  const deadlock = deadlocks[firstWhere(0, deadlocks.length, (at) => deadlocks[at].step >= spans.start[span])];
  return deadlock !== undefined && deadlock.step < spans.end[span] && runAt(deadlock.step) === lane.run;
}

/** Where time passes, a wait that takes none is no delay, unless it was never to end. */
function isListed(span, lane) {
  if (trace.deadlocks.length && isDeadlocked(span, lane)) return true;
  if (!stateOf(span).isADelay) return false;
  if (!timePasses || spans.startTime[span] < spans.endTime[span]) return true;
  return spans.code[span] !== READY && isCutShort(lane, spans.start[span], spans.end[span]);
}

/** Each is a wait, as waitAround() gives it, with `isDeadlocked` and `isUnfinished`. */
function delaysOf(lane) {
  const delays = [];
  for (let span = lane.first; span < lane.last; span++) {
    if (!isListed(span, lane)) continue;
    const wait = waitAround(span);
    span = wait.last;
    if (!wait.periods.length) continue;
    wait.isDeadlocked = isDeadlocked(wait.last, lane);
    let lastWaiting = wait.last; // A call of work() may have a core by the end.
    while (spans.code[lastWaiting] === WORKING) lastWaiting--;
    wait.isUnfinished = isCutShort(lane, spans.start[wait.first], spans.end[lastWaiting]);
    if (wait.time || !timePasses || wait.isDeadlocked || wait.isUnfinished) delays.push(wait);
  }
  return delays;
}

/** The deadlocked come first, and then the longest. */
function worstDelays(among, most) {
  const worseFirst = (one, other) => other.isDeadlocked - one.isDeadlocked || longerFirst(one, other);
  let found = [];
  let least = null; // Of those that were kept when the list was last cut.
  for (const lane of among) {
    for (const wait of delaysOf(lane)) {
      if (!least || worseFirst(wait, least) < 0) found.push(wait);
      if (found.length < 4 * most) continue;
      found = found.sort(worseFirst).slice(0, most);
      least = found.at(-1);
    }
  }
  return found.sort(worseFirst).slice(0, most);
}
