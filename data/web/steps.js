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
const isNeeded = (step) => state.steps[step] !== "not_needed";
const usesSwitch = () => state.settings.headset === "switch";
const release = () => ask("leave");
const watch = () => ask("watch");
const jobNamed = (name) => (state.job && state.job.name === name ? state.job : {});

// A paired phone keeps its page from the phone's step until the real session takes over.
async function releaseUnlessPairing(next) {
  if (!["phone", "privacy", "start"].includes(next)) await release();
}

// The nearest step that is needed, before (-1) or after (1) this one. Beyond either end is the overview.
function neighbour(step, direction) {
  const next = STEPS[STEPS.indexOf(step) + direction];
  if (!next) return "overview";
  return isNeeded(next) ? next : neighbour(next, direction);
}

// What every step shows alike: its number, whether it was skipped, and the ways back and on.
function showStanding() {
  if (!STEPS.includes(current)) return;
  if (!isNeeded(current)) {
    location.replace(`#${neighbour(current, 1)}`);
    return;
  }
  const needed = STEPS.filter(isNeeded);
  // While a calibration runs, the last one's standing says nothing, and the way on is to break it off.
  const status = current === "calibration" && jobNamed("calibrate").running ? "to_do" : state.steps[current];
  const isSettled = status === "done";
  setText($(`number-${current}`), filled(words.step, { number: needed.indexOf(current) + 1, count: needed.length }));
  for (const each of document.querySelectorAll(".by-blink")) each.hidden = usesSwitch();
  for (const each of document.querySelectorAll(".by-switch")) each.hidden = !usesSwitch();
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

const hasSource = () => Boolean(state.settings.headset || state.settings.stream);

// Whether the patient can call, by what the session itself has just said, and what to do if not.
function describeSession() {
  if (state.standing === "stopped") return words.not_running;
  if (state.standing === "ready") return words.is_running;
  const lacksSource = !hasSource() && ["amplifier", "several"].includes(state.trouble);
  const advice = lacksSource ? [words.none_chosen, words.choose_first] : [tables.advice[state.trouble]];
  return [words[`session_${state.standing}`], ...advice].filter(Boolean).join(" ");
}

function showOverview() {
  const running = Boolean(state.running);
  setText($("session"), describeSession());
  $("session").className = running && state.standing !== "ready" ? "notice" : "latest";
  $("run").hidden = running;
  $("stop").hidden = !running;
  $("carer").hidden = !running;
  $("carer").href = state.running || "";
  $("problem").hidden = !state.problem;
  if (state.problem) showError($("problem"), state.problem);
  $("untried").hidden = state.standing !== "ready" || isDone("start");
  for (const step of STEPS) {
    $(`done-${step}`).parentNode.hidden = !isNeeded(step);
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

let savedName = "";  // As it was typed, since the server tidies it.

screens.patient = {
  enter() {
    offerBoards().catch(complain);  // It is not awaited, since large boards take a while to open.
    const { settings, extras } = state;
    const voices = new Set(extras.voice ? Object.keys(state.voices) : []);
    if (settings.voice) voices.add(settings.voice);
    const options = [...voices].map((voice) => option(voice, state.voices[voice] || voice));
    fill($("voice"), option("", words.plain_voice), ...options);
    $("name").value = savedName = settings.name;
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
  unsaved: () => $("name").value !== savedName,
};

async function offerBoards() {
  $("foreign-boards").hidden = !(await ask("foreign_boards")).foreign;
}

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
  if (state.job.problem) throw new ProblemError(state.job.problem);
  await refresh();  // The last answer may have read the settings just before the download named itself in them.
  return true;
}

// Gives what was stored.
async function storePatient(more = {}) {
  const form = {
    name: $("name").value,
    language: $("language").value,
    voice: $("voice").value,
    predict: $("predict").checked,
  };
  await ask("patient", { ...form, ...more });
  savedName = form.name;
  return form;
}

// Gives whether all that was chosen is now here.
async function savePatient({ withModel }) {
  const form = await storePatient();
  if (needsVoice() && !(await download("voice", form.voice))) return false;
  if (withModel && needsModel() && !(await download("model"))) return false;
  await storePatient();  // Only now can the step be done.
  return true;
}

$("voice").onchange = $("predict").onchange = showWhatTheChoiceMeans;
$("cancel-fetch").onclick = action(async () => {
  fetchWasCancelled = true;
  await ask("cancel");
});
$("language").onchange = action(async () => {
  await storePatient({ stay: true });
  location.reload();
});
$("use-shipped").onclick = action(async () => {
  await ask("use_shipped_boards");
  await offerBoards();
  return words.shipped_in_use;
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

function showChosen() {
  const { headset, stream } = state.settings;
  let name = headset || stream;
  for (const each of document.querySelectorAll("[data-headset], [data-stream]")) {
    const isChosen = headset ? each.dataset.headset === headset : each.dataset.stream === stream;
    each.setAttribute("aria-pressed", isChosen);
    if (isChosen) name = each.textContent;
  }
  const chosen = usesSwitch() ? words.switch_chosen : filled(words.chosen, { name });
  setText($("chosen"), hasSource() ? chosen : words.none_chosen);
}

function sourceButton({ title, ...source }) {
  const made = button(title, chooser(() => source), "");
  Object.assign(made.dataset, source);
  return made;
}

const lookForHeadsets = action(async () => {
  $("looking").textContent = words.looking;
  const { seen, boards } = await ask("headsets");
  fill($("seen"), ...seen.map(sourceButton));
  if (!$("board").length) fill($("board"), ...boards.map((name) => option(name, name)));
  $("looking").textContent = seen.length ? "" : words.none_found;
});

screens.headset = {
  enter() {
    lookForHeadsets();  // It is not awaited, so that the screen shows during the search.
    showChosen();
  },
  tick: showChosen,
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
  return ["movement", "rhythm"].includes(view.cause) ? tables.advice[view.cause] : "";
}

// Brain waves make the signal poor, but they are no fault of the contact.
function verdictOn(view) {
  if (view.state === "poor" && view.cause === "brain_waves") return tables.advice.brain_waves;
  return `${words[`signal_${view.state}`]} ${adviceOn(view)}`;
}

async function showElectrodes() {
  const view = { electrodes: [], trace_uv: [], blinks_ago_s: [], ...(await ask("signal")) };
  showProblem($("contact"), view.problem, verdictOn(view));
  $("contact").classList.toggle("fine", view.state === "ok");
  drawHead(view.electrodes);
  const electrodes = view.electrodes.map(([name, contact]) => [name, contact, ...tables.electrodes[contact]]);
  showSignal({ ...view, electrodes });
  setText($("counted"), view.blinks === undefined ? "" : filled(words.counted, { count: view.blinks }));
  $("reconnect").hidden = view.state !== "failed";
  $("ask-blinks").hidden = view.blinks === undefined || isDone("electrodes");
  $("blinks-right").hidden = !view.heard_enough || isDone("electrodes");
}

screens.electrodes = {
  async enter() {
    if (!isNeeded("electrodes")) return;
    await ask("signal", { again: true });
    await showElectrodes();
  },
  tick: showElectrodes,
  leave: release,
};
$("reconnect").onclick = action(async () => {
  await ask("signal", { again: true });
});
$("blinks-right").onclick = action(async () => {
  await ask("blinks_seen");
});

// The calibration

function describeScorer(scorer) {
  if (!scorer.classifier) return "";
  const sentences = [words[`scorer_${scorer.classifier}`] ?? filled(words.scorer_other, scorer)];
  if (scorer.runs) sentences.push(filled(words.validated, { ...scorer, rule: words[`rule_${scorer.rule}`] }));
  if (scorer.right + scorer.wrong < scorer.runs) sentences.push(words.undecided);
  return sentences.join(" ");
}

// A success counts only while the step is done, since the headset may have been changed after it.
function describeOutcome({ running, verdict, problem }) {
  if (problem) return words.failed;
  if (running || !verdict || (verdict.good && !isDone("calibration"))) return "";
  const gesture = verdict.gestures.includes("call") ? words.call_heard : words.call_unheard;
  return `${words[`verdict_${verdict.verdict}`]} ${verdict.good ? gesture : ""}`;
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
  showProblem($("verdict"), job.problem, outcome);
  $("verdict").hidden = !outcome;
  $("verdict").classList.toggle("fine", verdict === "good" && gestures.includes("call"));
  const earlier = state.has_model && state.scorer.classifier ? words.earlier_calibration : "";
  setText($("scorer"), finished ? describeScorer(state.scorer) : earlier);
}

screens.calibration = { enter: showCalibration, tick: showCalibration };
$("calibrate").onclick = action(async () => {
  await ask("calibrate");
});
$("cancel").onclick = action(async () => {
  await ask("cancel");
});

// The practice

function describePractice({ name, running, choices, problem }) {
  if (running) return filled(words.practising, { count: choices });
  if (isDone("practice")) return words.practice_done;
  if (state.running) return words.practice_blocked;
  if (choices) return filled(words.practised, { count: choices });
  if (problem) return words.failed;
  if (!name) return "";
  return usesSwitch() ? words.practised_nothing_switch : words.practised_nothing;
}

function showPractice() {
  const job = jobNamed("run");
  const outcome = describePractice(job);
  const awaitsVerdict = !job.running && Boolean(job.choices) && !isDone("practice");
  const isRepeat = awaitsVerdict || isDone("practice");
  showProblem($("practised"), outcome === words.failed ? job.problem : null, outcome);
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

// `delivery` is what became of the post to the phone's app.
function describeTest(test, delivery) {
  if (delivery === "failed") return isDone("phone") ? `${words.test_answered} ${words.test_not_pushed}` : words.test_not_pushed;
  if (isDone("phone")) return words.test_answered;
  if (delivery === "sending") return words.test_sending;
  const sentences = { ringing: words.test_ringing, answered_here: words.test_here, ended: words.test_ended };
  const sentence = sentences[test] || words.test_due;
  return delivery === "sent" ? `${sentence} ${words.test_pushed}` : sentence;
}

function showPhone({ code, here, test, delivery, calling, hook, push }) {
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
  setText($("tested"), describeTest(test, delivery));
  $("tested").classList.toggle("fine", tested && delivery !== "failed");
  $("it-rang").hidden = tested || delivery !== "sent";
  $("ring").disabled = !hasSession;
  $("ring").className = tested || !$("it-rang").hidden ? "plain" : "";
}

screens.phone = {
  async enter() {
    $("lan").checked = state.settings.page_lan;
    setText($("phone-consent"), tables.privacy[(await ask("privacy")).answer]);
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
  const canCall = state.standing === "ready";
  const heard = canCall && isDone("start");
  const firstCall = heard ? words.call_done : words.call_due;
  setText($("first-call"), canCall ? firstCall : describeSession());
  $("first-call").hidden = !running;
  $("first-call").classList.toggle("fine", heard);
  $("start-tasks").hidden = heard;
  $("begin").hidden = running;
  if (!$("at-login").disabled) $("at-login").checked = state.at_login;
  $("untested").hidden = isDone("phone");
  if (running) $("status-start").hidden = true;  // The notice of the first call says more.
}

screens.start = {
  enter: showStart,
  async tick() {
    showStart();
    await watch();
  },
  leave: releaseUnlessPairing,
};
$("begin").onclick = action(async () => {
  await ask("start");
}, words.starting);
$("at-login").onchange = action(async () => {
  const on = $("at-login").checked;
  $("at-login").disabled = true;  // Meanwhile, no tick may put the old answer back.
  try {
    await ask("at_login", { on });
    await refresh();
  } finally {
    $("at-login").disabled = false;
    $("at-login").focus();
  }
  return on ? words.at_login_on : words.at_login_off;
});
