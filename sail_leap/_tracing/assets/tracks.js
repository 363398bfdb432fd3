// Numbers over time: gauges, the queues and use of resources, and event queues.

const TRACK_HEIGHT = 24;
const ENDLESS = 1e300; // How an infinite value arrives.

/** A track's readings are the rows from `first` up to `last`, which is not included. */
const tracks = trace.tracks.map((name, number) => {
  const [first, last] = [lastUpTo(readings.track, number - 1) + 1, lastUpTo(readings.track, number) + 1];
  const end = readings.value[last - 1] === null ? readings.step[last - 1] : trace.end;
  return { name, first, last, start: readings.step[first], end };
});

const formatValue = (value) => (Math.abs(value) >= ENDLESS ? `${value < 0 ? "-" : ""}\u221e` : formatLength(value));

/**
 * The runs in which a track changes. A reading takes no step, so one that lies between two stints may be of either.
 * A track that has no others counts as part of each run that it lasts through.
 */
function runsOfTrack(track) {
  const found = new Set();
  for (let row = track.first; hasRuns && row < track.last; row++) {
    const step = readings.step[row];
    const stint = stintAt(step);
    if (stint.start < step && step < stint.end) found.add(stint.run);
  }
  if (found.size) return [...found];
  return runsDuring(track);
}

function trackRow(namesakes) {
  const rows = namesakes.flatMap(({ first, last }) => Array.from({ length: last - first }, (_, at) => first + at));
  let [least, greatest] = [0, 0];
  rows.forEach((row, at) => {
    const lasts = !timePasses || at + 1 === rows.length || readings.time[rows[at + 1]] > readings.time[row];
    if (!lasts || Math.abs(readings.value[row]) >= ENDLESS) return;
    [least, greatest] = [Math.min(least, readings.value[row]), Math.max(greatest, readings.value[row])];
  });
  const { name } = namesakes[0];
  const valueAt = (step) => {
    const value = readings.value[rows[firstWhere(0, rows.length, (at) => readings.step[rows[at]] > step) - 1]] ?? null;
    return value === null ? "none" : formatValue(value);
  };
  const figuresByRun = new Map();
  const figuresIn = (run) => {
    if (!figuresByRun.has(run)) figuresByRun.set(run, trackFigures(rows, run));
    return figuresByRun.get(run);
  };
  return {
    name,
    namesakes,
    runs: new Set(namesakes.flatMap(runsOfTrack)),
    height: ROW,
    changes: rows.length,
    note(run) {
      let most = greatest;
      if (run && timePasses) most = figuresIn(run).greatest;
      return `${valueAt(stepAtCursor(run))}; at most ${formatValue(most)}`;
    },
    meanIn(run) {
      const { area, time } = figuresIn(run);
      if (!time) return "";
      return formatValue(area / time);
    },
    tooltip: (step) => `${name}: ${valueAt(step)}`,
    paint: (frame, middle) => paintTrack(frame, rows, least, greatest, middle + TRACK_HEIGHT / 2),
  };
}

const trackRows = packNamesakes(tracks).map(trackRow);

/** Of the time in a run for which these readings give a value: its length, their integral, and their greatest. */
function trackFigures(rows, run) {
  const figures = { time: 0, area: 0, greatest: 0 };
  for (const stint of run.stints) {
    const from = timeOf(stint.start);
    const to = timeOf(stint.end);
    let at = Math.max(firstWhere(0, rows.length, (each) => readings.time[rows[each]] > from) - 1, 0);
    for (; at < rows.length && readings.time[rows[at]] < to; at++) {
      const value = readings.value[rows[at]];
      const time = Math.min(readings.time[rows[at + 1]] ?? to, to) - Math.max(readings.time[rows[at]], from);
      if (value === null || time <= 0) continue;
      figures.time += time;
      figures.area += value * time;
      figures.greatest = Math.max(figures.greatest, value);
    }
  }
  return figures;
}

/** Each column of pixels shows the extremes of the values that fall in it. */
function paintTrack(frame, rows, least, greatest, bottom) {
  const width = Math.ceil(frame.right - frame.left);
  const [lows, highs] = [new Float64Array(width).fill(Infinity), new Float64Array(width).fill(-Infinity)];
  const starts = inSteps() ? readings.step : readings.time;
  const startOf = (at) => (at < rows.length ? starts[rows[at]] : positionOf(trace.end));
  let at = firstWhere(0, rows.length, (each) => startOf(each + 1) > frame.from);
  for (; at < rows.length && startOf(at) < frame.to; at++) {
    if (readings.value[rows[at]] === null || startOf(at) === startOf(at + 1)) continue;
    const value = clamp(readings.value[rows[at]], least, greatest);
    const end = Math.min(frame.x(startOf(at + 1)) - frame.left, width);
    for (let column = Math.max(Math.floor(frame.x(startOf(at)) - frame.left), 0); column < end; column++) {
      lows[column] = Math.min(lows[column], value);
      highs[column] = Math.max(highs[column], value);
    }
  }
  const y = (value) => Math.round(bottom - (TRACK_HEIGHT * (value - least)) / (greatest - least || 1));
  for (let start = 0, end = 1; start < width; start = end++) {
    while (lows[end] === lows[start] && highs[end] === highs[start]) end++;
    if (lows[start] > highs[start]) continue;
    const [x, top, low] = [frame.left + start, y(highs[start]), y(lows[start])];
    fill(frame, "under-track", x, low, end - start, y(0) - low);
    fill(frame, "track", x, top - 1, end - start, low - top + 1);
  }
}
