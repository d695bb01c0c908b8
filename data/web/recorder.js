// The recording of the item that is being edited: from the microphone or a file, and played back.
const SOUND_BITS_PER_S = 128000;  // A voice loses nothing that can be heard at this rate.
// A browser's filters are made for calls. They would change the voice, and may swallow a weak one.
const MICROPHONE = { echoCancellation: false, noiseSuppression: false };
const RECORDING_MARGIN_S = 2;  // The microphone stops so long before the limit, so that nothing is refused.

// What is under way. Each but "idle" has a `stop`, which ends it and may be called at any time.
// "opening" waits for the microphone, and "reading" for the server's check of a recording.
const IDLE = { name: "idle", stop() {} };
let activity = IDLE;
let pendingRecording = Promise.resolve(true);  // It gives whether the last recording was taken.

// Ends what was under way. Work that is no longer the `activity` drops its result.
function beginActivity(name) {
  const before = activity;
  activity = name === "idle" ? IDLE : { name, stop() {} };
  before.stop();
  showRecording();
  return activity;
}

function showRecording() {
  const { cell, recordedWords } = edited;
  const isRecording = activity.name === "recording";
  const isStale = Boolean(cell.sound) && !isRecording && spokenWords() !== recordedWords;
  let status = cell.sound ? words.recorded : words.unrecorded;
  if (isStale) status = words.recording_stale;
  if (isRecording) status = words.recording_now;
  // A word that is only added is spoken later with its sentence, so no recording of it would be played.
  $("own-voice").hidden = Boolean(addedText(cell)) && !$("say").value.trim();
  setText($("sound-status"), status);
  $("sound-status").className = isRecording || isStale ? "notice" : "soft";
  const startText = cell.sound ? words.record_again : words.record;
  setText($("record"), isRecording ? words.stop_recording : startText);
  $("record").classList.toggle("plain", !isRecording);
  setText($("listen"), activity.name === "listening" ? words.stop_listening : words.listen);
  $("listen").hidden = $("no-sound").hidden = !cell.sound || isRecording;
}

// Runs `work` as the activity of this name, and shows its failure. Gives whether it ran to its end.
async function during(name, work) {
  $("sound-error").hidden = true;
  const mine = beginActivity(name);
  try {
    await work(mine);
    return activity === mine;
  } catch (error) {
    if (activity === mine) showInDialogue($("sound-error"), error);
    return false;
  } finally {
    if (activity === mine) beginActivity("idle");
  }
}

// The server checks it first, so that a bad one leaves the item's recording as it was.
async function takeRecording(file, mine) {
  const { sound } = await ask("recording", { file: await dataUri(file, LIMITS.sound_bytes) });
  if (activity !== mine) return;
  edited.cell.sound = sound;
  edited.recordedWords = spokenWords();
}

async function openMicrophone() {
  try {
    return await navigator.mediaDevices.getUserMedia({ audio: MICROPHONE });
  } catch (error) {
    throw new PageError(error.name === "NotAllowedError" ? words.microphone_refused : words.microphone_missing);
  }
}

// Gives the file, once `mine.stop` has been called, the limit is near, or the microphone is unplugged.
function recordFrom(stream, mine) {
  return new Promise((resolve, reject) => {
    const recorder = new MediaRecorder(stream, { audioBitsPerSecond: SOUND_BITS_PER_S });
    const chunks = [];
    mine.stop = () => { if (recorder.state !== "inactive") recorder.stop(); };
    setTimeout(mine.stop, 1000 * (LIMITS.sound_s - RECORDING_MARGIN_S));
    recorder.ondataavailable = (event) => chunks.push(event.data);
    recorder.onerror = () => reject(new PageError(words.microphone_missing));
    recorder.onstop = () => resolve(new Blob(chunks));
    recorder.start();
  });
}

async function record(mine) {
  const stream = await openMicrophone();
  const advance = (name) => {
    mine.name = name;
    showRecording();
  };
  let file;
  try {
    if (activity !== mine) return;
    advance("recording");
    file = await recordFrom(stream, mine);
  } finally {
    for (const track of stream.getTracks()) track.stop();
  }
  if (activity !== mine) return;
  advance("reading");
  await takeRecording(file, mine);
}

// The server decodes it as a session would, so the carer hears what the patient's listeners will.
async function listen(mine) {
  const context = new AudioContext();  // Safari lets it sound only if it is made during the click.
  try {
    const { wav } = await ask("listen", { sound: edited.cell.sound });
    const bytes = Uint8Array.from(atob(wav), (letter) => letter.charCodeAt(0));
    const source = new AudioBufferSourceNode(context, { buffer: await context.decodeAudioData(bytes.buffer) });
    if (activity !== mine) return;
    source.connect(context.destination);
    await new Promise((resolve) => {
      source.onended = mine.stop = resolve;
      source.start();
    });
  } finally {
    context.close();
  }
}

const isTakingRecording = () => activity.name === "recording" || activity.name === "reading";

// Ends a recording that is under way, and waits for its check. Gives false if it was not taken.
async function finishRecording() {
  if (!isTakingRecording()) return true;
  activity.stop();
  return pendingRecording;
}

$("record").onclick = () => {
  if (activity.name === "recording") activity.stop();
  else if (activity.name !== "reading") pendingRecording = during("opening", record);
};
$("sound-file").onchange = () => {
  const file = chosenFile($("sound-file"));
  if (file) pendingRecording = during("reading", (mine) => takeRecording(file, mine));
};
$("listen").onclick = () => {
  if (activity.name === "listening") beginActivity("idle");
  else if (activity.name !== "reading") during("listening", listen);
};
$("no-sound").onclick = () => {
  edited.cell.sound = "";
  $("sound-error").hidden = true;
  beginActivity("idle");
  $("record").focus();  // The button that had the focus is gone.
};
$("item").onclose = () => beginActivity("idle");
