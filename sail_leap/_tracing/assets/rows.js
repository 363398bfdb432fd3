// The chart's rows, from the top: cores, tracks, and then processes, alone or in groups.
//
// A row has a `name`, a `height` and `paint(frame, middle)`. It may have a `note(run)` under its name, a `fold`
// that a click on its name opens, `laneAt(step, share)` for a point so far down it, and `tooltip(step)`.
// In a stack, each run has such rows under a heading, and each of them has that `run`.

const ROW = 30;
const HEADING = 22;
const MOST_UNFOLDED = { processes: 12, cores: 8, tracks: 6 };
const MOST_PINNED = 8;

const layout = {
  sections: [], // Functions that each give some rows.
  rows: [],
  height: 0,
  rowOf: new Map(), // By lane, if it has a row to itself.
  pinned: [], // Lanes that keep a row while their group is folded.
  isStale: true,
};

const folds = new Map();

function foldFor(key) {
  if (!folds.has(key)) folds.set(key, { isOpen: false });
  return folds.get(key);
}

function toggle(fold) {
  fold.isOpen = !fold.isOpen;
  relayOut();
}

function relayOut() {
  layout.isStale = true;
  invalidate({ chart: true });
}

/** Rows that are pinned already stay while one of them is chosen, so that nothing moves under the pointer. */
function pin(some) {
  const kept = layout.pinned.includes(some[0]) ? layout.pinned : [];
  const pinned = [...new Set([...kept, ...some])];
  const next = pinned.length > MOST_PINNED ? [...new Set(some)] : pinned;
  if (next.length === layout.pinned.length && next.every((lane, at) => lane === layout.pinned[at])) return;
  layout.pinned = next;
  relayOut();
}

/** Things with a `start` and an `end`, in as few lists as will keep those of one list apart. */
function pack(things) {
  const byEnd = things.toSorted((one, other) => one.end - other.end);
  const [slots, slotOf, free] = [[], new Map(), []];
  let ended = 0;
  for (const thing of things.toSorted((one, other) => one.start - other.start)) {
    for (; byEnd[ended].end <= thing.start && slotOf.has(byEnd[ended]); ended++) {
      const slot = slotOf.get(byEnd[ended]);
      free.splice(firstWhere(0, free.length, (at) => free[at] < slot), 0, slot);
    }
    slotOf.set(thing, free.pop() ?? slots.push([]) - 1);
    slots[slotOf.get(thing)].push(thing);
  }
  return slots;
}

/** Namesakes share a row if they follow one another, as those of successive schedulers do. */
function packNamesakes(things) {
  const byName = new Map();
  for (const thing of things) addTo(byName, thing.name, thing);
  return [...byName.values()].flatMap(pack);
}

/** The busiest rows, and the others behind a fold. */
function busiest(noun, rows) {
  const most = MOST_UNFOLDED[noun];
  if (rows.length <= most + 1) return () => rows;
  const shown = new Set(rows.toSorted((one, other) => other.changes - one.changes).slice(0, most));
  const [fold, others] = [foldFor(noun), rows.filter((row) => !shown.has(row))];
  const heading = { name: `${formatCount(others.length)} more ${noun}`, height: ROW, fold, paint() {} };
  return () => [...rows.filter((row) => shown.has(row)), heading, ...(fold.isOpen ? others : [])];
}

const laneRow = (lane, isInset) => ({
  name: lane.name,
  height: ROW,
  lane,
  note: lane.arguments && (() => lane.arguments),
  isInset,
  laneAt: () => lane,
  paint: (frame, middle) => paintLane(frame, lane, middle),
});

/** In a stack, the selected process has a row in every run, so that it can be compared. */
function pinnedAmong(members, run) {
  const pinned = new Set(layout.pinned);
  if (run && view.selected) pinned.add(counterpartOf(view.selected, run));
  return [...pinned].filter((lane) => members.has(lane));
}

/** An open group lists only those who are there in the visible range, since the others would be blank. */
function groupSection(members, run) {
  const packed = groupRow(members);
  const belongs = new Set(members);
  return () => {
    const listed = packed.fold.isOpen
      ? members.filter((lane) => isInView(lane) || lane === view.selected)
      : pinnedAmong(belongs, run);
    return [packed, ...listed.map((lane) => laneRow(lane, true))];
  };
}

function processSections(some, run) {
  const byFunction = new Map();
  for (const lane of some) addTo(byFunction, lane.function, lane);
  const sections = [];
  for (const lane of some) {
    const members = byFunction.get(lane.function);
    if (members.length <= MOST_UNFOLDED.processes) sections.push(() => [laneRow(lane, false)]);
    else if (lane === members[0]) sections.push(groupSection(members, run));
  }
  return sections;
}

/** A link may lead to a process that the filter hides. It has a row while it is selected. */
function hiddenSelection(run) {
  const lane = view.selected;
  if (!lane || view.isShown[lane.number] || (run && lane.run !== run)) return [];
  return [laneRow(lane, false)];
}

/** The rows of cores or of tracks that pass the filter, and are there in a run if one is given. */
function wantedRows(rows, run) {
  return rows.filter((row) => view.search.isWanted(row.namesakes[0]) && (!run || row.runs.has(run)));
}

/** So that several runs fit in the chart, a folded one shows only its cores, or else its tracks. */
function runSection(run) {
  const shown = run.lanes.filter((lane) => view.isShown[lane.number]);
  const coreSection = busiest("cores", wantedRows(coreRows, run));
  const trackSection = busiest("tracks", wantedRows(trackRows, run));
  const sections = [coreSection, trackSection, ...processSections(shown, run)];
  const summary = [coreSection, trackSection].find((section) => section().length);
  const heading = { name: run.name, height: HEADING, isAHeading: true, paint() {} };
  if (summary && !view.search.isActive) heading.fold = foldFor(run);
  const belongs = new Set(shown);
  return () => {
    let rows;
    if (heading.fold && !heading.fold.isOpen) {
      rows = [...summary(), ...pinnedAmong(belongs, run).map((lane) => laneRow(lane, true))];
    } else {
      rows = sections.flatMap((section) => section());
    }
    return [heading, ...rows, ...hiddenSelection(run)].map((row) => ({ ...row, run }));
  };
}

function chooseRows() {
  if (stack.isOn) {
    layout.sections = tickedRuns().map(runSection);
  } else {
    const coreSection = busiest("cores", wantedRows(coreRows));
    const trackSection = busiest("tracks", wantedRows(trackRows));
    layout.sections = [coreSection, trackSection, ...processSections(view.lanes), hiddenSelection];
  }
  relayOut();
}

function layOut() {
  if (!layout.isStale) return;
  Object.assign(layout, { rows: layout.sections.flatMap((section) => section()), height: 0, isStale: false });
  layout.rowOf.clear();
  for (const row of layout.rows) {
    row.top = layout.height;
    layout.height += row.height;
    if (row.lane) layout.rowOf.set(row.lane, row);
  }
  find(".extent").style.height = `${axisHeight() + Math.max(layout.height, ROW) + 4}px`;
}
