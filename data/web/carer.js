// The carer's page: it follows the bedside's state, and sends the carer's answers and pauses.
const LOST_MS = 8000; // After so long without a reply, the page rings because it has lost the bedside.
const ASK_AGAIN_MS = 500; // The wait after a request has failed.
const RING_CHECK_MS = 400; // A third of the time between two beeps.
const DAY_EVERY_MS = 30000; // The day's figures change slowly.
const DECLINE_EVERY_MS = 3600000; // It is judged by whole days.
const PROGRESS_TIMEOUT_MS = 70000; // The bedside has a year's files and the calibration to read.
const WEEK_MS = 7 * 24 * 3600000;
const MESSAGE_HZ = [660]; // One soft tone tells of a new message.
const MESSAGE_VOLUME = 0.15;
const LONGEST_IN_SECONDS = 90; // A longer wait is given in minutes.
const WARNING_SHOWN_S = 3600; // An older warning is only in the history.
const ABOUT_MAIL = /^(mail|letter)/; // Such a warning comes only once, so it stays until it is put away.
const HAVE_OWN_NOTICE = ["bell_mute", "no_sound", "may_sleep", "phone_unreached"]; // Theirs goes when they are mended.
const LONG_TEXT = 140; // From so many characters on, the patient's words are set smaller, so that they hide no notice.
const WAITING = ["sent", "open", "spelling"]; // A question in these states has no outcome yet.
const FORBIDDEN = 403;

let run = ""; // The server's id.
let edition = ""; // The history's. A new one means that it must be fetched afresh.
let after = 0; // The id of the last entry that is shown.
let heardAt = Date.now();
let silenced = false; // The carer has silenced the ringing for a lost bedside.
let isConnected = false; // The last request for the state was answered.
let ended = false; // The session was ended on purpose.
let sleepIsOffIn = ""; // The run in which the carer said that sleep is turned off, which we cannot see.
let declineSeenAt = 0; // When the carer put the notice of a decline over weeks away.
let midnightAt = 0; // When today began at the bedside.
let headline = null; // The entry of the last message, question, or question's outcome.
let said = []; // The entries of the messages that have not been taken back, with the newest first.
let questions = []; // The last few, as the bedside told of them.
let warnings = []; // The entries of the warnings that belong in view.
const warningSeenAt = {}; // For each cause, the time of the last one that the carer put away.

function clock(at, options = {}) {
  const weekday = at < midnightAt ? "short" : undefined;
  return new Date(1000 * at).toLocaleTimeString(document.documentElement.lang, Object.assign({ weekday, hour: "numeric", minute: "2-digit" }, options));
}

// To write the same again would make a screen reader say it again.
function write(node, text = "") {
  if (node.textContent !== text) node.textContent = text;
}

function writeLatest(node, text) {
  if (node.textContent === text) return;
  node.textContent = text;
  node.classList.toggle("long", text.length > LONG_TEXT);
  node.scrollTop = node.id === "draft" ? node.scrollHeight : 0; // A draft grows at its end.
}

const problemIn = (entry) => ({ cause: entry.cause || "warning", facts: entry.facts, detail: entry.message });

// The answer, or what stands in its place. With no connection, a question may have ended unseen.
function outcome(state, answer, item) {
  if (!isConnected && WAITING.includes(state)) return words.question_unknown;
  if (state !== "answered") return words[`question_${state}`];
  return item === "dont-know" ? words.question_dont_know : answer;
}

// An undo names only an item, whose id means nothing to a carer.
function takeBack(item) {
  const message = said.find((each) => each.item === item);
  said = said.filter((each) => each !== message);
  return message ? message.text : item;
}

function sentence(entry) {
  switch (entry.event) {
    case "message": return entry.question ? `${entry.question} — ${outcome("answered", entry.text, entry.item)}` : entry.text;
    case "forget": return entry.question ? `${entry.question} — ${outcome("forgotten")}` : words.forget;
    case "question": return `${words.question} ${entry.text}${entry.choices ? ` (${entry.choices.join(" / ")})` : ""}`;
    case "unanswered": return `${entry.question} — ${outcome(entry.cause || "lapsed")}`;
    case "alarm": return entry.cause === "test" ? advice.test : words[entry.reason];
    case "paused": return entry.duration_s ? inMinutes(words.paused, entry.duration_s) : words.resumed;
    default: return `${words[entry.event]} ${entry.text || ""}`;
  }
}

