// The labelling page: it shows a stretch of a recording, and asks for the class of one segment at a time.

// One for each class, in the order of the digit keys. The first class is the usual one, and is drawn faint.
const COLOURS = [
  "#6b7f93", "#008a63", "#d55e00", "#0072b2", "#b5508c", "#a87900", "#6a4fc1", "#3d96c4", "#7a4a21", "#222222",
];
const HOUR_S = 3600;
const DAY_S = 86400;
const TIMEOUT_MS = 20000;  // After a label, the server may have a whole night to classify again.
const NARROWEST_S = 2;
const FIRST_SPAN_S = 10;  // The first view is at least so wide,
const FIRST_SPAN_SEGMENTS = 4;  // and at least so many times as wide as the segment that is asked about.
const ROUNDING_S = 0.001;
const GAIN_STEP = 1.5;
const LANE_FILL = 0.45;  // A value of 1 reaches so far from the middle of its lane, in lane heights.
const AXIS_PX = 18;  // The time axis takes so much beneath a plot.
const TICK_STEPS_S = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800];
const LEAST_TICK_GAP_PX = 80;  // A time with its day fits in it.
const TICK_TEXT_PX = 45;  // No tick is drawn whose time would be cut off at the edge.
const GIVEN_BAR_PX = 9;  // A bar so tall marks a segment that the person labelled.
const NARROWEST_PARTED_PX = 8;  // Wider segments are parted by a gap of one pixel.
const CURVE_LEFT_PX = 40;
const CURVE_TOP_PX = 8;
const CURVE_LEAST_LABELS = 20;  // The curve leaves room for so many, so that the first bars are not huge.
const CURVE_MEAN_LABELS = 10;  // Its line is the share of so many recent labels that were foreseen.
const BAR_FILL = 0.8;

let state;  // This is the server's summary of the whole recording.
let view;  // These are the traces and the segments between startS and startS + spanS.
let focus = null;  // This is the segment in the frame, as { segment, fromS, toS }.
let startS = 0;
let spanS = 0;
let gain = 1;
let latestLook = 0;
let drawnLook = 0;
let orders = Promise.resolve();
let openOrders = 0;  // So many have been given whose outcome is not drawn yet.

function place(timeS) {
  if (state.is_table) return `row ${Math.floor(timeS) + 1}`;
  const withHours = new Date(1000 * timeS).toISOString().match(/\d\d:\d\d:\d\d/)[0];
  const clock = state.duration_s < HOUR_S ? withHours.slice("00:".length) : withHours;
  return timeS < DAY_S ? clock : `${Math.floor(timeS / DAY_S)} d ${clock}`;
}

// The whole recording, with the classes' shares stacked in each column, and a frame round what is in view.
function drawOverview() {
  const [context, width, height] = pen($("overview"));
  const columns = state.overview[0].length;
  const tops = new Array(columns).fill(height);
  const leftOf = (column) => Math.floor((width * column) / columns);
  state.overview.forEach((shares, kind) => {
    context.fillStyle = COLOURS[kind] + (kind ? "" : "55");
    shares.forEach((share, column) => {
      tops[column] -= share * height;
      context.fillRect(leftOf(column), tops[column], leftOf(column + 1) - leftOf(column), share * height);
    });
  });
  const x = (timeS) => (width * timeS) / state.duration_s;
  context.lineWidth = 2;
  context.strokeRect(x(startS), 1, Math.max(3, x(spanS)), height - 2);
}

function drawSegments(context, x, height) {
  view.classes.forEach((kind, i) => {
    const left = x(view.edges_s[i]);
    const wide = x(view.edges_s[i + 1]) - left;
    const gap = wide > NARROWEST_PARTED_PX ? 1 : 0;
    const opacity = kind ? "44" : "1c";
    context.fillStyle = kind < 0 ? "#f3f5f7" : COLOURS[kind] + opacity;
    context.fillRect(left, 0, wide - gap, height);
    context.fillStyle = COLOURS[kind];
    if (view.given.includes(view.first + i)) context.fillRect(left, 0, wide, GIVEN_BAR_PX);
  });
}

function drawChannels(context, width, height) {
  const lane = height / view.traces.length;
  const scale = state.is_table ? "" : ` ±${Math.round(state.scale / gain)} µV`;
  view.traces.forEach((trace, row) => {
    const top = lane * row;
    const y = (value) => top + lane / 2 - lane * LANE_FILL * gain * value;
    context.beginPath();
    trace.forEach((value, i) => context.lineTo((width * i) / trace.length, y(value)));
    context.stroke();
    const name = state.channels[row] + scale;
    context.clearRect(0, top + 10, context.measureText(name).width + 8, 16);
    context.fillText(name, 4, top + 22);
  });
}

