// The carer's page: it follows the bedside's state, and sends the carer's answers, pauses and questions.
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

let run = ""; // The server's id. A new one means that the history must be fetched afresh.
let after = 0; // The id of the last entry that is shown.
let heardAt = Date.now();
let silenced = false; // The carer has silenced the ringing for a lost bedside.
let ended = false; // The session was ended on purpose.
let sleepIsOffIn = ""; // The run in which the carer said that sleep is turned off, which we cannot see.
let declineSeenAt = 0; // When the carer put the notice of a decline over weeks away.

const clock = (at) => new Date(1000 * at).toLocaleTimeString(document.documentElement.lang, { hour: "numeric", minute: "2-digit" });

function sentence(entry) {
  switch (entry.event) {
    case "message": return entry.question ? `${entry.question} — ${entry.text}` : entry.text;
    case "alarm": return entry.cause === "test" ? advice.test : words[entry.reason];
    case "paused": return entry.duration_s ? inMinutes(words.paused, entry.duration_s) : words.resumed;
    case "warning": return entry.message;
    default: return `${words[entry.event]} ${entry.text || entry.question || entry.item || ""}`;
  }
}

function showHistory(state) {
  const fresh = state.run !== run;
  if (fresh) {
    run = state.run;
    after = 0;
    fill($("history"));
    showDecline();
    if (isOnProgress()) loadProgress(); // Its figures may have been erased.
  }
  for (const entry of state.history) {
    const at = clock(entry.at);
    $("history").prepend(element("li", entry.event, element("time", "soft", at), element("span", "", sentence(entry))));
    if (entry.event === "message") {
      $("latest").textContent = sentence(entry);
      $("latest-at").textContent = at;
    }
    after = entry.id;
  }
  if (fresh || state.history.length) showDay();
  if (!fresh && state.history.some((entry) => entry.event === "message")) beep(MESSAGE_HZ, MESSAGE_VOLUME);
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
  showLastDay(day.last_day);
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

function showLastDay(counts) {
  for (const cell of document.querySelectorAll("[data-last-day]")) cell.textContent = counts[cell.dataset.lastDay];
  $("unmeant").hidden = counts.markable_at === null;
  if (counts.markable_at !== null) $("unmeant").textContent = words.unmeant.replace("{time}", clock(counts.markable_at));
}

function showState(name) {
  $("state").textContent = words[name];
  $("state").className = `pill ${name}`;
}

// What is wrong, what to do, and what was found.
function explain(box, alarm, isOver) {
  box.hidden = !alarm;
  if (!alarm) return;
  const texts = [words[alarm.reason], isOver ? words.mended : advice[alarm.cause], alarm.detail];
  box.querySelectorAll("p").forEach((line, i) => {
    if (line.textContent !== (texts[i] || "")) line.textContent = texts[i] || "";
  });
}

function showAlarm({ ringing, trouble, paused_s: pausedS, brain_waves: brainWaves, state }) {
  const works = !trouble && (state === "scanning" || state === "resting");
  explain($("alarm"), ringing, ringing && ringing.reason !== "call" && works);
  // A trouble that was answered, or has not lasted long enough to ring, still shows.
  explain($("trouble"), trouble && !(ringing && ringing.reason === trouble.reason) && trouble, false);
  $("brain-waves").hidden = !brainWaves;
  $("pausing").hidden = !pausedS;
  $("pausing-text").textContent = inMinutes(words.pausing, pausedS);
}

// These troubles do not ring, since a call still reaches this page. One soft tone tells that one has begun.
function showNotice(box, applies) {
  if (applies && box.hidden && run) beep(MESSAGE_HZ, MESSAGE_VOLUME);
  box.hidden = !applies;
}

async function follow() {
  for (;;) {
    try {
      const state = await call(`state?run=${run}&after=${after}`, undefined, LOST_MS);
      heardAt = Date.now();
      silenced = false;
      ended = state.state === "ended";
      $("lost").hidden = true;
      $("ended").hidden = !ended;
      showNotice($("mute"), state.mute);
      showNotice($("may-sleep"), state.may_sleep && sleepIsOffIn !== state.run);
      $("cannot-rest").hidden = !state.cannot_rest;
      showAlarm(state);
      showState(state.state);
      $("spelling").hidden = !state.draft;
      if ($("draft").textContent !== state.draft) $("draft").textContent = state.draft;
      showHistory(state);
      showSignal(state);
    } catch (error) {
      if (!ended && Date.now() >= heardAt + LOST_MS) {
        $("lost").hidden = false;
        showAlarm({ paused_s: 0 });
        showState("unknown");
        showSignal({ trace_uv: [], electrodes: [] });
      }
      await new Promise((resolve) => setTimeout(resolve, ASK_AGAIN_MS));
    }
    ringIfDue();
  }
}

function ringIfDue() {
  ring(!$("alarm").hidden || (!$("lost").hidden && !silenced));
}

// If one of these fails, the page stays as it was, which says so.
const post = (path, body) => call(path, body).catch(() => {});
$("silence").onclick = () => { silenced = true; };
$("sleep-is-off").onclick = () => { sleepIsOffIn = run; };
$("decline-seen").onclick = () => {
  declineSeenAt = Date.now();
  withStorage((storage) => storage.setItem("declineSeenAt", declineSeenAt));
  showDecline();
};
$("answer").onclick = () => post("answer", {});
$("unmeant").onclick = () => post("unmeant", {}).then(showDay);
for (const button of document.querySelectorAll("[data-pause-s]")) {
  button.onclick = () => post("pause", { duration_s: Number(button.dataset.pauseS) });
}
$("ask").onsubmit = async (event) => {
  event.preventDefault();
  $("unsent").hidden = await call("question", { text: $("question").value }).then(() => true, () => false);
  if ($("unsent").hidden) $("ask").reset();
};
setInterval(ringIfDue, RING_CHECK_MS);
setInterval(showDay, DAY_EVERY_MS);
setInterval(showDecline, DECLINE_EVERY_MS);
addEventListener("hashchange", showView);
showView();
follow();