function historyLine(entry) {
  const text = element("span", "");
  if (entry.event === "warning") showProblem(text, problemIn(entry));
  else text.append(sentence(entry));
  return Object.assign(element("li", entry.event, element("time", "soft", clock(entry.at)), text), { at: entry.at });
}

function forgetHistory() {
  edition = "";
  after = 0;
  said = [];
  headline = null;
  warnings = [];
  fill($("history"));
  fill($("earlier"));
  $("before-today").hidden = true;
}

function showHistory(state) {
  const fresh = state.edition !== edition;
  if (fresh) {
    forgetHistory();
    ({ run, edition } = state);
    showDecline();
    if (isOnProgress()) loadProgress(); // Its figures may have been erased.
  }
  for (const entry of state.history) {
    if (entry.event === "message") said.unshift(entry);
    if (entry.event === "forget") said = []; // Its undo must not be taken for an earlier message's.
    if (entry.event === "undo") entry.text = takeBack(entry.item);
    $("history").prepend(historyLine(entry));
    if (["message", "forget", "question", "unanswered"].includes(entry.event)) headline = entry;
    if (entry.event === "warning" && entry.cause && !HAVE_OWN_NOTICE.includes(entry.cause)) warnings.push(entry);
    after = entry.id;
  }
  moveEarlierLines();
  if (fresh || state.history.length) showDay();
  const isNews = (entry) => entry.event === "message" || entry.event === "unanswered";
  if (!fresh && state.history.some(isNews)) beep(MESSAGE_HZ, MESSAGE_VOLUME);
}

// Last night's entries stay on the page, but not under "Today", even if it was open at midnight.
function moveEarlierLines() {
  for (let line = $("history").lastChild; line && line.at < midnightAt; line = $("history").lastChild) {
    line.firstChild.textContent = clock(line.at);
    $("earlier").prepend(line);
    $("before-today").hidden = false;
  }
}

// A question takes the headline as soon as it is sent, so that no earlier answer passes for its own.
function showHeadline() {
  const sent = questions.filter((each) => each.state === "sent" && (!headline || each.at >= headline.at)).pop();
  const shown = sent || headline;
  let text = words.nothing_yet;
  const open = questions.some((each) => each.state === "spelling") ? "spelling" : "open";
  if (sent || (shown && shown.event === "question")) text = `${shown.text} — ${outcome(sent ? "sent" : open)}`;
  else if (shown) text = sentence(shown);
  writeLatest($("latest"), text);
  write($("latest-at"), shown ? clock(shown.at) : "");
}

function showQuestions() {
  const lines = questions.map(({ text, state, answer, item, at }) => (
    element("li", state, element("time", "soft", clock(at)), ` ${text} `, element("strong", "", outcome(state, answer, item)))));
  const list = element("ol", "", ...lines.reverse());
  if ($("questions").textContent !== list.textContent) fill($("questions"), ...lines);
}

function showWarning() {
  const stands = (entry) => ABOUT_MAIL.test(entry.cause) || entry.at > Date.now() / 1000 - WARNING_SHOWN_S;
  const warning = warnings.filter((entry) => entry.at > (warningSeenAt[entry.cause] || 0) && stands(entry)).pop();
  $("warning").hidden = !warning;
  $("warning-seen").onclick = () => { warningSeenAt[warning.cause] = warning.at; };
  showProblem($("warning-text"), warning && problemIn(warning), warning ? `${clock(warning.at)} –` : "");
}

