// The table of the runs and their figures.

const MOST_TRACKS_TABULATED = 4;

function delayFigures(run) {
  const figures = { total: 0, longest: 0 };
  for (const lane of run.lanes) {
    for (const { time } of delaysOf(lane)) {
      figures.total += time;
      figures.longest = Math.max(figures.longest, time);
    }
  }
  return figures;
}

/** Each has a heading, a hint, and a function that gives its cell for a run. */
function figureColumns() {
  const processes = { heading: "Processes", hint: "How many it had", cell: (run) => formatCount(run.lanes.length) };
  if (!timePasses) {
    return [{ heading: "Steps", hint: "How many it took", cell: (run) => formatCount(run.steps) }, processes];
  }
  const delays = new Map(listedRuns.map((run) => [run, delayFigures(run)]));
  const columns = [
    { heading: "Length", hint: "The time that it took", cell: (run) => formatLength(run.endTime - run.startTime) },
  ];
  if (deadlines.step.length || misses.step.length) columns.push(missedColumn());
  columns.push(
    {
      heading: "Delay",
      hint: "The time for which its processes were kept waiting, in all",
      cell: (run) => formatLength(delays.get(run).total),
    },
    { heading: "Longest wait", hint: "Of one process", cell: (run) => formatLength(delays.get(run).longest) },
  );
  return [...columns, processes, ...trackColumns()];
}

function missedColumn() {
  const missesOf = new Map();
  for (const row of lastMisses) addTo(missesOf, lanes[misses.lane[row]].run, row);
  return { heading: "Missed", hint: "Deadlines", cell: (run) => formatCount(missesOf.get(run)?.length ?? 0) };
}

/** One for each name among the busiest tracks. */
function trackColumns() {
  const busiestFirst = trackRows.toSorted((one, other) => other.changes - one.changes);
  const names = [...new Set(busiestFirst.map((row) => row.name))].slice(0, MOST_TRACKS_TABULATED);
  const rowsByName = new Map();
  for (const row of trackRows) if (names.includes(row.name)) addTo(rowsByName, row.name, row);
  return [...rowsByName].map(([name, rows]) => ({
    heading: `Mean ${name}`,
    hint: "Over the run's time",
    cell: (run) => rows.find((row) => row.runs.has(run))?.meanIn(run) ?? "",
  }));
}

function runHeading(run) {
  const box = element("input");
  box.type = "checkbox";
  box.ariaLabel = `Stack ${run.name}`;
  box.addEventListener("change", () => setTicked(run, box.checked));
  const heading = element("th", "", box, link({ run: run.number }, run.name));
  if (run.start < trace.wholeFrom) heading.append(element("span", "faint", " (in part)"));
  if (trace.deadlocks.some(({ step }) => runAt(step) === run)) heading.append(element("span", "late", " deadlock"));
  return heading;
}

const tableRowOf = new Map(); // By run.

function showRunTable() {
  if (!hasRuns) return;
  const columns = figureColumns();
  const headings = columns.map(({ heading, hint }) => Object.assign(element("th", "", heading), { title: hint }));
  find(".figures thead tr").append(element("th", "", counted(listedRuns.length, "run")), ...headings);
  for (const run of listedRuns) {
    const row = element("tr", "", runHeading(run), ...columns.map(({ cell }) => element("td", "", cell(run))));
    tableRowOf.set(run, row);
    find(".figures tbody").append(row);
  }
  find(".runs").hidden = false;
  find(".figures").hidden = false;
}

/** Unless it is in view already, the row goes to the middle, with its neighbours around it. */
function scrollToRun(row) {
  const box = find(".figures");
  const top = row.offsetTop - box.scrollTop;
  const isSeen = top >= find(".figures thead").offsetHeight && top + row.offsetHeight <= box.clientHeight;
  if (!isSeen) box.scrollTop = row.offsetTop - box.clientHeight / 2;
}

/** Shows which runs are ticked, and brings the one that the cursor has entered into view. */
function markRuns() {
  const current = runAt(view.step);
  for (const [run, row] of tableRowOf) {
    row.firstChild.firstChild.checked = stack.runs.has(run);
    const isEntered = run === current && !row.classList.contains("current");
    row.classList.toggle("current", run === current);
    if (isEntered) scrollToRun(row);
  }
  for (const button of root.querySelectorAll("[data-layout]")) {
    button.setAttribute("aria-pressed", (button.dataset.layout === "stacked") === stack.isOn);
  }
}
