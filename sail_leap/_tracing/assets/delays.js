// The waits in which a process was kept from going on, and whether they ended.

/** Whether a span ends in a turn with no wake-up before it. Only a process that is terminated gets such a turn. */
function endsInTermination(span, lane) {
  if (spans.code[span] === RUNNING || spans.code[span] === READY) return false;
  if (stateOf(span).label === "its own scheduler") return false;
  return span + 1 < lane.last && spans.code[span + 1] === RUNNING;
}

/**
 * The step from which a run is being wound up. A scheduler that closes terminates its processes, and they release
 * what they held. So every wait has an end in the trace, but from this step on none is a true one.
 */
function closingStep(run) {
  if (run.closingStep !== undefined) return run.closingStep;
  run.closingStep = trace.end;
  if (run.end === trace.end) return run.closingStep;
  const lastInstant = timeOf(run.end);
  for (const lane of run.lanes) {
    // Only a process's last wait can be the one. After it, there are just the turns in which it unwinds.
    let span = lane.last - 1;
    while (span > lane.first && !endsInTermination(span, lane) && spans.endTime[span] >= lastInstant) span--;
    if (span >= lane.first && spans.endTime[span] >= lastInstant && endsInTermination(span, lane)) {
      run.closingStep = Math.min(run.closingStep, spans.end[span]);
    }
  }
  return run.closingStep;
}

const isCutShort = (lane, start, end) => start < closingStep(lane.run) && end >= closingStep(lane.run);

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
    wait.isUnfinished = isCutShort(lane, wait.periods[0][0], wait.periods.at(-1)[1]);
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