function drawTimeAxis(context, x, width, top) {
  context.clearRect(0, top, width, AXIS_PX);
  const stepS = TICK_STEPS_S.find((step) => (width * step) / spanS >= LEAST_TICK_GAP_PX);
  for (let timeS = Math.ceil(startS / stepS) * stepS; x(timeS) < width - TICK_TEXT_PX; timeS += stepS) {
    context.fillRect(x(timeS), top, 1, 14);
    context.fillText(place(timeS), x(timeS) + 3, top + 14);
  }
}

function drawTraces() {
  const [context, width, wholeHeight] = pen($("traces"));
  const height = wholeHeight - AXIS_PX;
  const x = (timeS) => (width * (timeS - startS)) / spanS;
  drawSegments(context, x, height);
  context.fillStyle = "#1b232c";
  context.strokeStyle = "#1b232c";
  drawChannels(context, width, height);
  drawTimeAxis(context, x, width, height);
  if (!focus) {
    $("asking").textContent = "Nothing is left to ask about.";
    return;
  }
  context.lineWidth = 3;
  context.strokeRect(x(focus.fromS), 1.5, x(focus.toS) - x(focus.fromS), height - 3);
  $("asking").textContent = `What is in the frame, at ${place(focus.fromS)}?`;
}

// Each lesson is [whether its label was foreseen, the share of the recording whose class it changed].
function drawCurve() {
  const [context, width, height] = pen($("curve"));
  const { lessons } = state;
  const step = (width - CURVE_LEFT_PX) / Math.max(CURVE_LEAST_LABELS, lessons.length);
  const y = (share) => CURVE_TOP_PX + (height - CURVE_TOP_PX - AXIS_PX) * (1 - share);
  for (const share of [0, 0.5, 1]) {
    context.fillStyle = "#56626e";
    context.fillText(`${100 * share}%`, 0, y(share) + 4);
    context.fillStyle = "#d9dee4";
    context.fillRect(CURVE_LEFT_PX - 2, y(share), width, 1);
  }
  lessons.forEach(([, changed], i) => {
    const left = CURVE_LEFT_PX + step * i;
    const recent = lessons.slice(Math.max(0, i + 1 - CURVE_MEAN_LABELS), i + 1);
    const foreseen = recent.filter(([wasForeseen]) => wasForeseen);
    context.fillRect(left, y(changed), BAR_FILL * step, y(0) - y(changed));
    context.lineTo(left + (BAR_FILL * step) / 2, y(foreseen.length / recent.length));
  });
  context.strokeStyle = "#2b6ca3";
  context.lineWidth = 2;
  context.stroke();
  context.fillStyle = "#56626e";
  context.fillText(`Labels so far: ${lessons.length}`, CURVE_LEFT_PX, height - 2);
}

function complain(error) {
  $("trouble").textContent = error.cause === "no_answer"
    ? "Blinkspeak does not answer. Run the label command again; your labels are saved."
    : error.message;
  $("trouble").hidden = false;
  $("trouble").scrollIntoView({ block: "nearest" });
}

async function look(middleS, wantedS = spanS) {
  spanS = Math.min(Math.max(wantedS, NARROWEST_S), state.widest_s);
  startS = Math.min(Math.max(middleS - spanS / 2, 0), state.duration_s - spanS);
  latestLook += 1;
  const thisLook = latestLook;
  const fresh = await call(`view?start_s=${startS}&span_s=${spanS}`);
  if (thisLook !== latestLook) return;  // The person has moved on meanwhile.
  view = fresh;
  drawnLook = thisLook;
  drawOverview();
  drawTraces();
}

function lookAtFrame() {
  const segmentS = focus.toS - focus.fromS;
  return look((focus.fromS + focus.toS) / 2, spanS || Math.max(FIRST_SPAN_S, FIRST_SPAN_SEGMENTS * segmentS));
}

// Whether the traces show all of the segment in the frame or, if it is wider than they are, nothing else.
function isFrameDrawn() {
  const drawnS = Math.min(focus.toS, startS + spanS) - Math.max(focus.fromS, startS);
  return drawnLook === latestLook && drawnS > Math.min(focus.toS - focus.fromS, spanS) - ROUNDING_S;
}

function areTracesOnScreen() {
  const { top, height } = $("traces").getBoundingClientRect();
  return top + height / 2 > 0 && top + height / 2 < innerHeight;
}

function classButton(name, kind) {
  const digit = (kind + 1) % 10;
  const button = element("button", "plain", element("kbd", "", String(digit)), " ", name);
  button.style.borderColor = COLOURS[kind];
  button.onclick = (event) => label(event, kind);
  return button;
}

function countRow(name, kind) {
  const rename = element("button", "plain", name);
  rename.setAttribute("aria-label", `Rename ${name}`);
  rename.onclick = () => {
    const wanted = prompt(`A new name for ${name}`, name);
    if (wanted !== null) order("rename", { old: name, name: wanted }, showClasses);
  };
  const cells = [rename, ...state.counts[kind].map(String)].map((cell) => element("td", "", cell));
  return element("tr", "", ...cells);
}

