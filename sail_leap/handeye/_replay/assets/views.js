// The pictures, as they are at one moment.

const MOST_NAMED_BLOCKS = 60;
const root = document.getElementById("sail-replay");
const part = (selector) => root.querySelector(selector);
const stages = {
  truth: new Stage(part(".truth canvas"), runExtent),
  belief: new Stage(part(".belief canvas"), runExtent),
  goal: new Stage(part(".goal canvas"), goalExtent),
};

/** Gives the pictures more room than usual, if their names need it and are not too many. */
function arrangeViews() {
  part(".truth").hidden = !run.hasTruth;
  part(".cameras").hidden = !run.frames.length;
  part(".views").classList.toggle("belief-only", !run.hasTruth && !run.frames.length);
  part(".views").classList.remove("roomy");
  if (blocks.length > MOST_NAMED_BLOCKS || run.frames.length) return;
  const cramped = Object.values(stages).filter((stage) => {
    const [{ canvas }, [width, height]] = [stage, stage.readableSize()];
    canvas.parentNode.style.cssText = `--width: ${width}px; --height: ${Math.max(height, 160)}px`;
    return !canvas.parentNode.hidden && (canvas.clientWidth < width || canvas.clientHeight < height);
  });
  part(".views").classList.toggle("roomy", cramped.length > 0);
}

function inWords(footing) {
  return footing === HELD ? "in a hand" : typeof footing === "number" ? "on the table" : `on ${footing}`;
}

function annotate(view, text, isTrouble = false) {
  const note = part(`.${view} .note`);
  note.textContent = text;
  note.title = text; // It may be cut short.
  note.classList.toggle("trouble", isTrouble);
}

/** For a reader who cannot see the canvas. */
function describe(stage, footings) {
  const known = [...footings].filter(([, footing]) => footing !== null);
  stage.canvas.ariaLabel = known.map(([block, footing]) => `${block} ${inWords(footing)}`).join(", ");
}

function showTruth(truth, belief, { wrong, lost }, time) {
  const stage = stages.truth;
  const held = new Set(truth.hands.map((hand) => hand.block));
  stage.clear();
  for (const [block, point] of truth.points) if (!held.has(block)) stage.block(block, point);
  for (const block of lost) stage.outline(truth.points.get(block), "lost");
  for (const block of wrong) {
    if (belief.points.has(block)) stage.outline(belief.points.get(block), "wrong", DASHES);
    stage.outline(truth.points.get(block), "wrong");
  }
  truth.hands.forEach((hand, number) => {
    stage.hand(hand, hand.block !== null, truth.hands.length > 1 ? number + 1 : "");
  });
  // Last, so that a hand passes behind another's block.
  for (const hand of truth.hands) if (hand.block !== null) stage.block(hand.block, hand, { isInFront: true });
  annotate("truth", isLookingAt(time) ? "the eye is watching" : "");
  describe(stage, truth.footings);
}

function listOf(some) {
  if (some.length > 3) return `${some.length} blocks`;
  return some.join(", ");
}

function showBelief(truth, belief, { wrong, lost }) {
  const stage = stages.belief;
  stage.clear();
  for (const [block, point] of belief.points) stage.block(block, point);
  let held = 0;
  for (const [block, footing] of belief.footings) {
    if (footing !== HELD) continue;
    const side = sideOf(block, belief.sizes);
    const aloft = { x: runExtent.left + held++, y: runExtent.top + 1 - side, side };
    stage.block(block, { ...(truth?.points.get(block) ?? aloft), side }, { isInFront: true });
    if (!truth) stage.hand(aloft, true, "");
  }
  for (const block of wrong) if (belief.points.has(block)) stage.outline(belief.points.get(block), "wrong");
  const faults = [];
  if (lost.length) faults.push(`has lost ${listOf(lost)}`);
  if (wrong.length) faults.push(`is wrong about ${listOf(wrong)}`);
  if (blocks.length && !belief.footings.size) annotate("belief", "knows nothing yet");
  else if (faults.length) annotate("belief", faults.join("; "), true);
  else annotate("belief", truth ? "is right" : "");
  describe(stage, belief.footings);
}

function showGoal(scene, goal) {
  const stage = stages.goal;
  const settled = settledIn(scene, goal);
  const covered = new Set(goal.wanted.values());
  stage.clear();
  for (const [block, point] of goal.points) {
    stage.block(block, point, { isFaint: !settled.has(block) });
    if (!goal.wanted.has(block)) stage.outline(point, "faint", DASHES);
    if (goal.wanted.get(block) === HELD) stage.hand(point, true, "");
    else if (goal.clear.has(block) && goal.wanted.size < blocks.length) stage.caption("clear", point);
    else if (hasOddSizes && !covered.has(block)) stage.caption(centimetres(topOf(point)), point);
  }
  annotate("goal", progressInWords(goal, settled), !run.isSearch && goal === NO_GOAL);
  describe(stage, goal.wanted);
}

function progressInWords(goal, settled) {
  if (goal === NO_GOAL && !run.isSearch) return "is impossible";
  if (goal === NO_GOAL && goals.length) return "is a search, with no plan yet";
  if (goal === NO_GOAL && run.failure) return "is a search, for which no plan was made";
  if (goal === NO_GOAL) return "is a search, which needed no plan";
  const placed = run.hasTruth ? "in place" : "believed in place";
  const progress = `${settled.size} of ${goal.points.size} ${placed}`;
  if (run.isSearch) return `as planned: ${progress}`;
  const isPartial = [...goal.points.keys()].some((block) => !goal.wanted.has(block));
  if (isPartial) return `${progress}; dashed: anywhere`;
  return progress;
}

/** The blocks that the robot knows it has lost, and those whose place or size is not what it believes. */
function faultsOf(belief, truth) {
  const faults = { wrong: [], lost: [] };
  for (const [block, footing] of belief.footings) {
    const isMismeasured = Math.abs(belief.sizes.get(block) - trueSizes.get(block)) > 0.5;
    if (footing === null) faults.lost.push(block);
    else if (truth && (footing !== truth.footings.get(block) || isMismeasured)) faults.wrong.push(block);
  }
  return faults;
}

function showViews(time) {
  const truth = run.hasTruth ? truthAt(time, { isStill: !isPlaying() }) : null;
  const belief = beliefAt(time);
  const faults = faultsOf(belief, truth);
  if (truth) showTruth(truth, belief, faults, time);
  if (run.frames.length) showCameras(time);
  showBelief(truth, belief, faults);
  showGoal(truth ?? belief, goalAt(time));
}
