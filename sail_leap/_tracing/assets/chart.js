// The chart's geometry and its names. One canvas the size of the window shows any number of lanes.

const FONT = "12px system-ui, sans-serif";
const SMALL_FONT = "10px system-ui, sans-serif";
const INSET = 12;
const COLOUR_NAMES = [
  ...["paper", "panel", "rule", "ink", "faint", "link", "chosen", "alarm", "sprout", "resume", "wake"],
  ...["holding", "track", "under-track", "on-work", ...WORK_COLOURS],
  ...STATE_NAMES.flatMap((name) => [name, `on-${name}`]),
];

const scroller = find(".scroller");
const canvas = find("canvas");
const longestName = [...lanes, ...cores, ...tracks].reduce((most, { name }) => Math.max(most, name.length), 0);

/** Where things are now, in CSS pixels from the canvas's corner. */
function measure() {
  layOut();
  const [width, height, scrolled] = [scroller.clientWidth, scroller.clientHeight, scroller.scrollTop];
  const narrowest = layout.rows.some((row) => row.fold || row.note) ? 120 : 70; // Room for a row's note.
  const left = Math.round(Math.min(clamp(longestName * 8.5 + 24, narrowest, 200), width * 0.3));
  const right = Math.max(width - 8, left + 1);
  const { from, to } = view;
  const scale = (right - left) / (to - from);
  const { rows } = layout;
  const top = (row) => axisHeight() + row.top - scrolled;
  const indexAt = (y) => firstWhere(0, rows.length, (at) => top(rows[at]) + rows[at].height > y);
  return {
    width,
    height,
    rows: rows.slice(indexAt(axisHeight()), indexAt(height) + 1),
    rowAt: (y) => (y < axisHeight() ? undefined : rows[indexAt(y)]),
    shows: (row) => top(row) + row.height > axisHeight() && top(row) < height,
    top,
    y: (row) => top(row) + row.height / 2,
    positionAt: (across) => from + (across - left) / scale,
    ...stretch(from, to, left, right, (position) => left + (position - from) * scale),
  };
}

/** The measures of the positions between `from` and `to`, which x() puts between `left` and `right`. */
function stretch(from, to, left, right, x) {
  return {
    from,
    to,
    left,
    right,
    x,
    has: (position) => from <= position && position <= to,
    /** The left edge and the width of the visible part of a period. */
    bar(start, end) {
      const edge = Math.max(x(positionOf(start)), left);
      return [edge, Math.max(Math.min(x(positionOf(end)), right) - edge, 0)];
    },
  };
}

/** The frames in which a run's rows are painted: one for each of its stints in view, if it is in a stack. */
function partsOf(frame, run) {
  if (!run) return [frame];
  const parts = [];
  for (const stint of run.stints) {
    const [first, last] = ownRange(stint);
    const from = Math.max(first, frame.from);
    const to = Math.min(last, frame.to);
    if (from > to) continue;
    const shift = shiftOf(stint);
    const left = Math.max(Math.floor(frame.x(from) - 0.01), frame.left);
    const right = Math.min(Math.ceil(frame.x(to) + 0.01), frame.right);
    const x = (position) => frame.x(position - shift);
    parts.push({ ...frame, ...stretch(from + shift, to + shift, left, right, x), run });
  }
  return parts;
}

let drawn = null; // The measures of the chart as last drawn, so that moving the cursor needs no layout.

function drawChart() {
  drawn = measure();
  const style = getComputedStyle(root);
  const colours = Object.fromEntries(COLOUR_NAMES.map((name) => [name, style.getPropertyValue(`--${name}`)]));
  const frame = { ...drawn, colours, pen: freshPen(drawn) };
  const { pen } = frame;
  const bands = bandsInView(frame);
  const ticks = axisTicks(frame, bands);
  const runsInView = new Set(frame.rows.map((row) => row.run));
  const partsByRun = new Map([...runsInView].map((run) => [run, partsOf(frame, run)]));

  fill(frame, "paper", 0, 0, frame.width, frame.height);
  const chosen = layout.rowOf.get(view.selected);
  if (chosen) fill(frame, "chosen", 0, frame.top(chosen), frame.width, chosen.height);
  for (const tick of ticks) fill(frame, "rule", Math.round(tick.x), axisHeight(), 0.5, frame.height);
  if (hasStrip()) paintRunBorders(frame, bands);
  for (const row of frame.rows) {
    if (row.isAHeading) paintHeading(frame, row);
    else paintName(frame, row, row === chosen);
    for (const part of partsByRun.get(row.run)) row.paint(part, frame.y(row));
  }
  if (!layout.rows.length) {
    pen.fillStyle = colours.faint;
    pen.fillText("No process matches the filter.", frame.left + 8, axisHeight() + ROW / 2);
  }
  const hasAllArrows = paintArrows(frame, [...partsByRun.values()].flat());
  find(".advice").textContent = advice(hasAllArrows, ticks);
  paintAxis(frame, ticks);
  if (hasStrip()) paintStrip(frame, bands);
  paintDeadlocks(frame);
  for (const button of root.querySelectorAll("[data-axis]")) {
    button.setAttribute("aria-pressed", button.dataset.axis === view.axis);
  }
}

