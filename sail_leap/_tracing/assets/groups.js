// Many processes of one function, packed into thin lanes: each takes the first that is free when it starts.

const GROUP_HEIGHT = 150; // At most. Beyond one pixel each, lanes share.
const THICKEST_BAND = 12;
const GROUP_MARGIN = 4;
// Where several things fall on one pixel, the last of these shows.
const GROUP_COLOURS = ["paper", "waiting", "suspended", "holding", "ready", "running", "working", "queueing", "alarm"];
const [HOLDING_INK, MISS_INK] = ["holding", "alarm"].map((name) => GROUP_COLOURS.indexOf(name));
const STATE_INKS = STATE_NAMES.map((name) => GROUP_COLOURS.indexOf(name));

function groupRow(members) {
  const slots = pack(members);
  const bands = Math.min(slots.length, GROUP_HEIGHT);
  const thickness = Math.min(Math.floor(GROUP_HEIGHT / bands), THICKEST_BAND);
  const height = Math.max(bands * thickness, ROW) + 2 * GROUP_MARGIN;
  return {
    name: members[0].function,
    height,
    members,
    fold: foldFor(`function ${members[0].function}`),
    note: () => `${formatCount(members.length)} processes`,
    paint: (frame, middle) => paintGroup(frame, slots, bands, thickness, middle - height / 2 + GROUP_MARGIN),
    laneAt(step, share) {
      const slot = slots[Math.floor(((share * height - GROUP_MARGIN) / (bands * thickness)) * slots.length)];
      return slot?.find((lane) => lane.start <= step && step < lane.end);
    },
  };
}

function paintGroup(frame, slots, bands, thickness, top) {
  const width = Math.ceil(frame.right - frame.left);
  const cells = Array.from({ length: bands }, () => new Uint8Array(width));
  slots.forEach((slot, number) => {
    const band = cells[Math.floor((number * bands) / slots.length)];
    let at = firstWhere(0, slot.length, (each) => positionOf(slot[each].end) >= frame.from);
    for (; at < slot.length && positionOf(slot[at].start) <= frame.to; at++) inkLane(frame, slot[at], band);
  });
  cells.forEach((band, number) => {
    for (let start = 0, end = 1; start < width; start = end++) {
      while (band[end] === band[start]) end++;
      const place = [frame.left + start, top + number * thickness, end - start, thickness - (thickness > 3)];
      if (band[start]) fill(frame, GROUP_COLOURS[band[start]], ...place);
    }
  });
}

function inkLane(frame, lane, band) {
  const column = (position) => Math.floor(frame.x(position) - frame.left);
  const [first, last] = [column(positionOf(lane.start)), column(positionOf(lane.end))];
  const limit = Math.min(last - first > 3 ? last - 1 : last + 1, band.length); // A gap before the next process.
  const ink = (colour, from, to) => {
    if (from === to && first !== last) return;
    const end = Math.min(Math.max(column(to), column(from) + 1), limit);
    for (let at = Math.max(column(from), 0); at < end; at++) if (band[at] < colour) band[at] = colour;
  };
  const [starts, ends] = spanEdges();
  const isInstant = starts[lane.first] === ends[lane.last - 1];
  let span = firstWhere(lane.first, lane.last, (at) => ends[at] >= frame.from);
  for (; span < lane.last && starts[span] <= frame.to; span++) {
    if (isInstant || starts[span] < ends[span]) ink(STATE_INKS[spans.code[span]], starts[span], ends[span]);
  }
  for (const row of heldBy.get(lane.number) ?? []) {
    ink(HOLDING_INK, positionOf(holdings.start[row]), positionOf(holdings.end[row]));
  }
  for (const mark of marksOfLane.get(lane.number) ?? []) {
    if (mark.missedAt !== null) ink(MISS_INK, positionOfTime(mark.due), positionOf(mark.missedAt));
  }
}
