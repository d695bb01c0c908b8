const TRACE_S = 8, TRACE_HZ = 50, LOST_MS = 4000;
const audio = new AudioContext();
let run = "", after = 0, heardAt = Date.now(), silenced = false, beepedAt = 0;

function beep(pitches, volume) {
  if (audio.state !== "running") return;
  pitches.forEach((frequency, i) => {
    const tone = new OscillatorNode(audio, { type: "square", frequency });
    tone.connect(new GainNode(audio, { gain: volume })).connect(audio.destination);
    tone.start(audio.currentTime + 0.22 * i);
    tone.stop(audio.currentTime + 0.22 * i + 0.18);
  });
}

function ring() {
  // A browser keeps a page silent until it is touched, and may silence it again.
  $("sound").hidden = audio.state === "running";
  const due = !$("alarm").hidden || (!$("lost").hidden && !silenced);
  if (due && Date.now() > beepedAt + 1200) {
    beepedAt = Date.now();
    beep([880, 660, 880], 0.8);
    if (navigator.userActivation?.hasBeenActive) navigator.vibrate?.(600);
  }
}

function sentence(entry) {
  switch (entry.event) {
    case "message": return entry.question ? `${entry.question} — ${entry.text}` : entry.text;
    case "alarm": return words[entry.reason];
    case "warning": return entry.message;
    default: return `${words[entry.event]} ${entry.text ?? entry.question ?? entry.item ?? ""}`;
  }
}

function showHistory(state) {
  const fresh = state.run !== run;
  if (fresh) {
    [run, after] = [state.run, 0];
    $("history").replaceChildren();
  }
  for (const entry of state.history) {
    const at = new Date(1000 * entry.at).toLocaleTimeString(document.documentElement.lang, { timeStyle: "short" });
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
  $("electrodes").replaceChildren(...electrodes.map(([name, code, state]) => element("span", `pill ${code}`, `${name} ${state}`)));
  $("advice").replaceChildren(...electrodes.filter((e) => e[3]).map((e) => element("p", "", `${e[0]}: ${e[3]}`)));
}

function showState(name) {
  [$("state").textContent, $("state").className] = [words[name], `pill ${name}`];
}

async function follow() {
  for (;;) {
    try {
      const state = await call(`state?run=${run}&after=${after}`, undefined, LOST_MS);
      [heardAt, silenced, $("lost").hidden] = [Date.now(), false, true];
      [$("alarm").hidden, $("reason").textContent, $("mute").hidden] = [!state.alarm, words[state.alarm], !state.mute];
      showState(state.state);
      showHistory(state);
      showSignal(state);
    } catch {
      if (Date.now() >= heardAt + LOST_MS) {
        [$("lost").hidden, $("alarm").hidden] = [false, true];
        showState("unknown");
        showSignal({ trace_uv: [], electrodes: [] });
      }
      await new Promise((resolve) => setTimeout(resolve, 500));
    }
    ring();
  }
}

addEventListener("click", () => {
  audio.resume();
  navigator.wakeLock?.request().catch(() => {});
});
$("sound").onclick = () => audio.resume().then(() => beep([880, 660, 880], 0.8));
$("silence").onclick = () => { silenced = true; };
// If it fails, the alarm stays up, which says so.
$("answer").onclick = () => call("answer", {}).catch(() => {});
$("ask").onsubmit = async (event) => {
  event.preventDefault();
  $("unsent").hidden = await call("question", { text: $("question").value }).then(() => true, () => false);
  if ($("unsent").hidden) $("ask").reset();
};
setInterval(ring, 400);
follow();
