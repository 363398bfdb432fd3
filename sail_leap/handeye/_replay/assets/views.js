// The three pictures and the story, as they are at one moment.

const REMARKS_SHOWN = 4;
const root = document.getElementById("sail-replay");
const part = (selector) => root.querySelector(selector);
const stages = {
  truth: new Stage(part(".truth canvas"), runExtent),
  belief: new Stage(part(".belief canvas"), runExtent),
  goal: new Stage(part(".goal canvas"), goalExtent),
};

function annotate(view, text, isTrouble = false) {
  const note = part(`.${view} .note`);
  note.textContent = text;
  note.classList.toggle("trouble", isTrouble);
}

/** For a reader who cannot see the canvas. */
function describe(stage, footings) {
  const place = (footing) =>
    footing === HELD ? "in a hand" : typeof footing === "number" ? "on the table" : `on ${footing}`;
  const known = [...footings].filter(([, footing]) => footing !== null);
  stage.canvas.ariaLabel = known.map(([block, footing]) => `${block} ${place(footing)}`).join(", ");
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
  for (const [block, footing] of belief.footings) {
    if (footing === HELD) stage.block(block, truth.points.get(block), { isInFront: true });
  }
  for (const block of wrong) if (belief.points.has(block)) stage.outline(belief.points.get(block), "alarm");
  if (blocks.length && !belief.footings.size) annotate("belief", "knows nothing yet");
  else if (wrong.length > 3) annotate("belief", `is wrong about ${wrong.length} blocks`, true);
  else if (wrong.length) annotate("belief", `is wrong about ${wrong.join(", ")}`, true);
  else annotate("belief", "is right");
  describe(stage, belief.footings);
}

function showGoal(truth) {
  const stage = stages.goal;
  const settled = settledIn(truth);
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
  const progress = `${settled.size} of ${goal.points.size} in place${isPartial ? "; dashed: anywhere" : ""}`;
  annotate("goal", run.goal ? progress : "is impossible", !run.goal);
  describe(stage, goal.wanted);
}

function showStory(time) {
  const told = countBy(run.remarks, time);
  const latest = run.remarks.slice(Math.max(0, told - REMARKS_SHOWN), told);
  const lines = latest.map(([when, who, text, isTrouble]) => {
    const line = document.createElement("li");
    line.textContent = `${when.toFixed(1)} s   ${who} ${text}`;
    line.classList.toggle("trouble", isTrouble);
    return line;
  });
  part(".story").replaceChildren(...lines);
}

function show(time) {
  const [truth, belief] = [truthAt(time), beliefAt(time)];
  const isWrong = (block) => belief.footings.get(block) !== truth.footings.get(block);
  const wrong = [...belief.footings.keys()].filter(isWrong);
  showTruth(truth, belief, wrong, time);
  showBelief(truth, belief, wrong);
  showGoal(truth);
  showStory(time);
}
