// The mouse in the chart.

const DRAG_THRESHOLD = 4;
const SNAP = 6; // On the time axis, a click within so many pixels of a record means that record.

function pointOf(event) {
  const box = canvas.getBoundingClientRect();
  return { x: event.clientX - box.left, y: event.clientY - box.top };
}

/** The row and the process under a point, if there are any, and its step and time. */
function targetAt(frame, { x, y }) {
  const row = frame.rowAt(y);
  const moment = momentAt(frame, x, row);
  const isOnAName = x < frame.left || Boolean(row?.isAHeading);
  const lane = isOnAName ? row?.lane : row?.laneAt?.(moment[0], (y - frame.top(row)) / row.height);
  return { row, lane, moment, isOnAName };
}

/** The run of the stack that a position on the axis stands for: the cursor's, as far as that one goes. */
function runUnder(position) {
  const candidates = [runAt(view.step), ...tickedRuns()].filter((run) => stack.runs.has(run));
  return candidates.find((run) => ownStart(run) <= position && position <= ownEnd(run)) ?? candidates[0];
}

/** The step and time that a point of the chart stands for. */
function momentAt(frame, x, row) {
  const position = frame.positionAt(clamp(x, frame.left, frame.right));
  let moment = [stepAt(position), position];
  if (stack.isOn) moment = momentIn(row?.run ?? runUnder(position), position);
  else if (inSteps()) moment = [Math.min(Math.floor(position), trace.end - 1)];
  if (inSteps() || !row?.lane) return moment;
  const own = view.matchesOf.get(row.lane.number) ?? [];
  const after = firstWhere(0, own.length, (at) => records.time[own[at]] > moment[1]);
  const distance = (record) => Math.abs(frame.x(axisPosition(records.step[record], row.lane.run)) - x);
  const [nearest] = own.slice(Math.max(after - 1, 0), after + 1).sort((one, other) => distance(one) - distance(other));
  if (nearest !== undefined && distance(nearest) <= SNAP) return [records.step[nearest]];
  return moment;
}

let drag = null;

function onPointerDown(event) {
  if (event.button !== 0) return;
  canvas.setPointerCapture(event.pointerId);
  drag = { ...pointOf(event), from: view.from, scrolled: scroller.scrollTop, hasMoved: false };
}

function onPointerMove(event) {
  const [frame, { x, y }] = [measure(), pointOf(event)];
  if (!drag) {
    const target = targetAt(frame, { x, y });
    if (hasStrip() && y < STRIP_HEIGHT) canvas.title = runAt(target.moment[0]).name;
    else if (y < axisHeight()) canvas.title = "Drag along the axis to move the cursor";
    else canvas.title = tooltip(target);
    canvas.style.cursor = target.isOnAName && target.row?.fold ? "pointer" : "";
    return;
  }
  drag.hasMoved ||= Math.hypot(x - drag.x, y - drag.y) > DRAG_THRESHOLD;
  if (!drag.hasMoved) return;
  if (drag.y < axisHeight()) {
    moveCursor(...momentAt(frame, x));
  } else {
    setRange(drag.from + frame.positionAt(drag.x) - frame.positionAt(x), view.to - view.from);
    scroller.scrollTop = drag.scrolled + drag.y - y;
  }
}

function onPointerUp() {
  if (drag && !drag.hasMoved) {
    const { row, lane, moment, isOnAName } = targetAt(measure(), drag);
    if (lane) select(lane);
    if (!isOnAName) moveCursor(...moment);
    else if (row?.fold) toggle(row.fold);
  }
  drag = null;
}

function tooltip({ row, lane, moment: [step], isOnAName }) {
  if (!row) return "";
  if (isOnAName) return row.fold ? `${row.name}: click to ${row.fold.isOpen ? "fold" : "open"}` : row.name;
  if (!lane) return row.tooltip?.(step) ?? "";
  const [span, held] = [spanAt(lane, step), namesHeld(lane, step)];
  if (span < 0) return lane.name;
  return `${lane.name} is ${doing(stateOf(span))}${held.length ? `, and holds ${held.join(", ")}` : ""}`;
}

function onDoubleClick(event) {
  const [frame, { x }] = [measure(), pointOf(event)];
  if (x >= frame.left) zoom(3, frame.positionAt(x));
}

function onWheel(event) {
  const frame = measure();
  const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : ROW;
  if (event.ctrlKey || event.metaKey) {
    zoom(Math.exp(-clamp(event.deltaY * pixels, -60, 60) / 120), frame.positionAt(pointOf(event).x));
  } else if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
    pan(((event.deltaX || event.deltaY) * pixels) / (frame.right - frame.left));
  } else {
    return; // The plain wheel scrolls, as it does everywhere else.
  }
  event.preventDefault();
}
