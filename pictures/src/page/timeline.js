"use strict";
const $ = id => document.getElementById(id);
const canvas = $("view"), context = canvas.getContext("2d");
const KINDS = ["start", "internal", "external", "confluent"], COLOURS = ["#93a0b4", "#ffb048", "#58b7ff", "#e58bff"];
const WAITING = "#24405f", PASSIVE = "#3a4354", MESSAGE = "#6fdcab", FONT = "12px ui-monospace, monospace";
// Sizes are in CSS pixels.
const AXIS = 30, MARGIN = 14, REACH = 5, MOST_ARROWS = 3000, MOST_IN_TIP = 6;

let run, lanes, shownLanes, arrows = [], longestFlight = 0;
// The span of time in view, the width of the names, a lane's height, and how far the lanes are scrolled.
let from = 0, to = 1, gutter = 0, laneHeight = 0, scroll = 0;
let pointer = null, drawing = false;

// The run

async function load() {
  const text = atob($("data").textContent), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const [heading, rows] = await new Response(stream).json();
  run = heading;
  lanes = run.lanes.map(([name, rank]) => ({ name, rank, marks: [] }));
  for (const [index, at, time, microstep, kind, state, isPassive, next, remarks, senders] of rows) {
    const lane = lanes[index], mark = { at, time, microstep, kind, state, isPassive, next, remarks };
    const before = lane.marks.at(-1);
    if (state === null && before) Object.assign(mark, { state: before.state, isPassive: before.isPassive, next: before.next });
    lane.marks.push(mark);
    for (const [sender, sent] of senders) {
      arrows.push({ sender: lanes[sender], sent, receiver: lane, at });
      longestFlight = Math.max(longestFlight, at - sent);
    }
  }
  lanes.sort((a, b) => a.rank - b.rank);
  run.transitions = rows.filter(row => row[4] > 0).length;
}

// How many of the items, which ascend by time, are no later than `time`.
function countUpTo(items, time) {
  let low = 0, high = items.length;
  while (low < high) {
    const middle = low + high >> 1;
    if (items[middle].at <= time) low = middle + 1; else high = middle;
  }
  return low;
}

// Places

const plotWidth = () => Math.max(1, canvas.clientWidth - gutter - 2 * MARGIN);
const xOf = time => gutter + MARGIN + (time - from) / (to - from) * plotWidth();
const timeAt = x => from + (x - gutter - MARGIN) / plotWidth() * (to - from);
const yOf = lane => AXIS + (lane.row + 0.5) * laneHeight - scroll;
const wholeSpan = () => run.end[0] - run.start[0] || 1;

// Drawing

function redraw() {
  if (!drawing) requestAnimationFrame(() => { drawing = false; draw(); });
  drawing = true;
}

function clipped(x, y, paint) {
  context.save();
  context.beginPath();
  context.rect(x, y, canvas.clientWidth, canvas.clientHeight);
  context.clip();
  paint();
  context.restore();
}

function draw() {
  const width = canvas.clientWidth, height = canvas.clientHeight, room = height - AXIS;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  context.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(context, { font: FONT, textBaseline: "middle" });
  const longestName = Math.max(0, ...shownLanes.map(lane => lane.name.length));
  gutter = Math.min(width / 3, longestName * context.measureText("0").width + 32);
  laneHeight = Math.max(22, Math.min(64, Math.floor(room / shownLanes.length)));
  scroll = Math.max(0, Math.min(scroll, shownLanes.length * laneHeight - room));
  const inView = shownLanes.slice(Math.floor(scroll / laneHeight), Math.ceil((scroll + room) / laneHeight));
  const target = targetOfPointer();
  clipped(0, AXIS, () => inView.forEach(lane => paintName(lane, lane === target?.lane)));
  clipped(gutter, 0, paintAxis);
  clipped(gutter, AXIS, () => {
    inView.forEach(paintStates);
    paintArrows(target);
    inView.forEach(paintMarks);
    if (target) paintCursor(target);
  });
  paintScrollbar(room);
  showTip(target);
}

// The text, cut at its end or its start to fit.
function fitted(text, width, keepsEnd) {
  const room = Math.floor(width / context.measureText("0").width);
  if (text.length <= room) return text;
  return room < 2 ? "" : keepsEnd ? "…" + text.slice(1 - room) : text.slice(0, room - 1) + "…";
}