// This leaves the frame where it is, since a class is often added for the segment in it.
function showClasses(fresh) {
  state = fresh;
  $("trouble").hidden = true;
  $("classes").replaceChildren(...state.classes.map(classButton));
  $("counts").replaceChildren(...state.classes.map(countRow));
}

async function show(fresh) {
  showClasses(fresh);
  focus = null;
  if (state.focus) {
    const [segment, fromS, toS] = state.focus;
    focus = { segment, fromS, toS };
  }
  $("undo").disabled = !state.lessons.length;
  $("redo").disabled = !state.can_redo;
  $("exports").style.visibility = state.lessons.length ? "" : "hidden";
  drawCurve();
  await (focus ? lookAtFrame() : look(startS + spanS / 2, spanS || FIRST_SPAN_S));
  if (!areTracesOnScreen()) $("traces").scrollIntoView();
  document.body.dataset.labels = state.lessons.length;
}

// Orders go one at a time. With no body, one is a GET.
function order(path, body, showOutcome = show) {
  openOrders += 1;
  orders = orders
    .then(() => call(path, body, TIMEOUT_MS))
    .then(showOutcome)
    .catch(complain)
    .then(() => { openOrders -= 1; });
}

// A key or a click counts only for a segment that the person can have seen. That rules out the second half of
// a double click, and whatever comes before the next segment is drawn.
async function answer(event, path, body) {
  if (!focus || openOrders || event.detail > 1) return;
  // On a small screen, a button may be out of reach while the traces are on it.
  if (isFrameDrawn() && (event.type === "click" || areTracesOnScreen())) {
    order(path, { segment: focus.segment, ...body });
    return;
  }
  if (!areTracesOnScreen()) $("traces").scrollIntoView();
  await lookAtFrame().catch(complain);
  $("asking").append(" It was out of view, so answer again.");
}

function label(event, kind) {
  if (kind < state.classes.length) answer(event, "label", { class: kind });
}

function amplify(factor) {
  gain *= factor;
  drawTraces();
}

const skip = (event) => answer(event, "skip");
const undo = () => order("undo", {});
const redo = () => order("redo", {});
const zoomIn = () => look(startS + spanS / 2, spanS / 2).catch(complain);
const zoomOut = () => look(startS + spanS / 2, spanS * 2).catch(complain);
const ORDER_KEYS = { s: skip, u: undo, r: redo };
const VIEW_KEYS = {
  "+": zoomIn,
  "=": zoomIn,
  "-": zoomOut,
  arrowleft: () => look(startS).catch(complain),
  arrowright: () => look(startS + spanS).catch(complain),
  arrowup: () => amplify(GAIN_STEP),
  arrowdown: () => amplify(1 / GAIN_STEP),
};

$("skip").onclick = skip;
$("undo").onclick = undo;
$("redo").onclick = redo;
$("in").onclick = zoomIn;
$("out").onclick = zoomOut;
addEventListener("keydown", (event) => {
  if (!view || event.target === $("name") || event.ctrlKey || event.metaKey || event.altKey) return;
  // A digit is known by its key's place, since a Czech keyboard has letters there.
  const digit = /^(?:Digit|Numpad)(\d)$/.exec(event.code);
  const key = event.key.toLowerCase();
  const number = digit && (Number(digit[1]) || 10);  // The key 0 stands for the tenth class.
  const action = number ? () => label(event, number - 1) : ORDER_KEYS[key] || VIEW_KEYS[key];
  // A key that is held acts once, unless it only moves the view. So does Enter on a button.
  const isHeld = event.repeat && (number || !VIEW_KEYS[key]);
  if (action || (isHeld && key === "enter")) event.preventDefault();
  if (action && !isHeld) action(event);
});
$("overview").onclick = (event) => {
  look((state.duration_s * event.offsetX) / event.target.clientWidth).catch(complain);
};
$("traces").onclick = (event) => {
  const clickedS = startS + (spanS * event.offsetX) / event.target.clientWidth;
  const i = view.edges_s.findIndex((edgeS) => edgeS > clickedS) - 1;
  if (i < 0) return;
  focus = { segment: view.first + i, fromS: view.edges_s[i], toS: view.edges_s[i + 1] };
  if (isFrameDrawn()) drawTraces();
  else lookAtFrame().catch(complain);
};
$("add").onsubmit = (event) => {
  event.preventDefault();
  order("class", { name: $("name").value }, showClasses);
  $("add").reset();
  $("name").blur();
};
for (const link of document.querySelectorAll("[data-export]")) {
  link.href = `export/${link.dataset.export}?token=${token}`;
}
addEventListener("resize", () => {
  if (!view) return;
  drawOverview();
  drawTraces();
  drawCurve();
});
order("state");
