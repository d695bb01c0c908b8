const LOST_MS = 8000, DAY_MS = 30000;
let run = "", after = 0, heardAt = Date.now(), silenced = false, ended = false;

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
    [run, after] = [state.run, 0];
    fill($("history"));
  }
  for (const entry of state.history) {
    const at = clock(entry.at);
    $("history").prepend(element("li", entry.event, element("time", "soft", at), element("span", "", sentence(entry))));
    if (entry.event === "message") [$("latest").textContent, $("latest-at").textContent] = [sentence(entry), at];
    after = entry.id;
  }
  if (fresh || state.history.length) showDay();
  if (!fresh && state.history.some((entry) => entry.event === "message")) beep([660], 0.15);
}

async function showDay() {
  const day = await call("day").catch(() => null);
  if (!day) return;
  const figure = (value) => value.toLocaleString(document.documentElement.lang, { maximumFractionDigits: 1 });
  const lasted = (s) => (s < 90 ? `${s} s` : `${Math.round(s / 60)} min`);
  [$("day-said").textContent, $("day-calls").textContent] = [day.said, day.calls.length];
  $("day-good").textContent = `${figure(day.good_s / 3600)} / ${figure(day.running_s / 3600)} h`;
  $("day-choice").textContent = day.choice_s === null ? "–" : `${figure(day.choice_s)} s`;
  const waits = day.calls.map((each) => `${clock(each.at)} (${each.waited_s === null ? "…" : lasted(each.waited_s)})`);
  $("waits").textContent = waits.length ? `${words.day_waits} ${waits.join(", ")}` : "";
  [$("hint").hidden, $("hint").textContent] = [!day.hint, words[`hint_${day.hint}`] || ""];
}

function showState(name) {
  [$("state").textContent, $("state").className] = [words[name], `pill ${name}`];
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

function showAlarm({ ringing, trouble, paused_s: pausedS, state }) {
  const works = !trouble && (state === "scanning" || state === "resting");
  explain($("alarm"), ringing, ringing && ringing.reason !== "call" && works);
  // A trouble that was answered, or has not lasted long enough to ring, still shows.
  explain($("trouble"), trouble && !(ringing && ringing.reason === trouble.reason) && trouble, false);
  [$("pausing").hidden, $("pausing-text").textContent] = [!pausedS, inMinutes(words.pausing, pausedS)];
}

async function follow() {
  for (;;) {
    try {
      const state = await call(`state?run=${run}&after=${after}`, undefined, LOST_MS);
      [heardAt, silenced, ended] = [Date.now(), false, state.state === "ended"];
      [$("lost").hidden, $("ended").hidden, $("mute").hidden] = [true, !ended, !state.mute];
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
      await new Promise((resolve) => setTimeout(resolve, 500));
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
$("answer").onclick = () => post("answer", {});
for (const button of document.querySelectorAll("[data-pause-s]")) {
  button.onclick = () => post("pause", { duration_s: Number(button.dataset.pauseS) });
}
$("ask").onsubmit = async (event) => {
  event.preventDefault();
  $("unsent").hidden = await call("question", { text: $("question").value }).then(() => true, () => false);
  if ($("unsent").hidden) $("ask").reset();
};
setInterval(ringIfDue, 400);
setInterval(showDay, DAY_MS);
follow();
