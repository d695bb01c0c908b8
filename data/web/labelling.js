const COLOURS = ["#6b7f93", "#008a63", "#d55e00", "#0072b2", "#b5508c", "#a87900", "#6a4fc1", "#3d96c4", "#7a4a21", "#222222"];
let state, view, focus, startS = 0, spanS = 0, gain = 1, asked = 0, orders = Promise.resolve();

function place(timeS) {
  if (state.is_table) return `row ${Math.floor(timeS) + 1}`;
  const clock = new Date(1000 * timeS).toISOString().slice(state.duration_s < 3600 ? 14 : 11, 19);
  return timeS < 86400 ? clock : `${Math.floor(timeS / 86400)} d ${clock}`;
}

function drawOverview() {
  const [context, width, height] = pen($("overview"));
  const columns = state.overview[0].length, tops = new Array(columns).fill(height);
  state.overview.forEach((shares, kind) => shares.forEach((share, i) => {
    context.fillStyle = COLOURS[kind] + (kind ? "" : "55");
    context.fillRect(Math.floor((width * i) / columns), tops[i] -= share * height, Math.floor((width * (i + 1)) / columns) - Math.floor((width * i) / columns), share * height);
  }));
  context.lineWidth = 2;
  context.strokeRect((width * startS) / state.duration_s, 1, Math.max(3, (width * spanS) / state.duration_s), height - 2);
}

function drawTraces() {
  const [context, width, whole] = pen($("traces"));
  const height = whole - 18, x = (timeS) => (width * (timeS - startS)) / spanS, lane = height / view.traces.length;
  view.classes.forEach((kind, i) => {
    const left = x(view.edges_s[i]), wide = x(view.edges_s[i + 1]) - left;
    context.fillStyle = kind < 0 ? "#f3f5f7" : COLOURS[kind] + (kind ? "44" : "1c");
    context.fillRect(left, 0, wide - (wide > 8), height);
    context.fillStyle = COLOURS[kind];
    if (view.given.includes(view.first + i)) context.fillRect(left, 0, wide, 9);
  });
  context.fillStyle = context.strokeStyle = "#1b232c";
  view.traces.forEach((trace, row) => {
    context.beginPath();
    trace.forEach((value, i) => context.lineTo((width * i) / trace.length, lane * (row + 0.5 - 0.45 * gain * value)));
    context.stroke();
    const scale = state.is_table ? "" : ` ±${Math.round(state.scale / gain)} µV`;
    context.clearRect(0, lane * row + 10, context.measureText(state.channels[row] + scale).width + 8, 16);
    context.fillText(state.channels[row] + scale, 4, lane * row + 22);
  });
  context.clearRect(0, height, width, 18);
  const stepS = [1, 2, 5, 10, 30, 60, 120, 300].find((step) => spanS / step < 13);
  for (let timeS = Math.ceil(startS / stepS) * stepS; x(timeS) < width - 45; timeS += stepS) {
    context.fillRect(x(timeS), height, 1, 14);
    context.fillText(place(timeS), x(timeS) + 3, whole - 4);
  }
  context.lineWidth = 3;
  if (focus) context.strokeRect(x(focus[1]), 1.5, x(focus[2]) - x(focus[1]), height - 3);
  $("asking").textContent = focus ? `What is in the frame, at ${place(focus[1])}?` : "Nothing is left to ask about.";
}

function drawCurve() {
  const [context, width, height] = pen($("curve")), lessons = state.lessons;
  const step = (width - 40) / Math.max(20, lessons.length), y = (share) => 8 + (height - 26) * (1 - share);
  for (const share of [0, 0.5, 1]) {
    context.fillStyle = "#56626e";
    context.fillText(`${100 * share}%`, 0, y(share) + 4);
    context.fillStyle = "#d9dee4";
    context.fillRect(38, y(share), width, 1);
  }
  lessons.forEach(([, changed], i) => {
    const recent = lessons.slice(Math.max(0, i - 9), i + 1);
    context.fillRect(40 + step * i, y(changed), 0.8 * step, y(0) - y(changed));
    context.lineTo(40 + step * (i + 0.4), y(recent.filter(([foreseen]) => foreseen).length / recent.length));
  });
  [context.strokeStyle, context.lineWidth, context.fillStyle] = ["#2b6ca3", 2, "#56626e"];
  context.stroke();
  context.fillText(`Labels so far: ${lessons.length}`, 40, height - 2);
}

