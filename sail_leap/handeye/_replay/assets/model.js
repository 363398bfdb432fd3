// Where blocks stood, and what was believed and wanted, at any moment of the run.
// A footing is a block's name, the number of a spot on the table, HELD, or null for unknown.
// A point is the x of a cube's spot, the y of its underside, and its side. The unit is the largest cube's side.

const run = data;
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

/** In centimetres. It has no block that the robot has not measured by then. */
function believedSizesAt(time) {
  const news = run.believedSizes.slice(0, countBy(run.believedSizes, time));
  return new Map(news.map(([, block, size]) => [block, size]));
}

function sizeOf(block, sizes) {
  return sizes.get(block) ?? run.standardSize;
}

const trueSizes = new Map(run.sizes);
const lastBelievedSizes = believedSizesAt(Infinity);
const allSizes = blocks.flatMap((block) => [sizeOf(block, trueSizes), sizeOf(block, lastBelievedSizes)]);
const largestSize = allSizes.reduce((one, other) => Math.max(one, other), 0);
const smallestSize = allSizes.reduce((one, other) => Math.min(one, other), largestSize);
const hasOddSizes = allSizes.some((size) => size !== run.standardSize);

function sideOf(block, sizes) {
  return sizeOf(block, sizes) / largestSize;
}

function topOf({ y, side }) {
  return y + side;
}

/** The point of each block that stands, through those below it, on a spot. */
function pointsOf(footings, sizes) {
  const above = new Map([...footings].map(([block, footing]) => [footing, block]));
  const points = new Map();
  for (const [base, x] of footings) {
    if (typeof x !== "number") continue;
    let y = 0;
    for (let block = base; block !== undefined && !points.has(block); block = above.get(block)) {
      const side = sideOf(block, sizes);
      points.set(block, { x, y, side });
      y += side;
    }
  }
  return points;
}

const startPoints = pointsOf(new Map(run.start), trueSizes);

/** Each change of the true scene, with the points that its block leaves and comes to. */
const changes = (() => {
  const points = new Map(startPoints); // Of the blocks that stand.
  const pointAbove = (footing, side) => {
    if (footing === HELD) return undefined;
    if (typeof footing === "number") return { x: footing, y: 0, side };
    const below = points.get(footing);
    return { x: below.x, y: topOf(below), side };
  };
  return run.truth.map(([time, block, footing, hand]) => {
    const from = points.get(block);
    const to = pointAbove(footing, sideOf(block, trueSizes));
    points.set(block, to);
    return { time, block, footing, hand, from, to };
  });
})();

function beliefAt(time) {
  const news = run.belief.slice(0, countBy(run.belief, time));
  const footings = new Map(news.map(([, block, footing]) => [block, footing]));
  const sizes = believedSizesAt(time);
  return { footings, sizes, points: pointsOf(footings, sizes) };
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

// The goal is compared with the true scene if the page has that, and otherwise with the belief.
const goalSizes = run.hasTruth ? trueSizes : lastBelievedSizes;

/** A goal as towers side by side. Those that may stand anywhere are drawn on the table too. */
function towersFor({ places, clear }) {
  const wanted = new Map(places);
  const mentioned = new Set([...wanted.keys(), ...wanted.values(), ...clear]);
  const bases = blocks.filter((block) => mentioned.has(block) && typeof wanted.get(block) !== "string");
  const footings = new Map([...wanted, ...bases.map((block, number) => [block, TOWER_SPACING * number])]);
  return { wanted, clear: new Set(clear), points: pointsOf(footings, goalSizes) };
}

const goals = run.goals.map(([, goal]) => towersFor(goal));
const NO_GOAL = towersFor({ places: [], clear: [] });

function goalAt(time) {
  return goals[countBy(run.goals, time) - 1] ?? NO_GOAL;
}

/** The blocks of the goal that are as it wants them, as is everything that it wants below them. */
function settledIn({ footings }, goal) {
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

/** Its `top` is the highest y at which the largest cube would reach no higher than all of these do. */
function extentOf(points) {
  const extent = { left: Infinity, right: -Infinity, top: 0 };
  for (const { x, y, side = 1 } of points.length ? points : [{ x: 0, y: 0 }]) {
    extent.left = Math.min(extent.left, x);
    extent.right = Math.max(extent.right, x);
    extent.top = Math.max(extent.top, y + side - 1);
  }
  return extent;
}

/** All that the robot ever believes, with a level to spare for the block in its hand. */
function beliefExtent() {
  const [footings, points] = [new Map(), []];
  run.belief.forEach(([time, block, footing], number) => {
    footings.set(block, footing);
    if (run.belief[number + 1]?.[0] === time) return;
    const { left, right, top } = extentOf([...pointsOf(footings, lastBelievedSizes).values()]);
    points.push({ x: left, y: top + 1 }, { x: right, y: 0 });
  });
  return extentOf(points);
}

const goalExtent = extentOf(goals.flatMap(({ points }) => [...points.values()]));
if (hasOddSizes) goalExtent.top += 0.4; // Room to write the towers' heights.
