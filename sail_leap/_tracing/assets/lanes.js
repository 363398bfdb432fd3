// Painting inside the chart: a lane's states and records, and the arrows between lanes.
// Each function takes the `frame` that chart.js has measured, and paints only what is in view.

const BAR_HEIGHTS = [20, 15, 15, 15, 20, 15]; // By state.
const STATES = STATE_NAMES.length;
const COLUMN = 3; // Pixels. Spans too narrow for a bar share columns, striped with their states.
const THINNEST = 3;
const INSTANT = 1e-6; // The share of a span that takes no time, so that it still gets a stripe.
const MARK = 4;
const PIXELS_AN_ARROW = 6;
const DASHES = { sprout: [5, 3], resume: [2, 2], wake: [] };

function paintLane(frame, lane, middle) {
  paintSpans(frame, lane, middle);
  paintHoldings(frame, lane, middle);
  paintRecords(frame, lane, middle);
  paintMarks(frame, marksOfLane.get(lane.number), middle);
}

/** A line above the bar while the process holds a resource or a claim. */
function paintHoldings(frame, lane, middle) {
  let painted = null;
  for (const row of heldBy.get(lane.number) ?? []) {
    const [x, width] = frame.bar(holdings.start[row], holdings.end[row]);
    if (!width || (width < 1 && Math.floor(x) === painted)) continue;
    painted = Math.floor(x);
    fill(frame, "holding", x, middle - 14, Math.max(width, 1), 3);
  }
}

function paintSpans(frame, lane, middle) {
  const { left, right } = frame;
  const [starts, ends] = spanEdges();
  const shares = new Float32Array(STATES * (Math.ceil((right - left) / COLUMN) + 1)); // By column and state.
  let span = firstWhere(lane.first, lane.last, (at) => ends[at] >= frame.from);
  for (; span < lane.last && starts[span] <= frame.to; span++) {
    const x = Math.max(frame.x(starts[span]), left);
    const width = Math.min(frame.x(ends[span]), right) - x;
    if (width >= 2 * COLUMN) {
      paintBar(frame, span, x, width, middle);
    } else if (width > 0 || !inSteps()) {
      const last = Math.floor((x + width - left) / COLUMN);
      for (let column = Math.floor((x - left) / COLUMN); column <= last; column++) {
        shares[STATES * column + spans.code[span]] += width + INSTANT;
      }
    }
  }
  paintColumns(frame, shares, middle);
}

/** A stripe for each state in a column, as thick as its share. Like neighbours are painted as one. */
function paintColumns({ pen, colours, left }, shares, middle) {
  const heights = new Uint8Array(shares.length);
  for (let at = 0; at < shares.length; at += STATES) {
    const total = sumOf(shares, at);
    for (let code = 0; total && code < STATES; code++) {
      const height = (BAR_HEIGHTS[code] * shares[at + code]) / total;
      if (height) heights[at + code] = THINNEST * Math.max(Math.round(height / THINNEST), 1);
    }
  }
  const isLike = (one, other) => STATE_NAMES.every((_, code) => heights[one + code] === heights[other + code]);
  for (let start = 0, end = STATES; start < heights.length; start = end, end += STATES) {
    while (isLike(start, end)) end += STATES;
    const stripes = heights.subarray(start, start + STATES);
    let y = Math.round(middle - sumOf(stripes, 0) / 2);
    stripes.forEach((height, code) => {
      if (!height) return;
      pen.fillStyle = colours[STATE_NAMES[code]];
      pen.fillRect(left + (start / STATES) * COLUMN, y, ((end - start) / STATES) * COLUMN, height);
      y += height;
    });
  }
}

function sumOf(byState, start) {
  let sum = 0;
  for (let code = 0; code < STATES; code++) sum += byState[start + code];
  return sum;
}

function paintBar({ pen, colours }, span, x, width, middle) {
  const { code, awaited, processor } = stateOf(span);
  const [name, height] = [STATE_NAMES[code], BAR_HEIGHTS[code]];
  const [top, drawn] = [Math.round(middle - height / 2), width > 8 ? width - 1 : width];
  pen.fillStyle = colours[name];
  pen.fillRect(x, top, drawn, height);
  if (code === SUSPENDED) {
    pen.fillStyle = colours.resume;
    pen.fillRect(x, top + height - 1, drawn, 1);
  }
  if (width < 48) return;
  const fits = (words) => pen.measureText(words).width <= width - 8;
  let text = doing(stateOf(span));
  if (!fits(text) && (code === WAITING || (code === QUEUEING && processor === null))) {
    text = shortened(pen, awaited.replace(/^the (end of a |event |resource )?/, ""), width - 10);
  }
  if (!fits(text)) text = name;
  if (!fits(text)) return;
  pen.fillStyle = colours[`on-${name}`];
  pen.fillText(text, x + 4, middle);
}