function advice(hasAllArrows, ticks) {
  if (!inSteps() && !timePasses) return "No time passes in this trace: choose Steps.";
  if (hasStrip() && !ticks.length) return "Each run has its own times: zoom in, or click a run in the table.";
  if (!hasAllArrows) return "Too many arrows to draw: zoom in with Ctrl+wheel or +, or filter.";
  return "";
}

function paintFold(frame, fold, y) {
  if (fold?.isOpen) paintShape(frame, "link", [7, y - 3], [17, y - 3], [12, y + 4]);
  else if (fold) paintShape(frame, "link", [9, y - 5], [16, y], [9, y + 5]);
}

/** The name of a run in a stack, across the whole chart. */
function paintHeading(frame, row) {
  const { pen, colours } = frame;
  const y = frame.y(row) + 1;
  fill(frame, "panel", 0, frame.top(row), frame.width, row.height);
  fill(frame, "rule", 0, frame.top(row) - 1, frame.width, 1);
  paintFold(frame, row.fold, y);
  pen.font = `600 ${FONT}`;
  pen.fillStyle = colours.ink;
  pen.fillText(shortened(pen, row.name, frame.right - 8 - INSET), 8 + INSET, y);
  pen.font = FONT;
}

function paintName(frame, row, isChosen) {
  const { pen, colours } = frame;
  const [x, y] = [row.isInset || row.fold ? 8 + INSET : 8, frame.top(row) + ROW / 2 - (row.note ? 5 : 0)];
  paintFold(frame, row.fold, y);
  pen.font = isChosen ? `600 ${FONT}` : FONT;
  pen.fillStyle = row.fold ? colours.link : colours.ink;
  pen.fillText(shortened(pen, row.name, frame.left - x - 4), x, y);
  if (row.note) {
    Object.assign(pen, { font: SMALL_FONT, fillStyle: colours.faint });
    pen.fillText(shortened(pen, row.note(row.run), frame.left - x - 4), x, y + 12);
  }
  pen.font = FONT;
}

function freshPen({ width, height }) {
  const [across, down] = [Math.round(width * devicePixelRatio), Math.round(height * devicePixelRatio)];
  if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
  Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  const pen = canvas.getContext("2d", { alpha: false });
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  return Object.assign(pen, { font: FONT, textBaseline: "middle" });
}

function fill({ pen, colours }, colour, ...rectangle) {
  pen.fillStyle = colours[colour];
  pen.fillRect(...rectangle);
}

function showCursor() {
  const line = find(".cursor");
  line.style.visibility = isVisible(cursorPosition()) ? "visible" : "hidden";
  line.style.transform = `translateX(${drawn.x(cursorPosition())}px)`;
  let time = cursorTime();
  if (view.time !== timeOf(view.step)) time = Number(time.toPrecision(5));
  find(".position").textContent = `step ${formatCount(view.step)}, time ${formatTime(time)}`;
  if (hasRuns) find(".position").append(element("span", "faint", ` in ${runAt(view.step).name}`));
}

/** To its own row, or else to that of its group. */
function scrollToLane(lane) {
  layOut();
  const row = layout.rowOf.get(lane) ?? layout.rows.find(({ members }) => members?.includes(lane));
  if (!row) return;
  const bottom = axisHeight() + row.top + row.height;
  scroller.scrollTop = clamp(scroller.scrollTop, bottom - scroller.clientHeight, row.top);
}