function complain(error) {
  const unreachable = error.name !== "Error";
  $("trouble").textContent = unreachable ? "Blinkspeak does not answer. Run the label command again; your labels are saved." : error.message;
  $("trouble").hidden = false;
}

async function look(middleS, wantedS = spanS) {
  spanS = Math.min(Math.max(wantedS, 2), state.widest_s);
  startS = Math.min(Math.max(middleS - spanS / 2, 0), state.duration_s - spanS);
  const number = ++asked, fresh = await call(`view?start_s=${startS}&span_s=${spanS}`);
  if (number !== asked) return;
  view = fresh;
  drawOverview();
  drawTraces();
}

async function show(fresh) {
  [state, focus, $("trouble").hidden] = [fresh, fresh.focus, true];
  $("classes").replaceChildren(...state.classes.map((name, kind) => {
    const button = element("button", "", element("kbd", "", String((kind + 1) % 10)), " ", name);
    button.style.background = COLOURS[kind];
    button.onclick = () => label(kind);
    return button;
  }));
  $("counts").replaceChildren(...state.classes.map((name, kind) =>
    element("tr", "", ...[name, ...state.counts[kind]].map((cell) => element("td", "", String(cell))))));
  $("undo").disabled = !state.lessons.length;
  drawCurve();
  await look(focus ? (focus[1] + focus[2]) / 2 : startS + spanS / 2, spanS || Math.max(10, focus ? 4 * (focus[2] - focus[1]) : 0));
  document.body.dataset.labels = state.lessons.length;
}

// One at a time, so that a quick second key labels the next segment, and not the same one again.
function order(path, body = () => ({})) {
  orders = orders.then(() => call(path, body(), 20000)).then(show).catch(complain);
}
const label = (kind) => focus && kind < state.classes.length && order("label", () => ({ segment: focus[0], class: kind }));
const move = (by, zoom = 1) => look(startS + spanS * (0.5 + by), spanS * zoom).catch(complain);
const raise = (by) => { gain *= by; drawTraces(); };
const keys = {
  s: () => focus && order("skip", () => ({ segment: focus[0] })),
  u: () => order("undo"),
  "+": () => move(0, 0.5), "=": () => move(0, 0.5), "-": () => move(0, 2),
  arrowleft: () => move(-0.5), arrowright: () => move(0.5), arrowup: () => raise(1.5), arrowdown: () => raise(1 / 1.5),
};
[$("skip").onclick, $("undo").onclick, $("in").onclick, $("out").onclick] = [keys.s, keys.u, keys["+"], keys["-"]];
addEventListener("keydown", (event) => {
  // By its place, since a Czech keyboard has letters where the digits are.
  const digit = /^(?:Digit|Numpad)(\d)$/.exec(event.code), action = digit ? () => label((Number(digit[1]) + 9) % 10) : keys[event.key.toLowerCase()];
  if (!action || !view || event.target === $("name") || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  if (!event.repeat || !digit) action();
});
$("overview").onclick = (event) => look((state.duration_s * event.offsetX) / event.target.clientWidth).catch(complain);
$("traces").onclick = (event) => {
  const i = view.edges_s.findIndex((edge) => edge > startS + (spanS * event.offsetX) / event.target.clientWidth) - 1;
  if (i >= 0) focus = [view.first + i, view.edges_s[i], view.edges_s[i + 1]];
  drawTraces();
};
$("add").onsubmit = (event) => {
  event.preventDefault();
  const name = $("name").value;
  order("class", () => ({ name }));
  $("add").reset();
  $("name").blur();
};
for (const link of document.querySelectorAll("[data-export]")) link.href = `export/${link.dataset.export}?token=${token}`;
addEventListener("resize", () => view && [drawOverview, drawTraces, drawCurve].forEach((draw) => draw()));
order("state", () => undefined);
