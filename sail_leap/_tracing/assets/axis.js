// The axis above the chart. Its times are each run's own, and a strip over it names the runs.

const TICKS_HEIGHT = 26;
const STRIP_HEIGHT = 18;
const PIXELS_A_TICK = 80;
const NARROWEST_LABELLED_STINT = 40;

const hasStrip = () => hasRuns && !stack.isOn;

function axisHeight() {
  if (hasStrip()) return STRIP_HEIGHT + TICKS_HEIGHT;
  return TICKS_HEIGHT;
}

/** The stints that can be seen while the runs are in a row, each with its left edge and its width. */
function bandsInView(frame) {
  const bands = [];
  let at = firstWhere(0, stints.length, (each) => positionOf(stints[each].end + 1) >= view.from);
  for (; at < stints.length && positionOf(stints[at].start) <= view.to; at++) {
    const stint = stints[at];
    if (isOnlyAHost(stint.run)) continue;
    let edges = frame.bar(stint.start, stint.end);
    if (inSteps()) edges = frame.bar(stint.start + 1, Math.min(stint.end + 1, trace.end));
    const [x, width] = edges;
    bands.push({ stint, x, width });
  }
  return bands;
}

function axisTicks(frame, bands) {
  const rough = ((view.to - view.from) * PIXELS_A_TICK) / Math.max(frame.right - frame.left, PIXELS_A_TICK);
  const power = 10 ** Math.floor(Math.log10(rough));
  const gap = [1, 2, 5, 10].map((factor) => factor * power).find((each) => each >= rough);
  // A step is a cell, and its number stands over the middle.
  if (inSteps()) return ticksBetween(frame, 0, Infinity, Math.max(gap, 1), 0.5, formatCount);
  if (stack.isOn) return ticksBetween(frame, 0, Infinity, gap, 0, formatTime);
  const labelled = bands.filter(({ width }) => width >= NARROWEST_LABELLED_STINT || bands.length === 1);
  return labelled.flatMap(({ stint }) => {
    let last = stint.endTime;
    // The next run's first tick needs the room.
    if (hasRuns && stint !== bands.at(-1).stint) last -= rough / 2;
    return ticksBetween(frame, stint.startTime, last, gap, stint.offset, formatTime);
  });
}

/** The visible multiples of `gap` from `first` to `last`. Each is drawn at its value plus `shift`. */
function ticksBetween(frame, first, last, gap, shift, format) {
  const ticks = [];
  const end = Math.min(last, view.to - shift) + gap * 1e-6; // Three times 0.1 is a little over 0.3.
  for (let count = Math.ceil(Math.max(first, view.from - shift) / gap); count * gap <= end; count++) {
    ticks.push({ x: frame.x(count * gap + shift), label: format(count * gap) });
  }
  return ticks;
}

function paintAxis(frame, ticks) {
  const { pen } = frame;
  const middle = axisHeight() - TICKS_HEIGHT / 2;
  fill(frame, "panel", 0, 0, frame.width, axisHeight());
  fill(frame, "rule", 0, axisHeight() - 1, frame.width, 1);
  pen.fillStyle = frame.colours.faint;
  pen.fillText(axisName(), 8, middle);
  for (const { x, label } of ticks) {
    const width = pen.measureText(label).width;
    pen.fillText(label, Math.min(x - width / 2, frame.width - width - 2), middle);
  }
}

function axisName() {
  if (!inSteps()) return "time";
  if (stack.isOn) return "step of run";
  return "step";
}

/** A line down the chart where a run begins. The closer the lines, the fainter, so that they hide nothing. */
function paintRunBorders(frame, bands) {
  for (const { x, width } of bands) {
    frame.pen.globalAlpha = Math.min(width / NARROWEST_LABELLED_STINT, 1);
    if (x > frame.left) fill(frame, "faint", Math.round(x), axisHeight(), 1, frame.height);
  }
  frame.pen.globalAlpha = 1;
}

/** Where the runs are too narrow for their names, only some are named. Those are the darker ones. */
function paintStrip(frame, bands) {
  const { pen, colours } = frame;
  const labels = [];
  let free = frame.left;
  for (const { stint, x, width } of bands) {
    let label = stint.run.name;
    if (width >= 2 * NARROWEST_LABELLED_STINT) label = shortened(pen, label, width - 8);
    const end = x + pen.measureText(label).width + 8;
    const isNamed = width > 0 && x >= free && end <= frame.width;
    let colour = "waiting";
    if (isNamed) {
      colour = "under-track";
      labels.push({ label, x });
      free = end;
    }
    fill(frame, colour, x, 2, Math.max(width - 1, 0.5), STRIP_HEIGHT - 2);
  }
  pen.fillStyle = colours.faint;
  pen.fillText("run", 8, STRIP_HEIGHT / 2 + 2);
  pen.fillStyle = colours.ink;
  for (const { label, x } of labels) pen.fillText(label, x + 4, STRIP_HEIGHT / 2 + 2);
}

function paintDeadlocks(frame) {
  const { pen } = frame;
  const width = pen.measureText("deadlock").width + 12;
  const top = axisHeight() - TICKS_HEIGHT + 3;
  for (const { step } of trace.deadlocks) {
    const run = runAt(step);
    const position = axisPosition(step, run);
    if (!isVisible(position) || (stack.isOn && !stack.runs.has(run))) continue;
    const x = Math.round(frame.x(position));
    for (const row of frame.rows.filter((each) => !stack.isOn || each.run === run)) {
      const start = Math.max(frame.top(row), axisHeight());
      fill(frame, "alarm", x - 1, start, 2, frame.top(row) + row.height - start);
    }
    fill(frame, "alarm", x - 1, top, 2, axisHeight() - top);
    fill(frame, "alarm", x - width, top, width, TICKS_HEIGHT - 7);
    pen.fillStyle = frame.colours.paper;
    pen.fillText("deadlock", x - width + 6, axisHeight() - TICKS_HEIGHT / 2);
  }
}
