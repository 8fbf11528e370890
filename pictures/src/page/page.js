"use strict";
const $ = id => document.getElementById(id);
const film = JSON.parse($("film").textContent);
const cellsOf = layer => layer.rows * layer.columns * layer.planes;
const total = film.layers.reduce((sum, layer) => sum + cellsOf(layer), 0);
const bits = new Uint32Array(total).fill(0x7fc00000), values = new Float32Array(bits.buffer);
const maskBytes = Math.ceil(total / 64) * 8, last = film.frames.length - 1;
const canvas = $("view"), context = canvas.getContext("2d");
const LARGEST = 3.4028234663852886e38, LARGEST_CELL = 160;

let frames = [], shown = -1, timer = null, pointer = null, drawing = false;
let layer = film.layers[film.first.layer], plane = film.first.plane;
// The size of a cell and the corner of the space, in CSS pixels.
let zoom = 1, left = 0, upper = 0, fitted = true;

// Frames

async function inflate(frame) {
  const text = atob(frame.data), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

// A frame is an exclusive or, so this both applies and undoes it.
function flip(frame) {
  const count = (frame.length - maskBytes) / 4;
  for (let byte = 0, at = maskBytes; byte < maskBytes; byte++) {
    for (let mask = frame[byte]; mask; mask &= mask - 1, at++) {
      bits[byte * 8 + 31 - Math.clz32(mask & -mask)] ^=
        frame[at] | frame[at + count] << 8 | frame[at + 2 * count] << 16 | frame[at + 3 * count] << 24;
    }
  }
}

function seek(frame) {
  frame = Math.max(0, Math.min(last, frame));
  while (shown < frame) flip(frames[++shown]);
  while (shown > frame) flip(frames[shown--]);
  $("scrub").value = shown;
  $("time").textContent = film.frames[shown].time.padStart(film.frames[last].time.length);
  redraw();
}

function play(on) {
  clearInterval(timer);
  timer = null;
  $("play").textContent = on ? "Pause" : "Play";
  if (!on) return;
  if (shown === last) seek(0);
  const pace = Math.max(40, Math.min(250, 8000 / frames.length)) / $("speed").value;
  timer = setInterval(() => { seek(shown + 1); if (shown === last) play(false); }, pace);
}

function step(frame) {
  play(false);
  seek(frame);
}

// Colours and text

const valueAt = (row, column) => values[layer.start + (row * layer.columns + column) * layer.planes + plane];
const css = colour => `rgb(${colour})`;
canvas.style.background = css(film.ground);
const numberText = (value, digits = 7) =>
  Number.isNaN(value) ? "?" : Number.isFinite(value) ? String(Number(value.toPrecision(digits))) : value > 0 ? "inf" : "-inf";

function bandOf(value) {
  const bands = layer.bands;
  if (Number.isNaN(value)) return undefined;
  value = Math.max(-LARGEST, Math.min(LARGEST, value));
  if (layer.ramp) {
    const share = (value - bands[0].low) / (bands.at(-1).high - bands[0].low);
    return bands[Math.max(0, Math.min(bands.length - 1, Math.floor(share * bands.length)))];
  }
  return bands.find(band => band.low === value || (band.low < value && value < band.high)) ??
    bands.find(band => band.high === value);
}

const colourOf = value => Number.isNaN(value) ? film.undefinedColour : bandOf(value)?.colour ?? film.otherColour;

function element(tag, text, ...children) {
  const made = document.createElement(tag);
  made.textContent = text;
  made.append(...children);
  return made;
}

function legendEntry(background, label) {
  const swatch = element("i", "");
  swatch.style.background = background;
  return element("li", "", swatch, label);
}

function rampEntry(bands) {
  const marks = [0, 0.25, 0.5, 0.75, 1].map(share => bands[0].low * (1 - share) + bands.at(-1).high * share);
  const scale = element("div", "", ...marks.map(mark => element("span", numberText(mark, 5))));
  const entry = legendEntry(`linear-gradient(to top, ${bands.map(band => css(band.colour))})`, scale);
  entry.className = "ramp";
  return entry;
}

function coordinates(row, column) {
  const shape = film.spaces[layer.space].shape, others = [];
  for (let rest = plane, axis = shape.length - 1; axis >= 2; rest = Math.floor(rest / shape[axis--])) {
    others.unshift(rest % shape[axis]);
  }
  return shape.length < 2 ? [column] : [row, column, ...others];
}

// Drawing

function redraw() {
  if (!drawing) requestAnimationFrame(() => { drawing = false; draw(); });
  drawing = true;
}

// Only what is in view is painted, and at most one cell for each pixel, so any size costs the same.
function draw() {
  const ratio = devicePixelRatio, width = canvas.clientWidth, height = canvas.clientHeight;
  canvas.width = width * ratio;
  canvas.height = height * ratio;
  context.scale(ratio, ratio);
  if (fitted) {
    zoom = fittingZoom();
    left = Math.round((width - zoom * layer.columns) / 2);
    upper = Math.round((height - zoom * layer.rows) / 2);
  }
  const stride = Math.max(1, Math.floor(1 / (zoom * ratio)));
  const visible = (corner, pixels, cells) => {
    const first = Math.max(0, Math.floor(-corner / zoom / stride) * stride);
    return { first, count: Math.ceil((Math.min(cells, (pixels - corner) / zoom) - first) / stride) };
  };
  const rows = visible(upper, height, layer.rows), columns = visible(left, width, layer.columns);
  if (rows.count > 0 && columns.count > 0) {
    paintCells(rows, columns, stride);
    if (zoom >= 14) paintDetail(rows, columns);
  }
  showPointer();
}

function paintCells(rows, columns, stride) {
  const image = new ImageData(columns.count, rows.count), pixels = new Uint32Array(image.data.buffer);
  let previous, pixel, at = 0;
  for (let y = 0; y < rows.count; y++) {
    for (let x = 0; x < columns.count; x++) {
      const value = valueAt(rows.first + y * stride, columns.first + x * stride);
      if (value !== previous) {
        const [red, green, blue] = colourOf(previous = value);
        pixel = 255 << 24 | blue << 16 | green << 8 | red;
      }
      pixels[at++] = pixel;
    }
  }
  const buffer = new OffscreenCanvas(image.width, image.height), size = zoom * stride;
  buffer.getContext("2d").putImageData(image, 0, 0);
  context.imageSmoothingEnabled = size < 1;
  context.drawImage(buffer, left + columns.first * zoom, upper + rows.first * zoom,
    image.width * size, Math.max(1, image.height * size));
}

// Lines between the cells, and their values where there is room.
function paintDetail(rows, columns) {
  const x = column => left + (columns.first + column) * zoom, y = row => upper + (rows.first + row) * zoom;
  context.fillStyle = "#0e111730";
  for (let row = 1; row < rows.count; row++) context.fillRect(x(0), Math.round(y(row)), columns.count * zoom, 1);
  for (let column = 1; column < columns.count; column++) context.fillRect(Math.round(x(column)), y(0), 1, rows.count * zoom);
  if (zoom < 44) return;
  Object.assign(context, { font: "12px ui-monospace, monospace", textAlign: "center", textBaseline: "middle" });
  for (let row = 0; row < rows.count; row++) {
    for (let column = 0; column < columns.count; column++) {
      const value = valueAt(rows.first + row, columns.first + column), [red, green, blue] = colourOf(value);
      context.fillStyle = 0.3 * red + 0.59 * green + 0.11 * blue > 140 ? "#000b" : "#fffc";
      context.fillText(numberText(value, Number.isInteger(value) ? 7 : 4), x(column + 0.5), y(row + 0.5), zoom - 6);
    }
  }
}

function showPointer() {
  const row = Math.floor((pointer?.y - upper) / zoom), column = Math.floor((pointer?.x - left) / zoom), tip = $("tip");
  tip.hidden = !(row >= 0 && row < layer.rows && column >= 0 && column < layer.columns);
  if (tip.hidden) return;
  const value = valueAt(row, column), band = bandOf(value);
  tip.textContent = `(${coordinates(row, column)}) = ${numberText(value)}${band?.named ? "  " + band.text : ""}`;
  tip.style.left = Math.max(0, Math.min(pointer.x + 16, canvas.clientWidth - tip.offsetWidth - 4)) + "px";
  tip.style.top = (pointer.y + 56 > canvas.clientHeight ? pointer.y - 44 : pointer.y + 18) + "px";
  Object.assign(context, { strokeStyle: "#fff", lineWidth: 1.5 });
  context.strokeRect(left + column * zoom, upper + row * zoom, zoom, zoom);
}

// Controls

function fittingZoom() {
  const room = pixels => Math.max(1, pixels - 40);
  const size = Math.min(room(canvas.clientWidth) / layer.columns, room(canvas.clientHeight) / layer.rows, 64);
  return size >= 4 ? Math.floor(size) : size;
}

function zoomBy(factor, x = canvas.clientWidth / 2, y = canvas.clientHeight / 2) {
  factor = Math.max(fittingZoom() / 2, Math.min(LARGEST_CELL, zoom * factor)) / zoom;
  [zoom, left, upper, fitted] = [zoom * factor, x + (left - x) * factor, y + (upper - y) * factor, false];
  redraw();
}

function fit() {
  fitted = true;
  redraw();
}

function offer(id, options, chosen) {
  $(id).replaceChildren(...options.map(([text, value]) => new Option(text, value)));
  $(id).value = chosen;
  $(id).parentElement.hidden = options.length < 2;
}

function choose(chosen, wantedPlane) {
  fitted ||= chosen.space !== layer.space;
  layer = chosen;
  plane = Math.max(0, Math.min(layer.planes - 1, Math.floor(wantedPlane) || 0));
  const ports = film.layers.flatMap((other, index) => other.space === layer.space ? [[other.port || "(default)", index]] : []);
  offer("space", film.spaces.map((space, index) => [space.name, index]), layer.space);
  offer("port", ports, film.layers.indexOf(layer));
  Object.assign($("plane"), { max: layer.planes - 1, value: plane }).parentElement.hidden = layer.planes < 2;
  const swatches = entries => entries.map(entry => legendEntry(css(entry.colour), entry.text));
  $("legend").replaceChildren(...(layer.ramp ? [rampEntry(layer.bands)] : swatches(layer.bands)), ...swatches(layer.extras));
  $("facts").textContent = `${film.spaces[layer.space].shape.join(" × ")} cells · ${frames.length} frame${last ? "s" : ""}`;
  redraw();
}

function listen() {
  $("play").onclick = () => play(!timer);
  $("back").onclick = () => step(shown - 1);
  $("next").onclick = () => step(shown + 1);
  $("in").onclick = () => zoomBy(1.5);
  $("out").onclick = () => zoomBy(1 / 1.5);
  $("fit").onclick = canvas.ondblclick = fit;
  $("scrub").oninput = () => step(Number($("scrub").value));
  $("speed").onchange = () => play(Boolean(timer));
  $("space").onchange = () => choose(film.layers.find(other => other.space === Number($("space").value)), 0);
  $("port").onchange = () => choose(film.layers[$("port").value], plane);
  $("plane").oninput = () => $("plane").value && choose(layer, Number($("plane").value));
  canvas.onpointerdown = canvas.onpointermove = event => {
    if (event.type === "pointerdown") canvas.setPointerCapture(event.pointerId);
    else if (event.buttons && pointer) [left, upper, fitted] = [left + event.offsetX - pointer.x, upper + event.offsetY - pointer.y, false];
    pointer = { x: event.offsetX, y: event.offsetY };
    redraw();
  };
  canvas.onpointerleave = () => { pointer = null; redraw(); };
  canvas.addEventListener("wheel", event => {
    event.preventDefault();
    zoomBy(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), event.offsetX, event.offsetY);
  }, { passive: false });
  const keys = { " ": "play", ArrowLeft: "back", ArrowRight: "next", "+": "in", "=": "in", "-": "out", 0: "fit" };
  document.onkeydown = event => {
    const taken = event.target.matches("select, [type=number]") || (event.key === " " && event.target.matches("button"));
    if (taken || event.ctrlKey || event.metaKey || event.altKey || !(event.key in keys)) return;
    event.preventDefault();
    $(keys[event.key]).click();
  };
  new ResizeObserver(redraw).observe($("stage"));
}

document.title = $("title").textContent = film.title;
Promise.all(film.frames.map(inflate)).then(inflated => {
  frames = inflated;
  $("scrub").max = last;
  choose(layer, plane);
  seek(0);
  listen();
}).catch(error => { $("facts").textContent = `This browser cannot show the frames: ${error}`; });
