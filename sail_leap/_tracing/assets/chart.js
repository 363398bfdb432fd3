// The chart's geometry, its axis and its names. One canvas the size of the window shows any number of lanes.

const FONT = "12px system-ui, sans-serif";
const SMALL_FONT = "10px system-ui, sans-serif";
const INSET = 12;
const COLOUR_NAMES = [
  ...["paper", "panel", "rule", "ink", "faint", "link", "chosen", "alarm", "sprout", "resume", "wake"],
  ...["holding", "track", "under-track", "on-job", ...JOB_COLOURS],
  ...STATE_NAMES.flatMap((name) => [name, `on-${name}`]),
];

const scroller = find(".scroller");
const canvas = find("canvas");
const longestName = [...lanes, ...cores, ...tracks].reduce((most, { name }) => Math.max(most, name.length), 0);

/** Where things are now, in CSS pixels from the canvas's corner. */
function measure() {
  layOut();
  const [width, height, scrolled] = [scroller.clientWidth, scroller.clientHeight, scroller.scrollTop];
  const narrowest = tracks.length || layout.rows.some((row) => row.fold) ? 120 : 70; // Room for a row's note.
  const left = Math.round(Math.min(clamp(longestName * 8.5 + 24, narrowest, 200), width * 0.3));
  const right = Math.max(width - 8, left + 1);
  const { from, to } = view;
  const scale = (right - left) / (to - from);
  const { rows } = layout;
  const top = (row) => AXIS + row.top - scrolled;
  const indexAt = (y) => firstWhere(0, rows.length, (at) => top(rows[at]) + rows[at].height > y);
  const x = (position) => left + (position - from) * scale;
  return {
    width,
    height,
    left,
    right,
    rows: rows.slice(indexAt(AXIS), indexAt(height) + 1),
    rowAt: (y) => (y < AXIS ? undefined : rows[indexAt(y)]),
    shows: (row) => top(row) + row.height > AXIS && top(row) < height,
    top,
    x,
    y: (row) => top(row) + row.height / 2,
    positionAt: (across) => from + (across - left) / scale,
    /** The left edge and the width of the visible part of a period. */
    bar(start, end) {
      const edge = Math.max(x(positionOf(start)), left);
      return [edge, Math.max(Math.min(x(positionOf(end)), right) - edge, 0)];
    },
  };
}

let drawn = null; // The measures of the chart as last drawn, so that moving the cursor needs no layout.

function drawChart() {
  drawn = measure();
  const style = getComputedStyle(root);
  const colours = Object.fromEntries(COLOUR_NAMES.map((name) => [name, style.getPropertyValue(`--${name}`)]));
  const frame = { ...drawn, colours, pen: freshPen(drawn) };
  const { pen } = frame;
  const ticks = axisTicks(frame);

  fill(frame, "paper", 0, 0, frame.width, frame.height);
  const chosen = layout.rowOf.get(view.selected);
  if (chosen) fill(frame, "chosen", 0, frame.top(chosen), frame.width, chosen.height);
  for (const tick of ticks) fill(frame, "rule", Math.round(tick.x), AXIS, 0.5, frame.height);
  for (const row of frame.rows) {
    paintName(frame, row, row === chosen);
    row.paint(frame, frame.y(row));
  }
  if (!layout.rows.length) {
    pen.fillStyle = colours.faint;
    pen.fillText("No process matches the filter.", frame.left + 8, AXIS + ROW / 2);
  }
  const crowding = paintArrows(frame) ? "" : "Too many arrows to draw: zoom in with Ctrl+wheel or +, or filter.";
  const standstill = !inSteps() && !timePasses ? "No time passes in this trace: choose Steps." : "";
  find(".advice").textContent = standstill || crowding;
  paintAxis(frame, ticks);
  paintDeadlocks(frame);
  for (const button of root.querySelectorAll("[data-axis]")) {
    button.setAttribute("aria-pressed", button.dataset.axis === view.axis);
  }
}

function paintName(frame, row, isChosen) {
  const { pen, colours } = frame;
  const [x, y] = [row.isInset || row.fold ? 8 + INSET : 8, frame.top(row) + ROW / 2 - (row.note ? 5 : 0)];
  if (row.fold?.isOpen) paintShape(frame, "link", [7, y - 3], [17, y - 3], [12, y + 4]);
  else if (row.fold) paintShape(frame, "link", [9, y - 5], [16, y], [9, y + 5]);
  pen.font = isChosen ? `600 ${FONT}` : FONT;
  pen.fillStyle = row.fold ? colours.link : colours.ink;
  pen.fillText(shortened(pen, row.name, frame.left - x - 4), x, y);
  if (row.note) {
    Object.assign(pen, { font: SMALL_FONT, fillStyle: colours.faint });
    pen.fillText(shortened(pen, row.note(), frame.left - x - 4), x, y + 12);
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

function axisTicks(frame) {
  const rough = ((view.to - view.from) * 80) / Math.max(frame.right - frame.left, 80);
  const power = 10 ** Math.floor(Math.log10(rough));
  const round = [1, 2, 5, 10].map((factor) => factor * power).find((each) => each >= rough);
  // A step is a cell, and its number stands over the middle.
  const [gap, shift, format] = inSteps() ? [Math.max(round, 1), 0.5, formatCount] : [round, 0, formatTime];
  const ticks = [];
  for (let count = Math.max(Math.ceil((view.from - shift) / gap), 0); count * gap + shift <= view.to; count++) {
    ticks.push({ x: frame.x(count * gap + shift), label: format(count * gap) });
  }
  return ticks;
}

function paintAxis(frame, ticks) {
  const { pen } = frame;
  fill(frame, "panel", 0, 0, frame.width, AXIS);
  fill(frame, "rule", 0, AXIS - 1, frame.width, 1);
  pen.fillStyle = frame.colours.faint;
  pen.fillText(inSteps() ? "step" : "time", 8, AXIS / 2);
  for (const { x, label } of ticks) {
    const width = pen.measureText(label).width;
    pen.fillText(label, Math.min(x - width / 2, frame.width - width - 2), AXIS / 2);
  }
}

function paintDeadlocks(frame) {
  const { pen } = frame;
  const width = pen.measureText("deadlock").width + 12;
  for (const { step } of trace.deadlocks) {
    const position = positionOf(step);
    if (!isVisible(position)) continue;
    const x = Math.round(frame.x(position));
    fill(frame, "alarm", x - 1, 3, 2, frame.height);
    fill(frame, "alarm", x - width, 3, width, AXIS - 7);
    pen.fillStyle = frame.colours.paper;
    pen.fillText("deadlock", x - width + 6, AXIS / 2);
  }
}

function showCursor() {
  const line = find(".cursor");
  line.style.visibility = isVisible(cursorPosition()) ? "visible" : "hidden";
  line.style.transform = `translateX(${drawn.x(cursorPosition())}px)`;
  const time = view.time === timeOf(view.step) ? view.time : Number(view.time.toPrecision(5));
  find(".position").textContent = `step ${formatCount(view.step)}, time ${formatTime(time)}`;
}

/** To its own row, or else to that of its group. */
function scrollToLane(lane) {
  layOut();
  const row = layout.rowOf.get(lane) ?? layout.rows.find(({ members }) => members?.includes(lane));
  if (row) scroller.scrollTop = clamp(scroller.scrollTop, row.top + row.height + AXIS - scroller.clientHeight, row.top);
}
