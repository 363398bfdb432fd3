// Starts the timeline, and offers it to a page that embeds it.

const LIVES_IN_VIEW = 30;

/** A width at which the processes of the largest group can be told apart; 0 if none is needed. */
function closeUpWidth() {
  layOut();
  const groups = layout.rows.filter((row) => row.members);
  const [group] = groups.sort((one, other) => other.members.length - one.members.length);
  if (!group) return 0;
  const lived = group.members.reduce((sum, lane) => sum + positionOf(lane.end) - positionOf(lane.start), 0);
  const width = (LIVES_IN_VIEW * lived) / group.members.length;
  return width < (view.to - view.from) / 4 ? width : 0;
}

/** Opens on the worst miss, or else on the longest wait for something that others held. */
function showTheWorst() {
  const [worst, width] = [waitEntries.find((entry) => entry.isContended), closeUpWidth()];
  if (width && worst) frameEntry(worst, width);
  else if (width) setRange(-Infinity, width);
  if (!worst) return;
  select(worst.lane);
  setCursor(...worst.moment);
  scrollToLane(worst.lane);
}

/** The legend leaves out what this trace does not have. */
function trimLegend() {
  const has = {
    working: cores.length,
    queueing: spans.code.includes(QUEUEING),
    holding: heldBy.size,
    preempted: holdings.isPreempted.includes(1),
    deadline: deadlines.step.length,
    miss: misses.step.length,
    suspended: spans.code.includes(SUSPENDED),
    resume: arrows.kind.includes(trace.kinds.indexOf("resume")),
  };
  for (const [name, isThere] of Object.entries(has)) find(`.legend .${name}`).parentNode.hidden = !isThere;
}

connectControls();
trimLegend();
applyFilter();
showRunTable();
fit();
showNotes();
setCursor(trace.deadlocks.at(-1)?.step ?? records.step[0] ?? trace.start);
// A page that embeds the timeline chooses the moment itself, and keeps the keyboard.
if (document.body.dataset.sailTimeline === "alone") {
  if (!trace.deadlocks.length) showTheWorst();
  if (window.top === window) root.focus({ preventScroll: true });
}

window.sailTimeline = {
  /** Move the cursor to a virtual time, keeping it in view. No callback is told. */
  setTime(time) {
    // Many steps share a time, so a page that echoes the user's own move must not shift the cursor.
    if (time !== view.time) setCursor(stepAt(time), time);
  },
  /** Have callback(time) called whenever the user moves the cursor. */
  onCursor(callback) {
    cursorCallbacks.push(callback);
  },
  setAxis,
};