async function showDay() {
  const day = await call("day").catch(() => null);
  if (!day) return;
  const figure = (value) => value.toLocaleString(document.documentElement.lang, { maximumFractionDigits: 1 });
  const lasted = (s) => (s < LONGEST_IN_SECONDS ? `${s} s` : `${Math.round(s / 60)} min`);
  $("day-said").textContent = day.said;
  $("day-calls").textContent = day.calls.length;
  $("day-good").textContent = `${figure(day.good_s / 3600)} / ${figure(day.running_s / 3600)} h`;
  $("day-choice").textContent = day.choice_s === null ? "–" : `${figure(day.choice_s)} s`;
  const waits = day.calls.map((each) => `${clock(each.at)} (${each.waited_s === null ? "…" : lasted(each.waited_s)})`);
  $("waits").textContent = waits.length ? `${words.day_waits} ${waits.join(", ")}` : "";
  $("hint").hidden = !day.hint;
  $("hint").textContent = words[`hint_${day.hint}`] || "";
  for (const name of ["fading", "slowing"]) $(name).hidden = !day.decline.includes(name);
  for (const cell of document.querySelectorAll("[data-last-day]")) cell.textContent = day.last_day[cell.dataset.lastDay];
  fill($("unmeant"), ...day.markable.map(markButton));
}

// A browser that allows no storage throws, and the notice then returns when the page is loaded again.
function withStorage(use) {
  try { return use(localStorage); } catch (error) { return null; }
}

async function showDecline() {
  const seenAt = declineSeenAt || Number(withStorage((storage) => storage.getItem("declineSeenAt")));
  const names = Date.now() < seenAt + WEEK_MS ? [] : await call("decline", undefined, PROGRESS_TIMEOUT_MS).catch(() => []);
  $("decline").hidden = !names.length;
  $("decline-text").textContent = names.map((name) => progressTexts[`${name}_weeks`]).join(" ");
}

const isOnProgress = () => location.hash === "#progress";

function loadProgress() {
  call("progress", undefined, PROGRESS_TIMEOUT_MS).then(
    (progress) => showProgress(progressTexts, progress),
    () => fill($("sheet"), element("p", "notice", progressTexts.failed)));
}

function showView() {
  document.body.classList.toggle("shows-progress", isOnProgress());
  $("screen-progress").hidden = !isOnProgress();
  fill($("sheet"), "…");
  if (isOnProgress()) loadProgress();
  scrollTo(0, 0);
}

// One answer may end several calls in one minute, so each is named to the second.
function markButton({ at, is_unmeant: isUnmeant }) {
  const label = (isUnmeant ? words.meant : words.unmeant).replace("{time}", clock(at, { second: "2-digit" }));
  const onclick = () => post("unmeant", { at, is_unmeant: !isUnmeant }).then(showDay);
  return Object.assign(element("button", "plain", label), { onclick });
}

function showState(name) {
  $("state").textContent = words[name];
  $("state").className = `pill ${name}`;
}

// What is wrong, what to do, and what was found.
function explain(box, alarm, isOver) {
  box.hidden = !alarm;
  if (!alarm) return;
  const [reason, help, detail] = box.children;
  write(reason, words[alarm.reason]);
  write(help, isOver ? words.mended : advice[alarm.cause]);
  // To draw the same again would shut the detail while it is being read.
  if (detail.shown !== alarm.detail) fill(detail, alarm.detail ? foldedDetail(alarm.detail) : "");
  detail.shown = alarm.detail;
}

function showAlarm({ ringing, trouble, state }) {
  const works = !trouble && (state === "scanning" || state === "resting");
  explain($("alarm"), ringing, ringing && ringing.reason !== "call" && works);
  if (!ringing && $("failed").textContent === words.answer_failed) $("failed").hidden = true;
}

function showTroubles({ ringing, trouble, paused_s: pausedS, brain_waves: brainWaves }) {
  // A trouble that was answered, or has not lasted long enough to ring, still shows.
  explain($("trouble"), trouble && !(ringing && ringing.reason === trouble.reason) && trouble, false);
  $("brain-waves").hidden = !brainWaves;
  for (const box of document.querySelectorAll(".pausing")) {
    box.hidden = !pausedS;
    write(box.firstChild, inMinutes(words.pausing, pausedS));
  }
}

// These troubles do not ring, since a call still reaches this page. One soft tone tells that one has begun.
function showNotice(box, applies) {
  if (applies && box.hidden && edition) beep(MESSAGE_HZ, MESSAGE_VOLUME);
  box.hidden = !applies;
}

function showDraft(text) {
  $("spelling").hidden = !text;
  writeLatest($("draft"), text);
}

