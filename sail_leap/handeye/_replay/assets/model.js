// Where blocks stood, and what was believed and wanted, at any moment of the run.
// A footing is a block's name, the number of a spot on the table, HELD, or null for unknown.

const run = JSON.parse(document.getElementById("sail-replay-data").textContent);
const HELD = true;
const TOWER_SPACING = 1.5; // In the picture of the goal.
const blocks = run.start.map(([block]) => block);

/** How many of these rows, each led by its time, have come by that time. */
function countBy(rows, time) {
  let [low, high] = [0, rows.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (rows[middle][0] <= time) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The point of each block that stands, through those below it, on a spot. */
function pointsOf(footings) {
  const above = new Map([...footings].map(([block, footing]) => [footing, block]));
  const points = new Map();
  for (const [base, x] of footings) {
    if (typeof x !== "number") continue;
    for (let block = base, y = 0; block !== undefined && !points.has(block); block = above.get(block), y++) {
      points.set(block, { x, y });
    }
  }
  return points;
}

const startPoints = pointsOf(new Map(run.start));

/** Each change of the true scene, with the points that its block leaves and comes to. */
const changes = (() => {
  const points = new Map(startPoints); // Of the blocks that stand.
  return run.truth.map(([time, block, footing, hand]) => {
    const from = points.get(block);
    const below = typeof footing === "string" ? points.get(footing) : { x: footing, y: -1 };
    const to = footing === HELD ? undefined : { x: below.x, y: below.y + 1 };
    points.set(block, to);
    return { time, block, footing, hand, from, to };
  });
})();

function beliefAt(time) {
  const news = run.belief.slice(0, countBy(run.belief, time));
  const footings = new Map(news.map(([, block, footing]) => [block, footing]));
  return { footings, points: pointsOf(footings) };
}

/** Each block's place in the eye's latest report: a footing, a pose, or null if it was not seen. */
function readingAt(time) {
  const reports = run.readings.slice(0, countBy(run.readings, time));
  return { time: reports.at(-1)?.[0], places: new Map(reports.flatMap(([, news]) => news)) };
}

function isMishap([, , , isTrouble]) {
  return isTrouble;
}

function isLookingAt(time) {
  return time < (run.looks[countBy(run.looks, time) - 1]?.[1] ?? 0);
}

/** The goal as towers side by side. Those that may stand anywhere are drawn on the table too. */
const goal = (() => {
  const wanted = new Map(run.goal?.places);
  const clear = new Set(run.goal?.clear);
  const mentioned = new Set([...wanted.keys(), ...wanted.values(), ...clear]);
  const bases = blocks.filter((block) => mentioned.has(block) && typeof wanted.get(block) !== "string");
  const footings = new Map([...wanted, ...bases.map((block, number) => [block, TOWER_SPACING * number])]);
  return { wanted, clear, points: pointsOf(footings) };
})();

/** The blocks of the goal that are as it wants them, as is everything that it wants below them. */
function settledIn({ footings }) {
  const covered = new Set(footings.values());
  const settled = new Set();
  for (const block of goal.points.keys()) {
    const [wanted, footing] = [goal.wanted.get(block), footings.get(block)];
    const isPlaced = wanted === undefined || wanted === (typeof footing === "number" ? 0 : footing);
    const isFree = !goal.clear.has(block) || (!covered.has(block) && footing !== HELD);
    if (isPlaced && isFree && (typeof wanted !== "string" || settled.has(wanted))) settled.add(block);
  }
  return settled;
}

function extentOf(points) {
  const extent = { left: Infinity, right: -Infinity, top: 0 };
  for (const { x, y } of points.length ? points : [{ x: 0, y: 0 }]) {
    extent.left = Math.min(extent.left, x);
    extent.right = Math.max(extent.right, x);
    extent.top = Math.max(extent.top, y);
  }
  return extent;
}

/** All that the robot ever believes, with a level to spare for the block in its hand. */
function beliefExtent() {
  const [footings, points] = [new Map(), []];
  run.belief.forEach(([time, block, footing], number) => {
    footings.set(block, footing);
    if (run.belief[number + 1]?.[0] === time) return;
    const { left, right, top } = extentOf([...pointsOf(footings).values()]);
    points.push({ x: left, y: top + 1 }, { x: right, y: 0 });
  });
  return extentOf(points);
}

const goalExtent = extentOf([...goal.points.values()]);
