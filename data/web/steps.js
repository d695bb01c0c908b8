// The overview and the seven steps.

// Where each electrode is, seen from above with the nose up.
const SITES = {
  Fp1: [-27, -80], Fp2: [27, -80], Fpz: [0, -92],
  AF7: [-56, -66], AF8: [56, -66], AF3: [-28, -46], AF4: [28, -46], AFz: [0, -62],
  Fz: [0, -32], Cz: [0, 4], Pz: [0, 44], TP9: [-92, 38], TP10: [92, 38],
  F3: [-36, -34], F4: [36, -34], F5: [-54, -38], F6: [54, -38], F7: [-72, -44], F8: [72, -44],
  T7: [-74, 0], T3: [-74, 0], T8: [74, 0], T4: [74, 0],
};
const SITE_RADIUS = 17;
const SITE_TEXT_DROP = 4;  // This centres a name in its circle.

const PILLS = { done: "good", skipped: "hum", check_again: "hum" };
const DOUBTS = { skipped: words.was_skipped, check_again: words.was_changed };

const isDone = (step) => state.steps[step] === "done";
const release = () => ask("leave");
const watch = () => ask("watch");
const jobNamed = (name) => (state.job && state.job.name === name ? state.job : {});

// A paired phone keeps its page from the phone's step until the real session takes over.
async function releaseUnlessPairing(next) {
  if (next !== "phone" && next !== "start") await release();
}

// The nearest step that is needed, before (-1) or after (1) this one. Beyond either end is the overview.
function neighbour(step, direction) {
  const next = STEPS[STEPS.indexOf(step) + direction];
  if (!next) return "overview";
  return state.steps[next] === "not_needed" ? neighbour(next, direction) : next;
}

// What every step shows alike: whether it was skipped, and the ways back and on.
function showStanding() {
  if (!STEPS.includes(current)) return;
  const status = state.steps[current];
  const isSettled = status === "done" || status === "not_needed";
  setText($(`status-${current}`), DOUBTS[status] || "");
  $(`status-${current}`).hidden = !DOUBTS[status];
  $(`back-${current}`).href = `#${neighbour(current, -1)}`;
  if (current === "patient") return;
  $(`next-${current}`).href = `#${neighbour(current, 1)}`;
  $(`next-${current}`).hidden = !isSettled;
  $(`skip-${current}`).hidden = isSettled;
}

for (const step of STEPS.slice(1)) {
  $(`skip-${step}`).onclick = action(async () => {
    await ask("skip", { step });
    location.hash = neighbour(step, 1);
  });
}

// A tab that closes lets go at once. Should this request be lost, the server's timer does it later.
addEventListener("pagehide", () => {
  if (screens[current] && screens[current].leave) navigator.sendBeacon(`leave?token=${token}`, "{}");
});

// The overview

function showOverview() {
  const running = Boolean(state.running);
  setText($("session"), running ? words.is_running : words.not_running);
  $("run").hidden = running;
  $("stop").hidden = !running;
  $("carer").hidden = !running;
  $("carer").href = state.running || "";
  $("problem").hidden = !state.problem;
  $("problem").textContent = state.problem;
  $("untried").hidden = !running || isDone("start");
  for (const step of STEPS) {
    const status = state.steps[step];
    setText($(`done-${step}`), words[status]);
    $(`done-${step}`).className = `pill ${PILLS[status] || "resting"}`;
  }
}

screens.overview = { enter: showOverview, tick: showOverview };
$("run").onclick = action(async () => {
  // Until the first call has been heard, the instructions come before the window that covers them.
  if (isDone("start")) await ask("start");
  else location.hash = "start";
}, words.starting);
$("stop").onclick = action(async () => {
  if (confirm(words.sure_stop)) await ask("stop");
});

// The patient