const NO_SIGNAL = { trace_uv: [], electrodes: [] };

function showBanner(name) {
  for (const id of ["lost", "unpaired"]) $(id).hidden = id !== name;
  document.body.classList.toggle("unpaired", name === "unpaired");
}

function showBedside(state) {
  isConnected = true;
  heardAt = Date.now();
  silenced = false;
  ended = state.state === "ended";
  midnightAt = state.midnight_at;
  questions = state.questions;
  showBanner("");
  $("ended").hidden = !ended;
  showNotice($("mute"), state.mute);
  showNotice($("may-sleep"), state.may_sleep && sleepIsOffIn !== state.run);
  showNotice($("undelivered"), state.delivery === "failed");
  $("cannot-rest").hidden = !state.cannot_rest;
  showAlarm(state);
  showTroubles(state);
  showState(state.state);
  showNotice($("private"), state.private);
  showDraft(state.draft);
  showHistory(state);
  // The last contacts of an amplifier that sends nothing would still look good.
  showSignal(state.trouble && state.trouble.cause === "stream" ? NO_SIGNAL : state);
}

// An alarm that was on stays in its banner, since nobody is known to have answered it.
function showCutOff(banner) {
  showBanner(banner);
  showTroubles({ paused_s: 0 });
  showState("unknown");
  showDraft(""); // The patient may have withdrawn it since.
  showSignal(NO_SIGNAL);
}

// Someone at the bedside has unpaired a phone that was connected until now, so it sounds only once.
// If the key changed while the bedside was away, perhaps nobody knows, and the phone rings until it is silenced.
function showUnpaired() {
  if ($("unpaired").hidden && (isConnected || ended) && $("alarm").hidden) {
    silenced = true;
    beep(ALARM_HZ, ALARM_VOLUME);
  }
  showCutOff("unpaired");
  forgetHistory();
  questions = [];
  for (const id of ["sheet", "waits", "unmeant"]) fill($(id));
  clearQuestion();
}

function showWords() {
  showHeadline();
  showQuestions();
  showWarning();
}

async function follow() {
  for (;;) {
    try {
      showBedside(await call(`state?edition=${edition}&after=${after}`, undefined, LOST_MS));
    } catch (error) {
      if (error.status === FORBIDDEN) showUnpaired();
      else if (!ended && $("unpaired").hidden && Date.now() >= heardAt + LOST_MS) showCutOff("lost");
      isConnected = false;
    }
    ringIfDue();
    Promise.resolve().then(showWords); // Apart from this loop, so that no damaged entry can stop the ringing.
    if (!isConnected) await new Promise((resolve) => setTimeout(resolve, ASK_AGAIN_MS));
  }
}

function ringIfDue() {
  const isCutOff = !$("lost").hidden || !$("unpaired").hidden;
  for (const button of document.querySelectorAll(".silence")) button.hidden = silenced;
  ring(isCutOff ? !silenced : !$("alarm").hidden);
}

// A failure is told beside the alarm's banner, which stays in view wherever the page is scrolled to.
async function post(path, body, failure) {
  $("failed").hidden = true;
  try {
    await call(path, body);
  } catch (error) {
    $("failed").textContent = failure || (error.status ? wordingOf(error) : words.not_done);
    $("failed").hidden = false;
  }
}

for (const button of document.querySelectorAll(".silence")) button.onclick = () => { silenced = true; };
$("failed").onclick = () => { $("failed").hidden = true; };
$("sleep-is-off").onclick = () => { sleepIsOffIn = run; };
$("decline-seen").onclick = () => {
  declineSeenAt = Date.now();
  withStorage((storage) => storage.setItem("declineSeenAt", declineSeenAt));
  showDecline();
};
$("answer").onclick = () => post("answer", {}, words.answer_failed);
for (const button of document.querySelectorAll("[data-pause-s]")) {
  button.onclick = () => post("pause", { duration_s: Number(button.dataset.pauseS) });
}
setInterval(ringIfDue, RING_CHECK_MS);
setInterval(showDay, DAY_EVERY_MS);
setInterval(showDecline, DECLINE_EVERY_MS);
addEventListener("hashchange", showView);
showView();
follow();
