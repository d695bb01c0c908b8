// What is kept and who can read it, and the question that only the patient can answer.

let wasAskingConsent = false;

async function showPrivacy() {
  const { answer, folder } = await ask("privacy");
  const { running, problem } = jobNamed("consent");
  setText($("consent"), tables.privacy[answer]);
  setText($("privacy-folder"), folder);
  $("privacy-kept").hidden = !state.settings.record;
  $("privacy-unrecorded").hidden = state.settings.record;
  $("ask-consent").disabled = Boolean(running);
  $("consent-problem").hidden = !problem;
  if (problem) showProblem($("consent-problem"), problem, words.failed);
  // The notice that the question is coming has done its work.
  const isOver = answer !== $("consent").dataset.answer || (wasAskingConsent && !running);
  if (isOver && !$("said").hidden) tell("");
  $("consent").dataset.answer = answer;
  wasAskingConsent = running;
}

screens.privacy = {
  enter: showPrivacy,
  async tick() {
    await showPrivacy();
    await watch();
  },
  leave: releaseUnlessPairing,
};
$("ask-consent").onclick = action(async () => {
  await ask("ask_consent");
  return tables.privacy.asked;
});
