// The notes above the chart, and the panels below it that follow the cursor.

const RECORDS_LISTED = 7;
const MOST_QUEUES = 30;
const MOST_DEADLOCKS = 3;
const NOTICES_SHOWN = 5;

const faint = (text) => element("div", "faint", text);

function showNotes() {
  const notes = trace.deadlocks.slice(-MOST_DEADLOCKS).map(({ step, report }) => {
    const [summary, ...waits] = report.split("\n");
    const heading = element("div", "", element("b", "", "Deadlock"), " at ", ...moment(step));
    if (hasRuns) heading.append(` in ${runAt(step).name}`);
    heading.append(`. ${summary}`);
    return element("div", "note deadlock", heading, element("pre", "", waits.join("\n")));
  });
  const note = (text) => notes.push(element("div", "note", text));
  if (trace.dropped) note(`The limit dropped the first ${counted(trace.dropped, "record")}.`);
  if (trace.wholeFrom > trace.start || (trace.start && !trace.dropped)) {
    note(`The limit dropped states and queues before step ${formatCount(trace.wholeFrom)}.`);
  }
  if (trace.recordedKinds.length < trace.kinds.length) {
    note(`Only these kinds were recorded: ${trace.recordedKinds.join(", ") || "none"}.`);
  }
  if (trace.end === 1) note("Nothing happened while this trace was recording.");
  find(".notes").replaceChildren(...notes);
}

function showPanels() {
  const queues = queuesAt(view.step);
  const record = recordAt(view.step);
  const lane = view.selected ?? lanes[record >= 0 ? records.lane[record] : (spans.lane[queues.running] ?? 0)];
  const focused = document.activeElement;
  const hadFocus = find(".panels").contains(focused);
  const ownTime = lane.run === runAt(view.step) ? cursorTime() : ownTimeOf(view.step, lane.run);
  const { words, blamed } = explain(lane, view.step, ownTime, queues);
  if (view.selected) pin([lane, ...blamed]);
  find(".why").replaceChildren(...words);
  find(".call").textContent = lane.arguments && `${lane.function}(${lane.arguments})`;
  if (hasRuns) markRuns();
  showRecords();
  find(".details").replaceChildren(...detailsOf(record));
  find(".queues").replaceChildren(...describeQueues(queues));
  if (hadFocus && !focused.isConnected) scroller.focus({ preventScroll: true }); // Or the keys would go dead.
}

function showRecords() {
  const { matches } = view;
  const all = records.step.length;
  find(".count").textContent = `${matches.length < all ? `${formatCount(matches.length)} of ` : ""}${formatCount(all)}`;
  const first = clamp(indexAtCursor(matches) - (RECORDS_LISTED >> 1), 0, matches.length - RECORDS_LISTED);
  const rows = matches.slice(first, first + RECORDS_LISTED).map((record) => {
    const [step, name] = [records.step[record], lanes[records.lane[record]].name];
    const row = link({ step }, element("span", "faint", formatCount(step)), element("b", "", name), ` ${textOf(record)}`);
    row.className = "record";
    row.setAttribute("aria-current", step === view.step);
    return row;
  });
  find(".records").replaceChildren(...(rows.length || !all ? rows : [faint("No record matches the filter.")]));
}

function detailsOf(record) {
  if (record < 0) return [faint("There is no record of this step.")];
  return [
    sentence(laneLink(lanes[records.lane[record]]), ` ${textOf(record)}.`),
    ...sourceOf(trace.places[records.place[record]], `${kindOf(record)}, at `, 2),
  ];
}

/** Pairs of what is wanted and who wants it. Those for cores stay oldest first, since a policy chooses among them. */
function inOrderOfService(queueing) {
  const spanOf = (lane) => spanAt(lane, view.step);
  const nextFirst = (one, other) => servedFirst(spanOf(one), spanOf(other));
  const requests = [];
  const forCores = [];
  for (const [name, queue] of queueing) {
    if (isARequest(stateOf(spanOf(queue[0])))) requests.push([name, queue.toSorted(nextFirst)]);
    else forCores.push([name, queue]);
  }
  requests.sort(([, one], [, other]) => nextFirst(one[0], other[0]));
  return { requests, forCores };
}

function describeQueues({ running, ready, waiters, queueing, notices }) {
  const group = (title, queues, describe) => [
    element("h3", "", title),
    ...queues.slice(0, MOST_QUEUES).map((queue) => element("div", "", ...describe(queue))),
    ...(queues.length > MOST_QUEUES ? [faint(`and ${formatCount(queues.length - MOST_QUEUES)} more`)] : []),
    ...(queues.length ? [] : [faint("none")]),
  ];
  const more = (length) => (length > NOTICES_SHOWN ? ` and ${formatCount(length - NOTICES_SHOWN)} more` : "");
  const named = ([name, some]) => [`${name}: `, ...listOf(some)];
  const held = trace.things.map(({ name }, thing) => [name, holdersAt(thing, view.step)]);
  const { requests, forCores } = inOrderOfService(queueing);
  const contention = [
    ...group("Held", held.filter(([, holders]) => holders.length), named),
    ...group("Queueing, next first", requests, named),
  ];
  if (cores.length) contention.push(...group("Queueing for a core, oldest first", forCores, named));
  return [
    ...group("Running", running < 0 ? [] : [running], (span) => [laneLink(lanes[spans.lane[span]])]),
    ...group("Ready, next first", [...ready], ([priority, queue]) => [`priority ${priority}: `, ...listOf(queue)]),
    ...(trace.things.length ? contention : []),
    ...group("Waiting for events", [...waiters], named),
    ...group("Notices, oldest first", notices, ({ event, head, length }) => [`${event}: ${head}${more(length)}`]),
  ];
}
