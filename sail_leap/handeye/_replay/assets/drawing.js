// A canvas on which one unit is the largest block's side, scaled so that the whole run fits.

const MARGIN = 10;
const TABLE_THICKNESS = 5;
const LARGEST_BLOCK = 64;
const GAP = 0.1; // On each side of a block, as a share of its spot: room for a finger.
const SMALLEST_TEXT = 8;
const READABLE_TEXT = 10;
const WIDEST_NAME = 48; // A longer one is cut, rather than given more room.
const ROOM_FOR_TWO_LINES = 28;
const DASHES = [4, 3];
// That of the smallest block whose name gets the room that it needs. To read a tiny one's, point at it.
const READABLE_SIDE = Math.max(smallestSize / largestSize || 1, 0.4);
const paints = new Map(run.paints);

/** One hue for each tower of the last goal, paler towards its top, so that order shows even without names. */
function colourOf(block) {
  if (paints.has(block)) return `rgb(${paints.get(block).map((channel) => 90 + 0.65 * channel)})`;
  const point = goals.at(-1)?.points.get(block);
  if (!point) return "#c9ced6";
  const hue = (205 + (point.x / TOWER_SPACING) * 137.5) % 360;
  return `hsl(${hue} 62% ${62 + (24 * point.y) / Math.max(goalExtent.top, 3)}%)`;
}

function centimetres(length) {
  return `${Number((length * largestSize).toPrecision(4))} cm`;
}

function named(block, { side }) {
  if (hasOddSizes) return `${block}, ${centimetres(side)}`;
  return block;
}

class Stage {
  constructor(canvas, extent) {
    this.canvas = canvas;
    this.extent = extent;
    this.pen = canvas.getContext("2d");
    this.drawn = [];
    canvas.addEventListener("pointermove", ({ offsetX: x, offsetY: y }) => {
      const isUnder = ([, [left, top, w, h]]) => x >= left && x <= left + w && y >= top && y <= top + h;
      canvas.title = this.drawn.findLast(isUnder)?.[0] ?? "";
    });
  }

  /** The width and height at which every block's name can be read. */
  readableSize() {
    const { pen, extent } = this;
    pen.font = `600 ${READABLE_TEXT}px system-ui, sans-serif`;
    const name = Math.max(1.3 * READABLE_TEXT, ...blocks.map((block) => pen.measureText(block).width));
    const spot = (Math.min(name, WIDEST_NAME) + 2) / (1 - 2 * GAP) / READABLE_SIDE;
    return [
      Math.ceil(spot * (extent.right - extent.left + 1.4)) + 2 * MARGIN,
      Math.ceil(((READABLE_TEXT + 3) / READABLE_SIDE) * (extent.top + 1.4)) + 2 * MARGIN + TABLE_THICKNESS,
    ];
  }

  /** Fit the canvas to its place, and draw the bare table. */
  clear() {
    const { canvas, pen, extent } = this;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    canvas.width = width * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
    pen.scale(devicePixelRatio, devicePixelRatio);
    this.style = getComputedStyle(canvas);
    this.floor = height - MARGIN - TABLE_THICKNESS;
    const widest = LARGEST_BLOCK / (1 - 2 * GAP);
    const across = Math.min(widest, (width - 2 * MARGIN) / (extent.right - extent.left + 1.4));
    const upward = Math.min(LARGEST_BLOCK, (this.floor - MARGIN) / (extent.top + 1.4));
    // Blocks may stretch to use the room, but not so far that they stop looking like blocks.
    this.wide = Math.min(across, Math.max(2.5 * upward, (WIDEST_NAME + 2) / (1 - 2 * GAP)));
    this.tall = Math.min(upward, Math.max((1 - 2 * GAP) * across, 14));
    this.origin = (width - (extent.left + extent.right) * this.wide) / 2;
    this.drawn = [];
    pen.fillStyle = this.ink("table");
    pen.fillRect(MARGIN, this.floor, width - 2 * MARGIN, TABLE_THICKNESS);
    pen.textAlign = "center";
    pen.textBaseline = "middle";
  }

  ink(name) {
    return this.style.getPropertyValue(`--${name}`);
  }

