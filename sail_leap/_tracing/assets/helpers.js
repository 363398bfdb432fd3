// Small tools that the other scripts share.

const root = document.getElementById("sail-timeline");
const find = (selector) => root.querySelector(selector);

/** Children that are strings become text nodes, so users' text is never read as markup. */
function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

/** The first index from `low` up to `high` that passes a test which, once true, stays true; else `high`. */
function firstWhere(low, high, test) {
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (test(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** The index of the last of the ascending `values` that is at most `value`; -1 if there is none. */
const lastUpTo = (values, value) => firstWhere(0, values.length, (at) => values[at] > value) - 1;

function addTo(groups, key, value) {
  if (groups.has(key)) groups.get(key).push(value);
  else groups.set(key, [value]);
}

const clamp = (value, low, high) => Math.max(low, Math.min(value, high));
const formatCount = new Intl.NumberFormat("en").format;
const formatTime = (time) => String(Number(time.toPrecision(9)));
/** Four digits, but all those before the point. */
const formatLength = (size) => formatTime(Math.abs(size) < 1000 ? Number(size.toPrecision(4)) : Math.round(size));
const counted = (count, noun) => `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;
