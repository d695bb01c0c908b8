// Starts the family's pages, and keeps the screen that is shown up to date.
const COVERED_TICK_MS = 2000;  // Behind the patient's window, the page leaves the processor to the cues.

screens.progress = {
  async enter() {
    showProgress(tables.progress, await ask("progress"));
    document.body.classList.add("shows-progress");
  },
  leave: () => document.body.classList.remove("shows-progress"),
};

function isCovered() {
  if (state.running) return current === "start";
  return Boolean(state.job && state.job.running && state.job.name !== "fetch");
}

async function keepUp() {
  for (;;) {
    await pause(isCovered() ? COVERED_TICK_MS : TICK_MS);
    const screen = screens[current];
    const answered = await refresh().then(() => true, () => false);
    $("closed").hidden = answered;
    const ready = answered && screen === screens[current] && !$(`screen-${current}`).hidden;
    if (ready) showStanding();
    if (ready && screen.tick) await Promise.resolve(screen.tick()).catch(complain);
  }
}

(async () => {
  await refresh();
  if (!location.hash && STEPS.every((step) => state.steps[step] === "to_do")) history.replaceState(null, "", "#patient");
  addEventListener("hashchange", go);
  await go();
  keepUp();
})().catch(complain);
