// The sheet for the therapist and the family. It is a view within the carer's page, which so goes on
// ringing, and within set-up.
const TABLE_WEEKS = 12; // So many rows fit on one sheet. The charts have the earlier weeks too.
// Each figure's unit, and its decimals.
const FORMS = {
  selections: ["", 0], choice_s: ["s", 1], blinks: ["", 1], undone: ["%", 0], amplitude_uv: ["µV", 0],
  width_s: ["s", 2], latency_s: ["s", 2], spread_s: ["s", 2], recovery_s: ["s", 2],
};
const BLINK_FIGURES = ["amplitude_uv", "width_s", "latency_s", "spread_s"];

function figureText(name, value) {
  if (value === null) return "–";
  const [unit, digits] = FORMS[name];
  const options = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  const number = (unit === "%" ? 100 * value : value).toLocaleString(document.documentElement.lang, options);
  return unit ? `${number}\u00a0${unit}` : number;
}

// The hour keeps a change of summer time from moving the date.
const noonOf = (day) => new Date(...day.split("-").map((part, i) => part - (i === 1)), 12);
const dateText = (date) => date.toLocaleDateString(document.documentElement.lang, { day: "numeric", month: "short", year: "numeric" });

function svgShape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const name of Object.keys(attributes)) made.setAttribute(name, attributes[name]);
  made.append(...children);
  return made;
}

// Each chart starts at zero, so that a small change looks small.
function weeksChart(name, title, weeks) {
  const [left, right, top, bottom] = [46, 196, 8, 80];
  const [first, last] = [weeks[0], weeks[weeks.length - 1]].map((week) => noonOf(week.monday));
  const known = weeks.filter((week) => week[name] !== null);
  const step = name === "undone" ? 0.1 : 10 ** Math.floor(Math.log10(Math.max(...known.map((week) => week[name])))) / 2;
  const most = step * Math.max(1, ...known.map((week) => Math.ceil(1.05 * week[name] / step)));
  const points = known.map((week) => [
    left + (right - left) * (noonOf(week.monday) - first) / (last - first), bottom - (bottom - top) * week[name] / most,
  ]);
  const picture = svgShape("svg", { viewBox: "0 0 200 98", role: "img", "aria-label": title },
    svgShape("path", { class: "rule", d: `M${left} ${top}H${right}M${left} ${bottom}H${right}` }),
    svgShape("text", { x: left - 5, y: top + 4, "text-anchor": "end" }, figureText(name, most)),
    svgShape("text", { x: left - 5, y: bottom + 3, "text-anchor": "end" }, "0"),
    svgShape("text", { x: left - 4, y: 95 }, dateText(first)),
    svgShape("text", { x: 200, y: 95, "text-anchor": "end" }, dateText(last)),
    svgShape("polyline", { points: points.join(" ") }),
    ...points.map(([cx, cy]) => svgShape("circle", { cx, cy, r: weeks.length > 2 * TABLE_WEEKS ? 1.3 : 2.2 })));
  return element("figure", "", element("figcaption", "", title), picture);
}

function calibrationPart(texts, calibration) {
  const heading = element("h3", "", texts.calibration);
  if (!calibration || !calibration.date) return [heading, element("p", "", calibration ? texts.unreadable : texts.uncalibrated)];
  heading.append(" ", element("span", "soft", dateText(noonOf(calibration.date))));
  const figures = [...BLINK_FIGURES, "recovery_s"].map((name) => (
    element("div", "", element("dt", "", texts[name]), element("dd", "", figureText(name, calibration[name])))));
  const { validation, wake, call: toCall, can_wake: canWake } = calibration;
  const lines = [
    validation && texts.validated.replace(/\{(\w+)\}/g, (_, name) => validation[name]),
    texts[`wake_${wake}`], texts[`call_${toCall}`], !canWake && texts.not_woken,
  ];
  return [heading, element("dl", "glance", ...figures), ...lines.filter(Boolean).map((line) => element("p", "", line))];
}

function weeksPart(texts, weeks, isSwitch) {
  const heading = element("h3", "", texts.weeks);
  if (!weeks.length) return [heading, element("p", "", texts.no_weeks)];
  const isKnown = (name) => weeks.some((week) => week[name] !== null);
  const names = ["choice_s", "blinks", "undone", ...BLINK_FIGURES].filter((name) => !isSwitch || isKnown(name));
  const titleOf = (name) => texts[isSwitch && name === "blinks" ? "presses" : name];
  const charts = weeks.length < 2 ? [] : names.filter(isKnown).map((name) => weeksChart(name, titleOf(name), weeks));
  const columns = ["selections", ...names];
  const head = element("tr", "", ...["week", ...columns].map((name) => element("th", "", titleOf(name))));
  const rows = weeks.slice(-TABLE_WEEKS).reverse().map((week) => element("tr", "",
    element("th", "", dateText(noonOf(week.monday))), ...columns.map((name) => element("td", "", figureText(name, week[name])))));
  const table = element("div", "wide", element("table", "", element("thead", "", head), element("tbody", "", ...rows)));
  table.tabIndex = 0; // A keyboard can then scroll it.
  return [heading, element("div", "charts", ...charts), table];
}

function showProgress(texts, progress) {
  const notes = progress.decline.map((name) => texts[`${name}_weeks`]);
  fill($("sheet"),
    element("p", "soft", [progress.name, dateText(new Date())].filter(Boolean).join(", ")),
    ...(notes.length ? [element("p", "notice advice", [...notes, texts.weeks_advice].join(" "))] : []),
    ...(progress.is_switch ? [] : calibrationPart(texts, progress.calibration)),
    ...weeksPart(texts, progress.weeks, progress.is_switch),
    ...(progress.is_kept ? [] : [element("p", "notice calm advice", texts.not_kept)]),
    element("p", "soft", progress.is_switch ? texts.switch_key : texts.key),
    element("p", "soft", texts.footer));
}

// A browser may print the page's address, and whoever has the token in it can read the patient's messages.
const wholeAddress = location.pathname + location.search;
addEventListener("beforeprint", () => history.replaceState(null, "", location.pathname + location.hash));
addEventListener("afterprint", () => history.replaceState(null, "", wholeAddress + location.hash));
$("print").onclick = () => print();
