// Finding processes by their names and their arguments.

/** What a search asks for. Commas part it, unless they belong to a process's name. */
function searchTerms(text) {
  const whole = text.trim().toLowerCase();
  if (whole.includes(",") && lanes.some(({ name }) => name.toLowerCase() === whole)) return [whole];
  return whole.split(",").map((term) => term.trim()).filter(Boolean);
}

const FITS = { none: 0, partOfAnArgument: 1, partOfTheName: 2, argument: 3, name: 4 };

/** How well a process, a core or a track answers to a term. */
function fitOf(thing, term) {
  const name = thing.name.toLowerCase();
  if (name === term) return FITS.name;
  const given = thing.arguments?.toLowerCase() ?? "";
  const isInArguments = given.includes(term);
  const unquoted = (text) => text.replace(/^['"]|['"]$/g, "");
  if (isInArguments && given.split(", ").some((each) => unquoted(each) === unquoted(term))) return FITS.argument;
  if (name.includes(term)) return FITS.partOfTheName;
  if (isInArguments) return FITS.partOfAnArgument;
  return FITS.none;
}

/** `isWanted` tests a process, a core or a track. `found` is the process that fits best, or null. */
function search(text) {
  const terms = searchTerms(text);
  if (!terms.length) return { isWanted: () => true, found: null, isActive: false };
  const wanted = new Set();
  let found = null;
  let best = FITS.none;
  for (const term of terms) {
    for (const [thing, fit] of fitting(term)) {
      wanted.add(thing);
      const isBetter = fit > best || (fit === best && thing.name === text.trim()); // "Ann" before "ann".
      if (lanes[thing.number] !== thing || !isBetter) continue;
      found = thing;
      best = fit;
    }
  }
  return { isWanted: (thing) => wanted.has(thing), found, isActive: true };
}

/** Pairs of a thing and its fit. Arguments do not widen a search for a name: "cpu" is not all who are given it. */
function fitting(term) {
  const pairs = [];
  for (const thing of [...lanes, ...cores, ...tracks]) {
    const fit = fitOf(thing, term);
    if (fit !== FITS.none) pairs.push([thing, fit]);
  }
  const fits = new Set(pairs.map(([, fit]) => fit));
  if (fits.has(FITS.name)) return pairs.filter(([thing]) => thing.name.toLowerCase().includes(term));
  if (fits.size > 1) return pairs.filter(([, fit]) => fit !== FITS.partOfAnArgument);
  return pairs;
}

/** Selects it, and explains its worst wait or else the state that it spent longest in. */
function goToProcess(lane) {
  const worst = waitEntries.find((entry) => entry.lane === lane);
  if (worst) {
    goToWait(worst);
    return;
  }
  stackRun(lane.run);
  frameEntry({ lane, start: lane.start, end: lane.end });
  let longest = null;
  for (let span = lane.first; span < lane.last; span++) {
    const extent = extentOf([[spans.start[span], spans.end[span]]]);
    if (!longest || longerFirst(extent, longest) < 0) longest = extent;
  }
  if (longest) moveCursor(...middleOf(longest));
  select(lane);
  scrollToLane(lane);
}