function doing({ code, awaited, processor }) {
  if (code === WORKING) return `working on ${processor}`;
  return code === WAITING || code === QUEUEING ? `${STATE_NAMES[code]} for ${awaited}` : STATE_NAMES[code];
}

function shortened(pen, text, room) {
  const width = pen.measureText(text).width;
  if (width <= room) return text;
  const letters = [...text];
  let length = Math.floor((letters.length * room) / width);
  const cut = () => `${letters.slice(0, length).join("")}\u2026`;
  while (length > 0 && pen.measureText(cut()).width > room) length--;
  return cut();
}

/** A mark under the bar for each record; marks that would touch are joined. */
function paintRecords(frame, lane, middle) {
  const own = view.matchesOf.get(lane.number) ?? [];
  const xOf = (at) => recordX(frame, own[at]);
  frame.pen.fillStyle = frame.colours.faint;
  let at = firstWhere(0, own.length, (each) => xOf(each) >= frame.left);
  while (at < own.length && xOf(at) <= frame.right) {
    const start = xOf(at);
    let end = start;
    while (++at < own.length && xOf(at) - end <= MARK && end <= frame.right) end = xOf(at);
    frame.pen.fillRect(Math.round(start - MARK / 2), middle + 11, Math.round(end - start) + MARK, 3);
  }
}

const recordX = (frame, record) => frame.x(inSteps() ? records.step[record] + 0.5 : records.time[record]);

/** False if there are too many to tell apart; then only those of the selected process may be drawn. */
function paintArrows(frame, parts) {
  const most = (frame.right - frame.left) / PIXELS_AN_ARROW;

  function inView(only) {
    const found = [];
    for (const part of parts) addArrows(found, part, only, most);
    if (found.length > most) return null;
    return found;
  }

  const all = inView(null);
  for (const { arrow, x, source, target } of all ?? (view.selected && inView(view.selected)) ?? []) {
    paintArrow(frame, trace.kinds[arrows.kind[arrow]], x, frame.y(source), frame.y(target));
  }
  return all !== null;
}

/** Adds the arrows in a frame to a list, or those of `only` one process, until the list has more than `most`. */
function addArrows(found, frame, only, most) {
  const xOf = (arrow) => frame.x(inSteps() ? arrows.step[arrow] + 0.5 : arrows.time[arrow]);
  const rowOf = (number) => layout.rowOf.get(lanes[number]);
  const first = firstWhere(0, arrows.step.length, (arrow) => xOf(arrow) >= frame.left);
  const last = firstWhere(first, arrows.step.length, (arrow) => xOf(arrow) > frame.right);
  for (let arrow = first; arrow < last && found.length <= most; arrow++) {
    if (only && arrows.source[arrow] !== only.number && arrows.target[arrow] !== only.number) continue;
    const [source, target] = [rowOf(arrows.source[arrow]), rowOf(arrows.target[arrow])];
    if (!source || !target || !(frame.shows(source) || frame.shows(target))) continue;
    if (source.run !== frame.run) continue;
    // A group's members lie far down the page, and lines to them all would hide the rest.
    if ([source, target].some((row) => row.isInset && !frame.shows(row))) continue;
    if (view.isMatch(arrows.step[arrow])) found.push({ arrow, x: xOf(arrow), source, target });
  }
}

function paintArrow({ pen, colours, height }, kind, x, source, target) {
  const sign = Math.sign(target - source);
  // Dashes are costly, so a line stops just outside the canvas.
  const [tail, tip] = [source + sign * 6, target - sign * 6].map((y) => clamp(y, -10, height + 10));
  pen.strokeStyle = pen.fillStyle = colours[kind];
  pen.lineWidth = 1.5;
  pen.setLineDash(DASHES[kind]);
  pen.beginPath();
  pen.moveTo(x, tail);
  pen.lineTo(x, tip - sign * 6);
  pen.stroke();
  pen.setLineDash([]);
  pen.beginPath();
  pen.arc(x, tail, 2.5, 0, 2 * Math.PI);
  pen.moveTo(x, tip);
  pen.lineTo(x - 4, tip - sign * 7);
  pen.lineTo(x + 4, tip - sign * 7);
  pen.fill();
}
