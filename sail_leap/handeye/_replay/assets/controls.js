// The buttons, the keys and all else that moves the replay.

/** The moments at which something is said, done or photographed, in order, with the run's start and end. */
const eventTimes = [[0], ...run.remarks, ...run.plan, ...run.frames, [run.seconds]]
  .map(([when]) => when)
  .sort((one, other) => one - other);

function stepForward() {
  stopAt(eventTimes.find((when) => when > time) ?? run.seconds);
}

function stepBack() {
  stopAt(eventTimes.findLast((when) => when < time) ?? 0);
}

/** At the moment of an action, the cameras' latest frame is still one from before it. */
function showAction(when) {
  const [frameTime] = run.frames.find(([taken]) => taken > when) ?? [when];
  stopAt(frameTime);
}

/** Ticks that would cover one another become one, which tells of them all and goes to each in turn. */
function markMishaps() {
  const TICK_WIDTH = 8; // In pixels, as in the style sheet.
  const strip = part(".mishaps");
  const secondsWide = (TICK_WIDTH * run.seconds) / strip.clientWidth;
  const groups = [];
  for (const mishap of run.remarks.filter(isMishap)) {
    const group = groups.at(-1);
    if (group && mishap[0] - group[0][0] <= secondsWide) group.push(mishap);
    else groups.push([mishap]);
  }
  strip.replaceChildren(...groups.map(tickFor));
}

function tickFor(mishaps) {
  const MOST_TOLD = 8;
  const times = mishaps.map(([when]) => when);
  const lines = mishaps.slice(0, MOST_TOLD).map(remarkInWords);
  if (mishaps.length > MOST_TOLD) lines.push(`and ${mishaps.length - MOST_TOLD} more`);
  const tick = document.createElement("button");
  tick.title = lines.join("\n");
  tick.style.left = `${(100 * times[0]) / run.seconds}%`;
  tick.addEventListener("click", () => {
    const later = times.find((when) => when > time);
    stopAt(later ?? times[0]);
  });
  return tick;
}

const KEYS = new Map([
  [" ", togglePlay],
  ["ArrowLeft", stepBack],
  ["ArrowRight", stepForward],
  ["Home", () => stopAt(0)],
  ["End", () => stopAt(run.seconds)],
  ["Escape", () => enlarge(null)],
]);

/** The keys work wherever the last click left the focus, so it is Enter that presses a button. */
function isForTheReplay(event) {
  const isShortcut = event.ctrlKey || event.altKey || event.metaKey;
  const isTyped = event.target.matches("input[type=search]");
  const isForTheTimeline = event.key !== " " && event.target.closest("#sail-timeline") !== null;
  return KEYS.has(event.key) && !isShortcut && !isTyped && !isForTheTimeline;
}

document.addEventListener("keydown", (event) => {
  if (!isForTheReplay(event)) return;
  event.preventDefault();
  KEYS.get(event.key)();
});
// Some browsers press the button that has the focus as the space bar comes up.
document.addEventListener("keyup", (event) => {
  if (isForTheReplay(event)) event.preventDefault();
});
playButton.addEventListener("click", togglePlay);
part(".previous").addEventListener("click", stepBack);
part(".next").addEventListener("click", stepForward);
// A slider keeps fewer digits than a time has, so its far end would fall just short of the last remark.
scrubber.addEventListener("input", () => seek(scrubber.valueAsNumber + 1e-9));
part(".plan ol").addEventListener("click", ({ target }) => {
  if (target.matches("button")) showAction(Number(target.value));
});
new ResizeObserver(markMishaps).observe(part(".mishaps"));
markMishaps();