function paintName(lane, isTarget) {
  context.fillStyle = isTarget ? "#ffffff12" : lane.row % 2 ? "#ffffff05" : "#0000";
  context.fillRect(0, yOf(lane) - laneHeight / 2, canvas.clientWidth, laneHeight);
  context.fillStyle = isTarget ? "#fff" : "#c3ccda";
  context.fillText(fitted(lane.name, gutter - 30, true), 20, yOf(lane));
}

function paintAxis() {
  const label = time => `${Number(time.toPrecision(14))} ${run.unit}`.trim();
  const stepFor = pixels => {
    const least = (to - from) * pixels / plotWidth(), power = 10 ** Math.floor(Math.log10(least));
    return power * [1, 2, 5, 10].find(factor => factor * power >= least * 0.999);
  };
  const rough = stepFor(90);
  const step = stepFor(Math.max(90, context.measureText(label(Math.floor(to / rough) * rough)).width + 50));
  for (let count = Math.ceil(from / step); count * step <= to; count++) {
    const x = Math.round(xOf(count * step)), text = label(count * step);
    context.fillStyle = "#2c334099";
    context.fillRect(x, 8, 1, canvas.clientHeight);
    context.fillStyle = "#93a0b4";
    if (x + 5 + context.measureText(text).width < canvas.clientWidth) context.fillText(text, x + 5, AXIS / 2);
  }
}

// Visits the last mark before the view, and then the last one of each pixel, so that any density costs the same.
function eachInView(lane, visit) {
  const marks = lane.marks, pixel = (to - from) / plotWidth(), end = timeAt(canvas.clientWidth);
  for (let index = Math.max(0, countUpTo(marks, timeAt(gutter)) - 1); index < marks.length && marks[index].at <= end;) {
    const first = marks[index];
    index = countUpTo(marks, first.at + pixel);
    visit(first, marks[index - 1], marks[index]?.at ?? run.end[0]);
  }
}

const barHeight = () => Math.min(22, laneHeight - 8);

function paintStates(lane) {
  const y = yOf(lane);
  eachInView(lane, (first, mark, end) => {
    const left = Math.max(gutter, xOf(first.at)), right = Math.min(canvas.clientWidth, xOf(end));
    const height = mark.isPassive ? 2 : barHeight();
    context.fillStyle = mark.isPassive ? PASSIVE : WAITING;
    context.fillRect(left, y - height / 2, right - left, height);
    if (mark.isPassive || right - left < 70) return;
    context.fillStyle = "#c3ccda";
    context.fillText(fitted(mark.state ?? "", right - left - 14), left + 7, y + 1);
  });
}

function paintMarks(lane) {
  const height = barHeight() + 4, y = yOf(lane) - height / 2;
  eachInView(lane, (first, last) => {
    // Where several kinds share a pixel, the first has the upper half and the last the lower.
    [first, last].forEach((mark, half) => {
      context.fillStyle = COLOURS[mark.kind];
      context.fillRect(Math.round(xOf(first.at)) - 1, y + half * height / 2, 2, height / 2);
    });
  });
}

function paintArrow({ sender, sent, receiver, at }) {
  const edge = Math.sign(receiver.row - sender.row) * (barHeight() / 2 + 2), lift = edge ? 0 : barHeight() / 2 + 2;
  const x0 = xOf(sent), y0 = yOf(sender) + edge - lift, x1 = xOf(at), y1 = yOf(receiver) - edge - lift;
  // A message to oneself is an arc above the lane.
  const bendX = (x0 + x1) / 2, bendY = (y0 + y1) / 2 - (edge ? 0 : 12), angle = Math.atan2(y1 - bendY, x1 - bendX);
  context.beginPath();
  context.moveTo(x0, y0);
  context.quadraticCurveTo(bendX, bendY, x1, y1);
  for (const turn of [-0.45, 0.45]) {
    context.moveTo(x1, y1);
    context.lineTo(x1 - 6 * Math.cos(angle + turn), y1 - 6 * Math.sin(angle + turn));
  }
  context.stroke();
}