screens.patient = {
  enter() {
    const { settings, extras } = state;
    const voices = new Set(extras.voice ? Object.keys(state.voices) : []);
    if (settings.voice) voices.add(settings.voice);
    const options = [...voices].map((voice) => option(voice, state.voices[voice] || voice));
    fill($("voice"), option("", words.plain_voice), ...options);
    $("name").value = settings.name;
    $("language").value = settings.language;
    // The first time, the best that is installed is proposed. The word guessing knows only English.
    const isFirst = !isDone("patient");
    const [bestVoice = ""] = voices;
    $("voice").value = settings.voice || (isFirst ? bestVoice : "");
    $("predict").checked = Boolean(settings.language_model) || (isFirst && extras.predict && settings.language === "en");
    $("predict").disabled = !extras.predict && !settings.language_model;
    $("no-voice").hidden = extras.voice;
    $("no-predict").hidden = extras.predict;
    showWhatTheChoiceMeans();
  },
  tick: showWhatTheChoiceMeans,
};

const needsVoice = () => Boolean($("voice").value) && $("voice").value !== state.settings.voice;
const needsModel = () => $("predict").checked && !state.settings.language_model;

function showWhatTheChoiceMeans() {
  setText($("save-patient"), needsVoice() || needsModel() ? words.download : words.next);
  $("research-only").hidden = !state.research_only.includes($("voice").value);
}

let fetchWasCancelled = false;

function showDownload(what, share) {
  const percent = share === null ? "" : `${Math.round(100 * share)} %`;
  $("fetching-what").textContent = `${words[`fetching_${what}`]} ${percent}`;
  if (share === null) $("fetched").removeAttribute("value");
  else $("fetched").value = share;
}

// Gives whether it ran to its end.
async function download(what, name) {
  fetchWasCancelled = false;
  await ask("fetch", { what, name });
  showDownload(what, null);
  $("fetching").hidden = $("cancel-fetch").hidden = false;
  $("save-patient").disabled = $("hear").disabled = true;
  try {
    do {
      await pause(TICK_MS);
      await refresh();
      showDownload(what, state.job.share);
    } while (state.job.running);
  } finally {
    $("fetching").hidden = $("cancel-fetch").hidden = true;
    $("save-patient").disabled = $("hear").disabled = false;
  }
  if (fetchWasCancelled) return false;
  if (state.job.error) throw new Error(state.job.error);
  await refresh();  // The last answer may have read the settings just before the download named itself in them.
  return true;
}

function patientForm() {
  return {
    name: $("name").value,
    language: $("language").value,
    voice: $("voice").value,
    predict: $("predict").checked,
  };
}

// Gives whether all that was chosen is now here.
async function savePatient({ withModel }) {
  const form = patientForm();
  await ask("patient", form);
  if (needsVoice() && !(await download("voice", form.voice))) return false;
  return !(withModel && needsModel()) || download("model");
}

$("voice").onchange = $("predict").onchange = showWhatTheChoiceMeans;
$("cancel-fetch").onclick = action(async () => {
  fetchWasCancelled = true;
  await ask("cancel");
});
$("language").onchange = action(async () => {
  await ask("patient", { ...patientForm(), stay: true });
  location.reload();
});
$("hear").onclick = action(async () => {
  if (await savePatient({ withModel: false })) await ask("hear");
});
$("patient-form").onsubmit = action(async () => {
  const isComplete = await savePatient({ withModel: true });
  if (isComplete && current === "patient") location.hash = "headset";
});

// The headset

// A click's handler. `readSource` gives { headset } or { stream } as it stands at the click.
function chooser(readSource) {
  return action(async () => {
    const source = readSource();
    const { guessed } = await ask("headset", source);
    await refresh();
    location.hash = neighbour("headset", 1);
    return guessed ? words.guessed : "";
  }, words.connecting);
}

const lookForHeadsets = action(async () => {
  $("looking").textContent = words.looking;
  const { seen, boards } = await ask("headsets");
  fill($("seen"), ...seen.map((source) => button(source.title, chooser(() => source), "")));
  if (!$("board").length) fill($("board"), ...boards.map((name) => option(name, name)));
  $("looking").textContent = seen.length ? "" : words.none_found;
});

screens.headset = {
  enter() {
    lookForHeadsets();  // It is not awaited, so that the screen shows during the search.
  },
  keepsMessage: true,
};
$("look").onclick = lookForHeadsets;
for (const each of document.querySelectorAll("[data-headset]")) {
  each.onclick = chooser(() => ({ headset: each.dataset.headset }));
}
$("connect").onclick = chooser(() => {
  const parts = [$("board").value, $("address").value.trim()];
  return { headset: parts.filter(Boolean).join(":") };
});

