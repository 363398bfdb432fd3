// The ways that hands and blocks take in the picture.
// The simulation moves them in straight lines, in front of the towers. Seen flat, that would be through the
// towers, so here each goes up, across and down in the same time.

const GLIDE_SECONDS = 0.4; // For a block that is dropped or meddled with. In the simulation it takes no time.

/** For each spot, rows of a time and its tower's height from then on. */
const heights = (() => {
  const bySpot = new Map();
  const note = (time, spot, height) => {
    if (!bySpot.has(spot)) bySpot.set(spot, [[-Infinity, 0]]);
    bySpot.get(spot).push([time, height]);
  };
  for (const point of startPoints.values()) note(-Infinity, point.x, topOf(point));
  for (const { time, from, to } of changes) {
    if (from) note(time, from.x, from.y);
    if (to) note(time, to.x, topOf(to));
  }
  return bySpot;
})();

/** The height that clears every tower between two places, from one time to another. */
function clearance(x0, x1, start, end) {
  let tallest = 0;
  for (let spot = Math.floor(Math.min(x0, x1)); spot <= Math.ceil(Math.max(x0, x1)); spot++) {
    const rows = heights.get(spot);
    if (!rows) continue;
    for (let at = countBy(rows, start) - 1; at < rows.length && rows[at][0] <= end; at++) {
      tallest = Math.max(tallest, rows[at][1]);
    }
  }
  return tallest;
}

function routeOf(start, end, from, to) {
  const over = from.x === to.x ? 0 : clearance(from.x, to.x, start, end);
  return { start, end, from, to, top: Math.max(from.y, to.y, over) };
}

function pointOn({ start, end, from, to, top }, time) {
  if (time >= end) return to;
  const [up, across, down] = [top - from.y, Math.abs(to.x - from.x), top - to.y];
  const gone = ((up + across + down) * (time - start)) / (end - start);
  if (gone >= up + across) return { x: to.x, y: top - (gone - up - across), side: to.side };
  // A hand comes to fit its next block before it goes down.
  const side = from.side + ((to.side - from.side) * gone) / (up + across);
  if (gone <= up) return { x: from.x, y: from.y + gone, side };
  return { x: from.x + Math.sign(to.x - from.x) * (gone - up), y: top, side };
}

/** For each hand, a route for each motion: to the block that is then taken or put, or else into the clear. */
const handRoutes = run.motions.map((motions, hand) => {
  const own = changes.filter((change) => change.hand === hand);
  const grips = own.map(({ time, from, to }) => [time, from ?? to]);
  let point = null;
  return motions.map(([start, end, , , x, height], number) => {
    const [leaves, hasLeft] = motions[number + 1] ?? [Infinity, Infinity];
    const [gripTime, grip] = grips[countBy(grips, leaves) - 1] ?? [-Infinity];
    const from = point;
    if (gripTime > end) {
      point = grip;
    } else {
      const y = height * Math.min(1, run.standardSize / largestSize); // A motion is in standard sides.
      point = { x, y: Math.max(y, clearance(x, x, start, hasLeft)), side: from?.side ?? 1 };
    }
    return routeOf(start, end, from ?? point, point);
  });
});

function handAt(hand, time) {
  return pointOn(handRoutes[hand][countBy(run.motions[hand], time) - 1], time);
}

/** For each change, the block's route to where it then stands. */
const glides = changes.map(({ time, hand, from, to }) => {
  return to && routeOf(time, Math.min(time + GLIDE_SECONDS, run.seconds), from ?? handAt(hand, time), to);
});

/** A still picture has no block half way through a glide, so that it shows what a mishap has done. */
function truthAt(time, { isStill = true } = {}) {
  const [footings, points, holders] = [new Map(run.start), new Map(startPoints), new Map()];
  changes.slice(0, countBy(run.truth, time)).forEach(({ block, footing, hand }, number) => {
    footings.set(block, footing);
    holders.set(block, hand);
    if (footing === HELD) return;
    const glide = glides[number];
    points.set(block, isStill ? glide.to : pointOn(glide, time));
  });
  const hands = run.motions.map((_, hand) => ({ ...handAt(hand, time), block: null }));
  for (const [block, footing] of footings) {
    if (footing !== HELD) continue;
    const hand = hands[holders.get(block) ?? 0] ?? { x: -1, y: 1 }; // An impossible goal starts no hands.
    hand.block = block;
    hand.side = sideOf(block, trueSizes);
    points.set(block, { x: hand.x, y: hand.y, side: hand.side });
  }
  return { footings, points, hands };
}

const farthestPoints = [...handRoutes.flat(), ...glides.filter(Boolean)].map(({ to, top }) => ({ ...to, y: top }));
const runExtent = run.hasTruth ? extentOf([...startPoints.values(), ...farthestPoints]) : beliefExtent();
