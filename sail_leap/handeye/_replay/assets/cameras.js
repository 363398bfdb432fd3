// The cameras' latest frames, with a cube drawn at each pose that the eye reported.

const SQUARE = [[-1, -1], [1, -1], [1, 1], [-1, 1]];
// By the numbers of their corners, anticlockwise as seen from outside. The bottom is never in view.
const FACES = [[4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]];
const CROP_MARGIN = 30; // In a frame's pixels, as is the next.
const NAME_SIZE = 9;
const LONGEST_NAME = 10;
let shownFrame = null;

function svgElement(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

function pixelOf(projection, [x, y, z]) {
  const [column, row, scale] = projection.map(([a, b, c, d]) => a * x + b * y + c * z + d);
  return [column / scale, row / scale];
}

/** A pose says how far a cube leans but not which way, so all are drawn upright. */
function cornersOf({ pose: [x, y, z, yaw], edge }) {
  const half = edge / 2;
  const [cos, sin] = [half * Math.cos(yaw), half * Math.sin(yaw)];
  return [z - half, z + half].flatMap((up) => SQUARE.map(([a, b]) => [x + a * cos - b * sin, y + a * sin + b * cos, up]));
}

function facesTheCamera([[x0, y0], [x1, y1], [x2, y2]]) {
  return (x1 - x0) * (y2 - y0) < (y1 - y0) * (x2 - x0);
}

function restsOn(upper, lower) {
  const [x, y, z] = lower.pose;
  const [upperX, upperY, upperZ] = upper.pose;
  const offset = Math.hypot(upperX - x, upperY - y, upperZ - z - (upper.edge + lower.edge) / 2);
  return offset < lower.edge / 2;
}

/** The faces that the camera sees, as an SVG path. */
function outlineOf(projection, cube) {
  const corners = cornersOf(cube).map((corner) => pixelOf(projection, corner));
  const faces = FACES.map((face) => face.map((corner) => corners[corner])).filter(facesTheCamera);
  return faces.map((face) => `M${face.join(" ")}Z`).join("");
}

function detection(projection, cube, cubes) {
  const { block, pose } = cube;
  const corners = cornersOf(cube).map((corner) => pixelOf(projection, corner));
  if (!corners.flat().every(Number.isFinite)) return [];
  const outline = svgElement("path", { d: outlineOf(projection, cube) });
  const upper = cubes.find((other) => restsOn(other, cube));
  if (upper) {
    // The cameras look down, so a cube hides part of the one below.
    const [width, height] = run.frameSize;
    outline.style.clipPath = `path(evenodd, "M0,0H${width}V${height}H0Z${outlineOf(projection, upper)}") view-box`;
  }
  const [x, y] = [Math.max(...corners.map(([column]) => column)) + 1.5, pixelOf(projection, pose)[1]];
  const letters = [...block];
  const name = letters.length > LONGEST_NAME ? `…${letters.slice(1 - LONGEST_NAME).join("")}` : block;
  return svgElement(
    "g",
    { class: pose[4] > run.mostTilt ? "leans" : "" },
    outline,
    svgElement("text", { x, y, "font-size": NAME_SIZE }, name),
  );
}

/** The part of a camera's frames in which blocks are ever found, so that they are shown larger. */
function cropOf(projection) {
  const [width, height] = run.frameSize;
  const poses = run.readings.flatMap(([, news]) => news.map(([, place]) => place)).filter(Array.isArray);
  const pixels = poses.map((pose) => pixelOf(projection, pose)).filter(([x, y]) => x > 0 && x < width && y > 0 && y < height);
  if (!pixels.length) return { x: 0, y: 0, width, height };
  const [x, right] = rangeAround(pixels.map(([column]) => column), width);
  const [y, bottom] = rangeAround(pixels.map(([, row]) => row), height);
  return { x, y, width: right - x, height: bottom - y };
}

function rangeAround(positions, limit) {
  positions.sort((one, other) => one - other);
  return [Math.max(0, positions[0] - CROP_MARGIN), Math.min(limit, positions.at(-1) + CROP_MARGIN)];
}

const cameras = run.projections.map((projection, number) => {
  const [width, height] = run.frameSize;
  const crop = cropOf(projection);
  const image = svgElement("image", { width, height });
  const found = svgElement("g", {});
  const viewBox = [crop.x, crop.y, crop.width, crop.height].join(" ");
  // The inner picture clips the frame to the crop, whatever the shape of the outer one.
  const clipped = svgElement("svg", { viewBox, ...crop }, image, found);
  const button = document.createElement("button");
  button.append(svgElement("svg", { viewBox }, clipped));
  button.ariaLabel = `Camera ${number + 1}`;
  button.addEventListener("click", () => {
    if (button.ariaPressed === "true") enlarge(null);
    else enlarge(button);
  });
  document.querySelector("#sail-replay .frames").append(button);
  return { projection, image, found, button };
});

/** Gives one camera the whole width, below the controls, which go on working. With null, undoes that. */
function enlarge(chosen) {
  part(".views").classList.toggle("enlarged", chosen !== null);
  for (const { button } of cameras) {
    button.ariaPressed = button === chosen;
    button.title = "Click to enlarge";
  }
  if (chosen) chosen.title = "Click to shrink (Escape)";
}

/** Before the first look, this shows the first. */
function showCameras(time) {
  const frame = run.frames[Math.max(0, countBy(run.frames, time) - 1)];
  if (frame === shownFrame) return;
  const [when, images] = (shownFrame = frame);
  const poses = [...readingAt(when).places].filter(([, place]) => Array.isArray(place));
  const sizes = believedSizesAt(when);
  const cubes = poses.map(([block, pose]) => ({ block, pose, edge: sizeOf(block, sizes) / 100 }));
  cameras.forEach(({ projection, image, found }, number) => {
    image.setAttribute("href", `data:image/jpeg;base64,${images[number]}`);
    found.replaceChildren(...cubes.flatMap((cube) => detection(projection, cube, cubes)));
  });
  annotate("cameras", `at ${when.toFixed(1)} s, from the front and from behind`);
}
