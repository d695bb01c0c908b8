async function keepUp() {
  for (;;) {
    await pause(TICK_MS);
    const screen = screens[current];
    $("closed").hidden = await refresh().then(() => true, () => false);
    const ready = $("closed").hidden && screen === screens[current] && !$(`screen-${current}`).hidden;
    if (ready && screen.tick) await Promise.resolve(screen.tick()).catch(complain);
  }
}

(async () => {
  await refresh();
  if (!location.hash && !state.done.length) history.replaceState(null, "", "#patient");
  addEventListener("hashchange", go);
  await go();
  keepUp();
})().catch(complain);
