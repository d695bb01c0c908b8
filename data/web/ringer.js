// Makes the phone ring, and says so whenever it could not.
const BEEP_EVERY_MS = 1200, ASLEEP_MS = 15000, ALARM_HZ = [880, 660, 880];
const audio = new (window.AudioContext || window.webkitAudioContext)();
let beepedAt = 0, tickedAt = Date.now(), screenLock = null, touched = false;
// Otherwise an iPhone's silent switch mutes the page. Before iOS 16.4 nothing helps but a warning.
if (navigator.audioSession) navigator.audioSession.type = "playback";

function beep(pitches, volume) {
  if (audio.state !== "running") return;
  pitches.forEach((hz, i) => {
    const tone = audio.createOscillator(), gain = audio.createGain();
    [tone.type, tone.frequency.value, gain.gain.value] = ["square", hz, volume];
    tone.connect(gain);
    gain.connect(audio.destination);
    tone.start(audio.currentTime + 0.22 * i);
    tone.stop(audio.currentTime + 0.22 * i + 0.18);
  });
}

function ring(due) {
  const now = Date.now();
  if (now > tickedAt + ASLEEP_MS) {
    $("asleep").textContent = inMinutes(words.asleep, (now - tickedAt) / 1000);
    $("asleep").hidden = false;
  }
  tickedAt = now;
  // A browser keeps a page silent until it is touched, and may silence it again.
  $("sound").hidden = audio.state === "running";
  $("no-lock").hidden = !$("sound").hidden || Boolean(screenLock && !screenLock.released);
  if (due && now > beepedAt + BEEP_EVERY_MS) {
    beepedAt = now;
    beep(ALARM_HZ, 0.8);
    if (touched && navigator.vibrate) navigator.vibrate(600);
  }
}

function inMinutes(text, seconds) {
  return text.replace("{minutes}", Math.ceil(seconds / 60));
}

// Sound and the screen's lock both end when the page is left. The lock needs HTTPS or localhost.
function stayAwake() {
  audio.resume();
  if (navigator.wakeLock && !document.hidden && (!screenLock || screenLock.released)) {
    navigator.wakeLock.request("screen").then((lock) => { screenLock = lock; }, () => {});
  }
}

addEventListener("click", () => { touched = true; stayAwake(); });
document.addEventListener("visibilitychange", stayAwake);
$("sound").onclick = $("test-sound").onclick = () => audio.resume().then(() => beep(ALARM_HZ, 0.8));
$("asleep").onclick = () => { $("asleep").hidden = true; };
$("switch").hidden = !/iPhone|iPad/.test(navigator.userAgent);
