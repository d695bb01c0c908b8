const TRACE_S = 8, TRACE_HZ = 50, LOST_MS = 8000;
let run = "", after = 0, heardAt = Date.now(), silenced = false, ended = false;

function sentence(entry) {
  switch (entry.event) {
    case "message": return entry.question ? `${entry.question} — ${entry.text}` : entry.text;
    case "alarm": return words[entry.reason];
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
    const at = new Date(1000 * entry.at).toLocaleTimeString(document.documentElement.lang, { hour: "numeric", minute: "2-digit" });
    $("history").prepend(element("li", entry.event, element("time", "soft", at), element("span", "", sentence(entry))));
    if (entry.event === "message") [$("latest").textContent, $("latest-at").textContent] = [sentence(entry), at];
    after = entry.id;
  }
  if (!fresh && state.history.some((entry) => entry.event === "message")) beep([660], 0.15);
}

function showSignal({ trace_uv: trace, blinks_ago_s: blinks, electrodes }) {
  const [context, width, height] = pen($("trace"));
  const low = Math.min(...trace), high = Math.max(...trace), span = Math.max(250, high - low);
  context.fillStyle = "#cfe9dc";
  for (const ago of trace.length ? blinks : []) context.fillRect(width * (1 - ago / TRACE_S) - 7, 0, 14, height);
  trace.forEach((value, i) => context.lineTo(
    width * (1 - (trace.length - i) / (TRACE_S * TRACE_HZ)),
    height * (0.5 - (0.9 * (value - (low + high) / 2)) / span),
  ));
  context.strokeStyle = "#2b6ca3";
  context.stroke();
  fill($("electrodes"), ...electrodes.map(([name, code, state]) => element("span", `pill ${code}`, `${name} ${state}`)));
  fill($("advice"), ...electrodes.filter((e) => e[3]).map((e) => element("p", "", `${e[0]}: ${e[3]}`)));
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
follow();