function paintArrows(target) {
  const isOwn = arrow => target?.marks && ((arrow.receiver === target.lane && arrow.at === target.at) ||
    (arrow.sender === target.lane && arrow.sent === target.at));
  const firstRow = scroll / laneHeight - 1, lastRow = firstRow + canvas.clientHeight / laneHeight + 1;
  const isInView = ({ sender, receiver, sent }) => sender.row >= 0 && receiver.row >= 0 && sent <= to &&
    Math.max(sender.row, receiver.row) >= firstRow && Math.min(sender.row, receiver.row) <= lastRow;
  const inView = arrows.slice(countUpTo(arrows, timeAt(gutter)), countUpTo(arrows, to + longestFlight)).filter(isInView);
  const areTooMany = $("arrows").checked && inView.length > MOST_ARROWS;
  $("note").textContent = areTooMany ? `Zoom in to see the ${counted(inView.length, "message")}` : "Wheel to zoom, drag to move";
  Object.assign(context, { strokeStyle: MESSAGE, globalAlpha: Math.max(0.12, Math.min(0.7, 8 / Math.sqrt(inView.length))) });
  if ($("arrows").checked && !areTooMany) inView.forEach(paintArrow);
  Object.assign(context, { strokeStyle: "#fff", globalAlpha: 1, lineWidth: 1.5 });
  inView.filter(isOwn).slice(0, MOST_ARROWS).forEach(paintArrow);
}

function paintCursor(target) {
  context.fillStyle = "#ffffff40";
  context.fillRect(Math.round(xOf(target.at)), AXIS, 1, canvas.clientHeight);
}

function paintScrollbar(room) {
  const share = room / (shownLanes.length * laneHeight);
  context.fillStyle = "#93a0b480";
  if (share < 1) context.fillRect(4, AXIS + scroll * share, 4, Math.max(8, room * share));
}

// What is under the pointer

// The lane and time, with the marks of the nearest instant if that is within reach, and else the one that holds.
function targetOfPointer() {
  const lane = pointer?.x > gutter && pointer.y > AXIS && shownLanes[Math.floor((pointer.y - AXIS + scroll) / laneHeight)];
  if (!lane) return null;
  const at = timeAt(pointer.x), count = countUpTo(lane.marks, at), distance = mark => Math.abs(xOf(mark.at) - pointer.x);
  const nearest = lane.marks.slice(Math.max(0, count - 1), count + 1).sort((a, b) => distance(a) - distance(b))[0];
  if (nearest && distance(nearest) <= REACH) {
    const end = countUpTo(lane.marks, nearest.at);
    let start = end - 1;
    while (lane.marks[start - 1]?.at === nearest.at) start--;
    return { lane, at: nearest.at, marks: lane.marks.slice(start, end) };
  }
  return count > 0 && at <= run.end[0] ? { lane, at, holding: lane.marks[count - 1] } : null;
}

function element(tag, text, ...children) {
  const made = document.createElement(tag);
  made.textContent = text;
  made.append(...children);
  return made;
}

const rowsOf = pairs => pairs.filter(([, text]) => text).flatMap(([label, text]) => [element("dt", label), element("span", text)]);

function describe(mark) {
  const heading = element("b", `${KINDS[mark.kind]} at ${mark.time}${mark.microstep ? `, microstep ${mark.microstep}` : ""}`);
  heading.style.color = COLOURS[mark.kind];
  const more = mark.remarks.length - MOST_IN_TIP;
  const remarks = [...mark.remarks.slice(0, MOST_IN_TIP), ["", more > 0 && `and ${more} more`]];
  return [heading, ...rowsOf([...remarks, ["state", mark.state], ["next", mark.next]])];
}

function showTip(target) {
  const tip = $("tip");
  tip.hidden = !target;
  if (!target) return;
  const { lane, marks, holding } = target;
  const body = marks ? marks.slice(0, MOST_IN_TIP).flatMap(describe)
    : rowsOf([["state", holding.state], ["since", holding.time], ["next", holding.next.split(", in ")[0]]]);
  if (marks?.length > MOST_IN_TIP) body.push(element("b", `and ${marks.length - MOST_IN_TIP} more at this time`));
  tip.replaceChildren(element("b", lane.name), ...body);
  const place = (at, size, room) => Math.max(4, at + 18 + size < room ? at + 18 : at - 18 - size) + "px";
  tip.style.left = place(pointer.x, tip.offsetWidth, canvas.clientWidth);
  tip.style.top = place(pointer.y, tip.offsetHeight, canvas.clientHeight);
}

