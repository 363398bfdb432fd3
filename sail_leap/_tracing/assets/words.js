// Links, lists and source lines, as the panels show them.

/** controls.js follows these links. */
function link(data, ...children) {
  const node = element("a", "", ...children);
  node.href = "#";
  Object.assign(node.dataset, data);
  return node;
}

const laneLink = (lane) => link({ lane: lane.number }, lane.name);
const stepLink = (step) => (step < trace.start ? `step ${formatCount(step)}` : link({ step }, `step ${formatCount(step)}`));
const sentence = (...parts) => element("p", "", ...parts.flat());
const moment = (step, run) => [stepLink(step), `, time ${formatTime(ownTimeOf(step, run))}`];

const MOST_LISTED = 12;

function listOf(some, show = laneLink) {
  const parts = some.slice(0, MOST_LISTED).flatMap((each) => [", ", show(each)]).slice(1);
  return some.length > MOST_LISTED ? [...parts, ` and ${formatCount(some.length - MOST_LISTED)} more`] : parts;
}

/** A place's file and line, and its source with so many lines on either side. */
function sourceOf(place, lead, around) {
  if (!place) return [];
  const numbered = place.lines.map((text, at) => ({ text, number: place.first + at }));
  const shown = numbered.filter(({ number }) => Math.abs(number - place.line) <= around);
  const indent = Math.min(...shown.filter(({ text }) => text).map(({ text }) => text.search(/\S/)));
  const lines = shown.map(({ text, number }) =>
    element(number === place.line ? "mark" : "span", "", `${String(number).padStart(3)}  ${text.slice(indent)}`),
  );
  const heading = element("div", "faint", lead + placeName(place));
  return lines.length ? [heading, element("pre", "source", ...lines)] : [heading];
}
