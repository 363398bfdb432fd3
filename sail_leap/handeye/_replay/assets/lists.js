// The plan, the eye's report and the story, as they are at one moment.

const REMARKS_SHOWN = 7;
const ACTIONS_SHOWN = 400; // Around the present one.
const PLACES_SHOWN = 200;
const listed = { actions: null, reports: null }; // How many had come when each list was last made.

function listItem(text, className = "") {
  return Object.assign(document.createElement("li"), { textContent: text, className });
}

function remarkInWords([time, speaker, text]) {
  return `${time.toFixed(1)} s   ${speaker} ${text}`;
}

function showPlan(time) {
  const done = countBy(run.plan, time);
  if (done === listed.actions) return;
  listed.actions = done;
  const list = part(".plan ol");
  const latest = done - 1;
  const first = Math.max(0, latest - ACTIONS_SHOWN / 2);
  const hadFocus = list.contains(document.activeElement);
  const lines = run.plan.slice(first, first + ACTIONS_SHOWN).map(([when, action]) => {
    const line = listItem("", when <= time ? "done" : "");
    line.append(Object.assign(document.createElement("button"), { textContent: action, value: when }));
    return line;
  });
  list.start = first + 1;
  list.replaceChildren(...lines);
  const current = lines[latest - first];
  current?.setAttribute("aria-current", "step");
  if (hadFocus) current?.firstChild.focus({ preventScroll: true });
  list.scrollTop = current ? current.offsetTop - list.clientHeight / 2 : 0;
  annotate("plan", `${done} of ${run.plan.length}`);
}

function placeInWords(place) {
  if (!Array.isArray(place)) return typeof place === "number" ? `on spot ${place}` : inWords(place);
  const [x, y, z, yaw, tilt] = place;
  const [millimetres, degrees] = [(metres) => Math.round(1000 * metres), Math.round((180 * yaw) / Math.PI)];
  return `at ${[x, y, z].map(millimetres).join(", ")} mm, ${degrees}°${tilt > run.mostTilt ? ", leaning" : ""}`;
}

/** Where the true scene is known, misreadings come first, in red. */
function showReading(time) {
  if (countBy(run.readings, time) === listed.reports) return;
  listed.reports = countBy(run.readings, time);
  const { time: when, places } = readingAt(time);
  if (when === undefined) {
    part(".eye ul").replaceChildren();
    return annotate("eye", "none yet");
  }
  const truth = run.hasTruth ? truthAt(when).footings : null;
  const sizes = believedSizesAt(when);
  const [misread, seen, unseen] = [[], [], []];
  for (const block of blocks) {
    const place = places.get(block) ?? null;
    let name = block;
    if (hasOddSizes && sizes.has(block)) name += `, ${sizes.get(block)} cm,`;
    if (place === null) unseen.push([`${block} not seen`, "unseen"]);
    else if (!truth || Array.isArray(place) || place === truth.get(block)) seen.push([`${name} ${placeInWords(place)}`]);
    else misread.push([`${name} ${placeInWords(place)}`, "trouble"]);
  }
  const lines = [...misread, ...seen, ...unseen].slice(0, PLACES_SHOWN);
  if (blocks.length > PLACES_SHOWN) lines.push([`and ${blocks.length - PLACES_SHOWN} more`, "unseen"]);
  part(".eye ul").replaceChildren(...lines.map((line) => listItem(...line)));
  part(".eye ul").classList.toggle("poses", [...places.values()].some(Array.isArray));
  part(".eye ul").classList.toggle("sizes", hasOddSizes);
  const errors = misread.length ? `, ${misread.length} misread` : "";
  annotate("eye", `at ${when.toFixed(1)} s: ${blocks.length - unseen.length} of ${blocks.length} seen${errors}`);
}

function showStory(time) {
  const told = countBy(run.remarks, time);
  const lines = run.remarks
    .slice(Math.max(0, told - REMARKS_SHOWN), told)
    .map((remark) => {
      const line = listItem(remarkInWords(remark));
      line.title = line.textContent; // The line may be cut short.
      line.classList.toggle("trouble", isMishap(remark));
      return line;
    });
  part(".story").replaceChildren(...lines);
}

function showLists(time) {
  showPlan(time);
  showReading(time);
  showStory(time);
}
