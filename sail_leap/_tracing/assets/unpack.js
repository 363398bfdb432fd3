// Reads a page's data, which packing.py describes, and starts the page's scripts with it.

const TOO_OLD = "This browser is too old to open this page. Use a current Firefox, Chrome, Edge or Safari.";
const UNREADABLE = "This page cannot be opened: the file has been cut short or damaged, or it is too large for this browser.";

/** Calls start(data), or says why it cannot. The promise `window.sailStarted` waits for all such calls in a page. */
function startWithData(id, start) {
  window.sailStarted = Promise.all([window.sailStarted, unpackAndStart(id, start)]);
}

async function unpackAndStart(id, start) {
  const note = document.getElementById(`${id}-note`);
  if (!window.DecompressionStream) {
    note.textContent = TOO_OLD;
    return;
  }
  // The data comes later in the file than this script.
  await new Promise((resolve) => document.addEventListener("DOMContentLoaded", resolve));
  let data;
  try {
    data = await unpack(document.getElementById(`${id}-data`).textContent);
  } catch (error) {
    console.warn(error);
    note.textContent = UNREADABLE;
    return;
  }
  note.remove();
  start(data);
}

async function unpack(lines) {
  const compressed = new Blob(lines.split("\n").map(bytesOf));
  const json = compressed.stream().pipeThrough(new DecompressionStream("deflate"));
  const data = {};
  for (const [name, value, blocks] of await new Response(json).json()) {
    data[name] = blocks ? tableOf(value, blocks) : value;
  }
  return data;
}

function bytesOf(base64) {
  const characters = atob(base64);
  const bytes = new Uint8Array(characters.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = characters.charCodeAt(at);
  return bytes;
}

function tableOf(headings, blocks) {
  const table = {};
  headings.forEach((heading, number) => {
    const pieces = blocks.map((columns) => columns[number]);
    if (heading.startsWith("+")) pieces.forEach(addUp);
    table[heading.replace("+", "")] = [].concat(...pieces);
  });
  return table;
}

function addUp(differences) {
  for (let at = 1; at < differences.length; at++) differences[at] += differences[at - 1];
}
