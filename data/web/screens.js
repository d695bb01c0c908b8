// One screen at a time, named by the address's #. Each may have enter, tick, leave(the next), and unsaved,
// which tells whether leaving it would lose work.
const screens = {};
const TIMEOUT_MS = 90000;  // Finding a headset or starting a session can take most of a minute.
const TICK_MS = 400;  // The page asks so often how things stand.
let state = null;  // This is the server's latest answer to that.
let current = "";

const ask = (order, body = {}) => call(order, body, TIMEOUT_MS);
const filled = (text, values) => text.replace(/\{(\w+)\}/g, (_, name) => values[name]);
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;  // A screen reader would repeat any text that is set.
}

function tell(text) {
  $("said").hidden = !text;
  $("said").textContent = text;
  $("error").hidden = true;
}

// A failure that is told in the page's own language. The server's carry a cause, which `showProblem` words.
class PageError extends Error {}

function showError(node, error) {
  if (error instanceof PageError) return showProblem(node, null, error.message);
  // A setting goes by its label in the form, if it has one.
  const { facts } = error;
  if (facts && facts.setting) facts.setting = tables.options[facts.setting] || facts.setting;
  showProblem(node, error);
}

function complain(error) {
  $("said").hidden = true;
  $("error").hidden = false;
  showError($("error-detail"), error);
}

// A handler that shows its own failure, and cannot be started twice at once.
// The text `waiting` is shown meanwhile, and afterwards any text that `work` returns.
function action(work, waiting = "") {
  let busy = false;
  return async (event) => {
    if (event && event.type === "submit") event.preventDefault();
    if (busy) return;
    busy = true;
    tell(waiting);
    document.body.setAttribute("aria-busy", "true");
    try {
      const outcome = await work(event);
      if (outcome || waiting) tell(outcome || "");
    } catch (error) {
      complain(error);
    }
    document.body.removeAttribute("aria-busy");
    busy = false;
  };
}

// This part of the page takes no typing during `work`, whose answer would overwrite it.
async function whileInert(part, work) {
  const focused = document.activeElement;
  part.inert = true;
  try {
    await work();
  } finally {
    part.inert = false;
    focused.focus({ preventScroll: true });
  }
}

function option(value, text) {
  return Object.assign(element("option", "", text), { value });
}

function button(text, onclick, className = "plain") {
  return Object.assign(element("button", className, text), { type: "button", onclick });
}

// The input is emptied, so that the same file can be chosen again.
function chosenFile(input) {
  const [file] = input.files;
  input.value = "";
  return file;
}

async function dataUri(file, mostBytes) {
  if (file.size > mostBytes) throw new PageError(filled(words.too_large, { megabytes: mostBytes / 2 ** 20 }));
  const reader = new FileReader();
  return new Promise((resolve, reject) => {
    reader.onload = () => resolve(reader.result);
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(file);
  });
}

const smallPhoto = async (input) => ask("photo", { file: await dataUri(chosenFile(input), LIMITS.picture_bytes) });

// Whether to go on with something that drops the work on the screen. The carer is asked if any is `unsaved`.
const mayDiscard = (unsaved) => !unsaved || confirm(words.sure_discard);

function hasUnsavedWork() {
  const screen = screens[current];
  return Boolean(screen && screen.unsaved && screen.unsaved());
}

addEventListener("beforeunload", (event) => {
  if (hasUnsavedWork()) event.preventDefault();
});

// Lists earlier versions in a <select>, each by its date. The newest is chosen, unless one has just
// been `restored`: that one stays chosen, so that a second click cannot bring back what it replaced.
function offerVersions(select, restoreButton, versions, restored) {
  const style = { dateStyle: "medium", timeStyle: "medium" };
  const dateOf = ({ saved_at }) => new Date(saved_at).toLocaleString(document.documentElement.lang, style);
  fill(select, ...versions.map((version) => option(version.name, dateOf(version))));
  if (!versions.length) select.append(option("", words.no_versions));
  if (restored) select.value = restored;
  select.disabled = !versions.length;
  select.onchange = () => { restoreButton.disabled = !select.value; };
  select.onchange();
}

async function refresh() {
  state = await ask("state");
  setText($("who"), state.settings.name);
}

// Leaves the screen that is shown, and enters the one that the address names.
async function go() {
  const before = screens[current];
  if (!mayDiscard(hasUnsavedWork())) {
    history.replaceState(null, "", `#${current}`);
    return;
  }
  const name = location.hash.slice(1);
  current = screens[name] ? name : "overview";
  $("error").hidden = true;
  if (before && !before.keepsMessage) tell("");
  try {
    if (before && before.leave) await before.leave(current);
    await refresh();
    if (screens[current].enter) await screens[current].enter();
  } catch (error) {
    complain(error);
  }
  if (state) showStanding();
  for (const each of document.querySelectorAll(".screen")) each.hidden = each.id !== `screen-${current}`;
  for (const link of document.querySelectorAll("nav a")) {
    link.setAttribute("aria-current", link.hash === `#${current}` ? "page" : "false");
  }
  $(`title-${current}`).focus({ preventScroll: true });
  scrollTo(0, 0);
}
