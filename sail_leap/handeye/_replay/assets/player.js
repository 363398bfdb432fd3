// The moment that is shown, kept in step with the process timeline, and how it advances.

const SPEEDS = [0.25, 0.5, 1, 2, 4, 8, 16, 64, 256];
const LONGEST_SHOW = 90; // Real seconds, at the speed that the page starts with.
const [playButton, speedMenu, scrubber] = [".play", ".speed", ".scrubber"].map(part);
const timeline = document.getElementById("sail-processes"); // A pickled outcome has none.
let time = 0;
let frame = null; // The pending animation frame, while playing.

function isPlaying() {
  return frame !== null;
}

function moveTo(moment) {
  time = Math.max(0, Math.min(run.seconds, moment));
  scrubber.value = time;
  const total = run.seconds.toFixed(1);
  part(".clock").textContent = `${time.toFixed(1).padStart(total.length, "\u2007")} / ${total} s`;
  showViews(time);
  showLists(time);
}

function seek(moment) {
  moveTo(moment);
  if (timeline?.open) window.sailTimeline?.setTime(time);
}

function pause() {
  cancelAnimationFrame(frame);
  frame = null;
  playButton.textContent = "Play";
}

function play() {
  if (time >= run.seconds) seek(0);
  let before = null;
  const advance = (now) => {
    // A hidden tab gets no frames, and should not jump ahead on its return.
    seek(time + Math.min(0.25, (now - (before ?? now)) / 1000) * Number(speedMenu.value));
    before = now;
    if (time < run.seconds) frame = requestAnimationFrame(advance);
    else pause();
  };
  frame = requestAnimationFrame(advance);
  playButton.textContent = "Pause";
}

function togglePlay() {
  if (isPlaying()) pause();
  else play();
}

function stopAt(moment) {
  pause();
  seek(moment);
}

part("h1").textContent = run.name;
const [headline, ...reasons] = run.failure?.split("\n") ?? [];
part(".summary").textContent = headline ? `${run.summary} Reason: ${headline}.` : run.summary;
part(".reasons").textContent = reasons.join("\n");
part(".summary").classList.toggle("trouble", run.failure !== null);
speedMenu.append(...SPEEDS.map((speed) => new Option(`${speed}×`, speed)));
speedMenu.value = SPEEDS.find((speed) => speed >= 1 && run.seconds / speed <= LONGEST_SHOW) ?? SPEEDS.at(-1);
scrubber.max = run.seconds;

timeline?.addEventListener("toggle", () => {
  seek(time);
  // A notebook's frame cannot grow. scrollIntoView() would scroll the notebook too.
  const isInAFrame = window.parent !== window;
  if (timeline.open && isInAFrame) window.scrollTo(0, timeline.offsetTop);
});
// The timeline may still be unpacking its data.
window.sailStarted.then(() => {
  window.sailTimeline?.setAxis("time");
  window.sailTimeline?.onCursor((moment) => {
    pause();
    moveTo(moment);
  });
  seek(time);
});
window.addEventListener("resize", arrangeViews);
new ResizeObserver(() => showViews(time)).observe(part(".views"));
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => showViews(time));
enlarge(null);
arrangeViews();
seek(0);