// The electrodes

function svgShape(tag, attributes) {
  const shape = document.createElementNS($("head").namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
  return shape;
}

function drawHead(electrodes) {
  fill($("sites"));
  for (const [name, contact] of electrodes) {
    if (!SITES[name]) continue;
    const [x, y] = SITES[name];
    const label = svgShape("text", { x, y: y + SITE_TEXT_DROP });
    label.textContent = name;
    $("sites").append(svgShape("circle", { cx: x, cy: y, r: SITE_RADIUS, class: contact }), label);
  }
}

function adviceOn(view) {
  if (view.detail) return view.detail;
  return ["movement", "rhythm"].includes(view.cause) ? tables.advice[view.cause] : "";
}

// Brain waves make the signal poor, but they are no fault of the contact.
function verdictOn(view) {
  if (view.state === "poor" && view.cause === "brain_waves") return tables.advice.brain_waves;
  return `${words[`signal_${view.state}`]} ${adviceOn(view)}`;
}

async function showElectrodes() {
  const view = { electrodes: [], trace_uv: [], blinks_ago_s: [], ...(await ask("signal")) };
  setText($("contact"), verdictOn(view));
  $("contact").classList.toggle("fine", view.state === "ok");
  drawHead(view.electrodes);
  const electrodes = view.electrodes.map(([name, contact]) => [name, contact, ...tables.electrodes[contact]]);
  showSignal({ ...view, electrodes });
  setText($("counted"), view.blinks === undefined ? "" : filled(words.counted, { count: view.blinks }));
  $("reconnect").hidden = view.state !== "failed";
}

screens.electrodes = {
  async enter() {
    await ask("signal", { again: true });
    await showElectrodes();
  },
  tick: showElectrodes,
  leave: release,
};
$("reconnect").onclick = action(async () => {
  await ask("signal", { again: true });
});

// The calibration

function describeScorer(scorer) {
  if (!scorer.classifier) return "";
  const sentences = [words[`scorer_${scorer.classifier}`] ?? filled(words.scorer_other, scorer)];
  if (scorer.runs) sentences.push(filled(words.validated, { ...scorer, rule: words[`rule_${scorer.rule}`] }));
  if (scorer.right + scorer.wrong < scorer.runs) sentences.push(words.undecided);
  return sentences.join(" ");
}

function describeOutcome({ running, verdict, error }) {
  if (running) return "";
  if (verdict) {
    const gesture = verdict.gestures.includes("call") ? words.call_heard : words.call_unheard;
    return `${words[`verdict_${verdict.verdict}`]} ${gesture}`;
  }
  return error ? `${words.failed} ${error}` : "";
}

function showCalibration() {
  const job = jobNamed("calibrate");
  const running = Boolean(job.running);
  const finished = !running && isDone("calibration");
  const outcome = describeOutcome(job);
  const { verdict, gestures } = job.verdict || {};
  $("calibrating").hidden = !running;
  $("cancel").hidden = !running;
  $("calibrate").hidden = running;
  $("calibrate").className = finished ? "plain" : "";
  $("calibrated").value = job.share || 0;
  setText($("verdict"), outcome);
  $("verdict").hidden = !outcome;
  $("verdict").classList.toggle("fine", verdict === "good" && gestures.includes("call"));
  setText($("scorer"), describeScorer(state.scorer));
}

screens.calibration = { enter: showCalibration, tick: showCalibration };
$("calibrate").onclick = action(async () => {
  await ask("calibrate");
});
$("cancel").onclick = action(async () => {
  await ask("cancel");
});

// The practice

function describePractice({ name, running, choices, error }) {
  if (running) return filled(words.practising, { count: choices });
  if (isDone("practice")) return words.practice_done;
  if (state.running) return words.practice_blocked;
  if (choices) return filled(words.practised, { count: choices });
  if (error) return `${words.failed} ${error}`;
  return name ? words.practised_nothing : "";
}

function showPractice() {
  const job = jobNamed("run");
  const outcome = describePractice(job);
  const awaitsVerdict = !job.running && Boolean(job.choices) && !isDone("practice");
  const isRepeat = awaitsVerdict || isDone("practice");
  setText($("practised"), outcome);
  $("practised").hidden = !outcome;
  $("practised").classList.toggle("fine", isDone("practice"));
  $("practice-right").hidden = !awaitsVerdict;
  setText($("practise"), isRepeat ? words.practise_again : words.practise);
  $("practise").className = isRepeat ? "plain" : "";
  $("practise").disabled = Boolean(job.running || state.running);
}

screens.practice = {
  enter: showPractice,
  async tick() {
    showPractice();
    await watch();
  },
  leave: release,
};
$("practise").onclick = action(async () => {
  await ask("practise");
});
$("practice-right").onclick = action(async () => {
  await ask("practised");
});

// The phone

function describeTest(test, hook) {
  if (isDone("phone")) return words.test_answered;
  const sentences = { ringing: words.test_ringing, answered_here: words.test_here, ended: words.test_ended };
  const sentence = sentences[test] || words.test_due;
  return hook && test ? `${sentence} ${words.test_pushed}` : sentence;
}

function showPhone({ code, here, test, calling, hook, push }) {
  const hasSession = test !== "ended";
  const tested = isDone("phone");
  if (hasSession && $("here").href !== here) $("here").href = here;
  if (hasSession && $("code").src !== code) $("code").src = code;
  if (push && $("push-code").src !== push.code) {
    $("push-code").src = push.code;
    $("topic").textContent = push.topic;
    $("push-server").textContent = push.server;
  }
  $("pairing").hidden = !hasSession || !state.settings.page_lan;
  $("here").hidden = !hasSession;
  $("push").hidden = !hasSession || hook;
  $("pushing").hidden = !push;
  $("calling").hidden = !calling;
  setText($("tested"), describeTest(test, hook));
  $("tested").classList.toggle("fine", tested);
  $("it-rang").hidden = tested || !hook || !test;
  $("ring").disabled = !hasSession;
  $("ring").className = tested || !$("it-rang").hidden ? "plain" : "";
}

screens.phone = {
  async enter() {
    $("lan").checked = state.settings.page_lan;
    showPhone(await ask("phone"));
  },
  async tick() {
    showPhone(await ask("phone", { watching: true }));
  },
  leave: releaseUnlessPairing,
};
$("lan").onchange = action(async () => {
  await ask("phone", { lan: $("lan").checked });
}, words.starting);
$("push").onclick = action(async () => {
  await ask("phone", { push: true });
}, words.starting);
$("ring").onclick = action(async () => {
  await ask("test_call");
});
$("it-rang").onclick = action(async () => {
  await ask("it_rang");
});
$("unpair").onclick = action(async () => {
  if (!confirm(words.sure_unpair)) return "";
  await ask("unpair");
  return words.unpaired;
});

// The start

function showStart() {
  const running = Boolean(state.running);
  const heard = running && isDone("start");
  setText($("first-call"), heard ? words.call_done : words.call_due);
  $("first-call").hidden = !running;
  $("first-call").classList.toggle("fine", heard);
  $("start-tasks").hidden = heard;
  $("begin").hidden = running;
  $("untested").hidden = isDone("phone");
  if (running) $("status-start").hidden = true;  // The notice of the first call says more.
}

screens.start = {
  enter() {
    $("at-login").checked = state.at_login;
    showStart();
  },
  async tick() {
    showStart();
    await watch();
  },
  leave: releaseUnlessPairing,
};
$("begin").onclick = action(async () => {
  try {
    await ask("start", { at_login: $("at-login").checked });
  } finally {
    await refresh();
    $("at-login").checked = state.at_login;
  }
}, words.starting);
$("at-login").onchange = action(async () => {
  if (!state.running && !state.at_login) return;  // Installing it starts a session, so that waits for Start.
  try {
    await ask("at_login", { on: $("at-login").checked });
  } finally {
    await refresh();
    $("at-login").checked = state.at_login;
  }
});