  box({ x, y, side }) {
    const width = side * (1 - 2 * GAP) * this.wide;
    const height = side * this.tall;
    const gap = Math.min(1, height / 12);
    return [this.origin + x * this.wide - width / 2, this.floor - y * this.tall - height + gap, width, height - gap];
  }

  block(block, point, { isFaint = false, isInFront = false } = {}) {
    const { pen } = this;
    const [left, top, width, height] = this.box(point);
    this.drawn.push([named(block, point), [left, top, width, height]]);
    pen.save();
    pen.globalAlpha = isFaint ? 0.35 : 1;
    if (isInFront) Object.assign(pen, { shadowColor: "#000a", shadowBlur: height / 3 });
    pen.fillStyle = colourOf(block);
    pen.beginPath();
    pen.roundRect(left, top, width, height, Math.max(0, Math.min(width, height) / 8));
    pen.fill();
    pen.restore();
    const colour = isFaint ? this.ink("faint") : "#14171b";
    const allHaveRoom = READABLE_SIDE * this.tall >= ROOM_FOR_TWO_LINES;
    if (hasOddSizes && allHaveRoom) {
      this.write(block, [left, top + 0.08 * height, width, 0.56 * height], colour);
      this.write(centimetres(point.side), [left, top + 0.6 * height, width, Math.min(13, height / 3)], colour);
    } else {
      this.write(block, [left, top, width, height], colour);
    }
  }

  /** A word or two just above a block. */
  caption(text, point) {
    const [left, top, width] = this.box(point);
    const room = TOWER_SPACING * this.wide;
    this.write(text, [left + (width - room) / 2, top - 16, room, 14], this.ink("faint"));
  }

  /** Shrinks the text and then cuts its start, since long names often differ only at the end. */
  write(text, [left, top, width, height], colour) {
    const { pen } = this;
    const largest = Math.min(20, height * 0.85, width * 0.7);
    if (largest < SMALLEST_TEXT) return;
    const overflow = (shown) => pen.measureText(shown).width / (width - 2);
    pen.font = `600 ${largest}px system-ui, sans-serif`;
    const size = Math.max(SMALLEST_TEXT, largest / Math.max(1, overflow(text)));
    pen.font = `600 ${size}px system-ui, sans-serif`;
    let shown = text;
    for (const letters = [...text].slice(-20); overflow(shown) > 1.05 && letters.shift(); ) {
      shown = `…${letters.join("")}`;
    }
    pen.fillStyle = colour;
    pen.fillText(shown, left + width / 2, top + height / 2 + 0.5);
  }

  /** On a band of the background's colour, since no one colour stands out against every block. */
  outline(point, colour, dashes = []) {
    const { pen } = this;
    const box = this.box(point);
    const thickness = Math.min(3, Math.max(1, box[3] / 12));
    pen.save();
    pen.strokeStyle = this.ink("panel");
    pen.lineWidth = 2 * thickness;
    pen.strokeRect(...box);
    pen.strokeStyle = this.ink(colour);
    pen.lineWidth = thickness;
    pen.setLineDash(dashes);
    pen.strokeRect(...box);
    pen.restore();
  }

  /** A gripper on an arm from above. Its fingers close on a block that it holds. */
  hand(point, isClosed, name) {
    const { pen } = this;
    const [left, top, width, height] = this.box(point);
    const thickness = Math.max(1, Math.min(5, 0.8 * GAP * this.wide));
    const spread = thickness / 2 + (isClosed ? 0 : ((1 - 0.4 * GAP) * this.wide - width) / 2);
    const [middle, palm, tips] = [left + width / 2, top - thickness, top + height * 0.6];
    pen.strokeStyle = pen.fillStyle = this.ink("steel");
    pen.lineWidth = thickness;
    pen.lineJoin = pen.lineCap = "round";
    pen.beginPath();
    pen.moveTo(middle, 0);
    pen.lineTo(middle, palm);
    pen.moveTo(left - spread, tips);
    pen.lineTo(left - spread, palm);
    pen.lineTo(left + width + spread, palm);
    pen.lineTo(left + width + spread, tips);
    pen.stroke();
    pen.font = "600 11px system-ui, sans-serif";
    pen.fillText(name, middle + thickness + 6, 8);
  }
}
