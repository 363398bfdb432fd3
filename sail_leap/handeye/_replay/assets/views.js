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
  note.classList.toggle("trouble", isTrouble);
}

/** For a reader who cannot see the canvas. */
function describe(stage, footings) {
  const known = [...footings].filter(([, footing]) => footing !== null);
  stage.canvas.ariaLabel = known.map(([block, footing]) => `${block} ${inWords(footing)}`).join(", ");
}

function showTruth(truth, belief, wrong, time) {
  const stage = stages.truth;
  const held = new Set(truth.hands.map((hand) => hand.block));
  stage.clear();
  for (const [block, point] of truth.points) if (!held.has(block)) stage.block(block, point);
  for (const block of wrong) {
    stage.outline(truth.points.get(block), "alarm");
    if (belief.points.has(block)) stage.outline(belief.points.get(block), "alarm", DASHES);
  }
  truth.hands.forEach((hand, number) => {
    stage.hand(hand, hand.block !== null, truth.hands.length > 1 ? number + 1 : "");
  });
  // Last, so that a hand passes behind another's block.
  for (const hand of truth.hands) if (hand.block !== null) stage.block(hand.block, hand, { isInFront: true });
  annotate("truth", isLookingAt(time) ? "the eye is watching" : "");
  describe(stage, truth.footings);
}

function showBelief(truth, belief, wrong) {
  const stage = stages.belief;
  stage.clear();
  for (const [block, point] of belief.points) stage.block(block, point);
  let held = 0;
  for (const [block, footing] of belief.footings) {
    if (footing !== HELD) continue;
    const aloft = { x: runExtent.left + held++, y: runExtent.top };
    stage.block(block, truth?.points.get(block) ?? aloft, { isInFront: true });
    if (!truth) stage.hand(aloft, true, "");
  }
  for (const block of wrong) if (belief.points.has(block)) stage.outline(belief.points.get(block), "alarm");
  if (blocks.length && !belief.footings.size) annotate("belief", "knows nothing yet");
  else if (wrong.length > 3) annotate("belief", `is wrong about ${wrong.length} blocks`, true);
  else if (wrong.length) annotate("belief", `is wrong about ${wrong.join(", ")}`, true);
  else annotate("belief", truth ? "is right" : "");
  describe(stage, belief.footings);
}

function showGoal(scene) {
  const stage = stages.goal;
  const settled = settledIn(scene);
  stage.clear();
  for (const [block, point] of goal.points) {
    stage.block(block, point, { isFaint: !settled.has(block) });
    if (!goal.wanted.has(block)) stage.outline(point, "faint", DASHES);
    if (goal.wanted.get(block) === HELD) stage.hand(point, true, "");
    if (goal.clear.has(block) && goal.wanted.size < blocks.length) {
      stage.label("clear", { x: point.x, y: point.y + 0.8 }, stage.ink("faint"));
    }
  }
  const isPartial = [...goal.points.keys()].some((block) => !goal.wanted.has(block));
  const placed = run.hasTruth ? "in place" : "believed in place";
  const progress = `${settled.size} of ${goal.points.size} ${placed}${isPartial ? "; dashed: anywhere" : ""}`;
  annotate("goal", run.goal ? progress : "is impossible", !run.goal);
  describe(stage, goal.wanted);
}

function showViews(time) {
  const [truth, belief] = [run.hasTruth ? truthAt(time) : null, beliefAt(time)];
  const isWrong = (block) => truth && belief.footings.get(block) !== truth.footings.get(block);
  const wrong = [...belief.footings.keys()].filter(isWrong);
  if (truth) showTruth(truth, belief, wrong, time);
  if (run.frames.length) showCameras(time);
  showBelief(truth, belief, wrong);
  showGoal(truth ?? belief);
}