// Controls

const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

function view(start, span) {
  from = Math.max(run.start[0], Math.min(start, run.start[0] + wholeSpan() - span));
  to = from + span;
  redraw();
}

function zoomBy(factor, x = xOf((from + to) / 2)) {
  // Any closer, and floats could not tell the pixels apart.
  const span = Math.max((run.end[0] || 1) * 1e-11, Math.min(wholeSpan(), (to - from) / factor)), fixed = timeAt(x);
  view(fixed - (fixed - from) * span / (to - from), span);
}

function moveBy(x, y) {
  scroll += y;
  view(from + x / plotWidth() * (to - from), to - from);
}

function filter() {
  const words = $("find").value.toLowerCase().split(/\s+/).filter(Boolean);
  shownLanes = lanes.filter(lane => !words.length || words.some(word => lane.name.toLowerCase().includes(word)));
  lanes.forEach(lane => lane.row = -1);
  shownLanes.forEach((lane, row) => lane.row = row);
  redraw();
}

function listen() {
  const fit = () => view(run.start[0], wholeSpan()), zoomIn = () => zoomBy(2), zoomOut = () => zoomBy(0.5);
  $("in").onclick = zoomIn;
  $("out").onclick = zoomOut;
  $("fit").onclick = canvas.ondblclick = fit;
  $("find").oninput = filter;
  $("arrows").onchange = redraw;
  canvas.onpointerdown = canvas.onpointermove = event => {
    if (event.type === "pointerdown") canvas.setPointerCapture(event.pointerId);
    else if (event.buttons && pointer) moveBy(pointer.x - event.offsetX, pointer.y - event.offsetY);
    pointer = { x: event.offsetX, y: event.offsetY };
    redraw();
  };
  canvas.onpointerleave = () => { pointer = null; redraw(); };
  canvas.addEventListener("wheel", event => {
    event.preventDefault();
    const [x, y] = [event.deltaX, event.deltaY].map(delta => delta * (event.deltaMode ? 25 : 1));
    if (event.offsetX < gutter || Math.abs(x) > Math.abs(y)) moveBy(x, y);
    else zoomBy(Math.exp(-y * 0.002), event.offsetX);
  }, { passive: false });
  const keys = {
    "+": zoomIn, "=": zoomIn, "-": zoomOut, 0: fit,
    ArrowLeft: () => moveBy(-120, 0), ArrowRight: () => moveBy(120, 0), ArrowUp: () => moveBy(0, -120), ArrowDown: () => moveBy(0, 120),
  };
  document.onkeydown = event => {
    if (event.target === $("find") || event.ctrlKey || event.metaKey || event.altKey || !(event.key in keys)) return;
    event.preventDefault();
    keys[event.key]();
  };
  new ResizeObserver(redraw).observe($("stage"));
}

function introduce() {
  document.title = $("title").textContent = run.title;
  $("facts").textContent = [
    run.lacksLanes ? `the first ${counted(lanes.length, "atomic")} to act` : counted(lanes.length, "atomic"),
    counted(run.transitions, "transition"),
    counted(arrows.length, "message"),
    `${run.start[1]} to ${run.end[1]}${run.isFull ? ", where the page is full" : ""}`,
  ].join(" · ");
  const entries = [1, 2, 3].map(kind => [COLOURS[kind], KINDS[kind], 3, 14]);
  entries.push([WAITING, "an event is scheduled", 22, 12], [PASSIVE, "passive", 22, 2], [MESSAGE, "message", 22, 1]);
  $("legend").replaceChildren(...entries.map(([background, label, width, height]) => {
    const swatch = element("i", "");
    Object.assign(swatch.style, { background, width: width + "px", height: height + "px" });
    return element("li", "", swatch, label);
  }));
}

load().then(() => {
  introduce();
  filter();
  view(run.start[0], wholeSpan());
  listen();
}).catch(error => { $("facts").textContent = `This browser cannot show the timeline: ${error}`; });
