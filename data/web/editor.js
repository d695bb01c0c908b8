// The boards stay in the page while they are edited, and are saved whole.
const TYPING_MS = 250;  // The server is asked only once the typing has paused for so long.
const MOST_COLUMNS = 16;
const NEW_BOARD_COLUMNS = 3;
let boards = null;  // They are as assist/setup/editor/board_json.py describes.
let shown = "";  // This is the id of the board on the screen.
let revision = "";  // Of the stored boards that these were made from. A save from an older one is refused.
let changes = 0;  // They are counted, to notice one that is made while the server works.
// While the dialogue is open, this has the item's `cell`, its position `at`, and `recordedWords`, which are what
// it said when it got its recording. `then`, `roomAction` and `draft` are as they were at first, and `followers`
// are the fields that only repeat the label.
let edited = null;
let previewTimer;
let searchTimer;

const emptyCell = () => (
  { label: "", say: "", emoji: "", picture: "", opens: "", commands: [], language: "", sound: "" }
);
const addsText = (command) => command.startsWith("+");
const writes = (command) => addsText(command) || command === ":space";
const addedText = (cell) => (cell.commands.find(addsText) || "+").slice(1).trim();
const spokenWords = () => ($("say").value || $("adds").value || $("label").value).trim();
const image = (src, alt) => Object.assign(element("img", ""), { src, alt });
const board = () => boards.boards[shown];
const nameOf = (id) => boards.boards[id].title || (id === boards.home ? words.first_board : id);
const sameId = (one, other) => one.toLowerCase() === other.toLowerCase();
const bare = (text) => text.trim().toLowerCase().replace(/[.!?]+$/, "");
const repeatsLabel = (text, { label }) => Boolean(text) && bare(text) === bare(label);
const boardsUnsaved = () => !$("unsaved").hidden;

// The first board, and then the others by name.
function sortedBoards() {
  const { compare } = new Intl.Collator(document.documentElement.lang, { numeric: true });
  const others = Object.keys(boards.boards).filter((id) => id !== boards.home);
  return [boards.home, ...others.sort((one, other) => compare(nameOf(one), nameOf(other)))];
}

// The ids that set off one of the room's actions from the board that is shown.
function actionIds() {
  const prefix = `${shown}/`.toLowerCase();
  const ids = boards.actions.map((name) => (name.toLowerCase().startsWith(prefix) ? name.slice(prefix.length) : name));
  return [...new Set(ids.filter((id) => !id.includes("/")))];
}

const roomActionOf = ({ id = "" }) => actionIds().find((name) => sameId(name, id)) || "";

// An id made from `wish` that is not among those `taken`.
function unused(wish, taken) {
  const stem = wish.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, "-") || "item";
  let name = stem;
  for (let number = 2; taken.includes(name); number += 1) name = `${stem}-${number}`;
  return name;
}

function takeBoards(fresh, { unsaved }) {
  boards = fresh;
  if (!boards.boards[shown]) shown = boards.home;
  $("unsaved").hidden = !unsaved;
  showBoard();
}

function takeVersions(stored, restored) {
  revision = stored.revision;
  offerVersions($("board-versions"), $("restore-boards"), stored.versions, restored);
}

// Has the server store boards, and shows them as stored. Gives false if the carer has changed something meanwhile,
// which then stays on the page.
async function storeBoards(order, body) {
  const before = changes;
  const stored = await ask(order, body);
  takeVersions(stored, body.name);
  if (changes !== before) return false;
  takeBoards($("item").open ? boards : stored, { unsaved: false });  // An open item belongs to the page's boards.
  return true;
}

// Puts other boards on the page, unless that would drop work which the carer wants. Gives whether it did.
function replaceBoards(fresh) {
  if (!mayDiscard(screens.boards.unsaved())) return false;
  $("item").close();
  changes += 1;
  takeBoards(fresh, { unsaved: true });
  return true;
}

function noteChange() {
  changes += 1;
  $("unsaved").hidden = false;
}

function showChange() {
  noteChange();
  showBoard();
}

function showBoard() {
  fill($("shown"), ...sortedBoards().map((id) => option(id, nameOf(id))));
  $("shown").value = shown;
  $("board-name").textContent = nameOf(shown);  // A narrow list or field cuts a long name short.
  $("title").value = board().title;
  $("columns").value = board().columns;
  $("remove-board").disabled = shown === boards.home;
  $("notes").textContent = boards.notes.join(" ");
  $("notes").parentNode.hidden = !boards.notes.length;
  showCells();
  clearTimeout(previewTimer);
  previewTimer = setTimeout(() => showPreview().catch(complain), TYPING_MS);
}

const showCells = () => fill($("cells"), ...board().cells.map(cellRow));

async function showPreview() {
  const wanted = shown;
  const { picture, help_added, nothing_calls } = await ask("preview", { ...boards, shown });
  $("nothing-calls").hidden = !nothing_calls;
  if (wanted !== shown) return;
  $("preview").src = picture;
  $("help-added").hidden = !help_added;
}

// What an item does that its label does not show.
function marksOf(cell) {
  const name = roomActionOf(cell);
  return [
    cell.sound && element("span", "pill good", words.with_recording),
    (cell.always_calls || cell.commands.includes(":call")) && element("span", "pill hum", words.calls),
    name && element("span", "pill resting", filled(words.with_action, { name })),
  ].filter(Boolean);
}

function cellRow(cell, at) {
  const { cells } = board();
  const label = cell ? cell.label : words.empty;
  // The rows are made anew after a change, so the keyboard's focus is put on the row at `focusAt`.
  const tool = (sign, name, change, focusAt, question) => {
    const made = button(sign, () => {
      if (question && !confirm(question)) return;
      change();
      showChange();
      const row = $("cells").children[Math.min(focusAt, cells.length - 1)];
      const sameTool = row && row.querySelector(`.${name}:enabled`);
      (sameTool || $("add-item")).focus();
    }, `plain ${name}`);
    made.setAttribute("aria-label", `${words[name]}: ${label}`);
    made.disabled = focusAt < 0 || focusAt >= cells.length;
    return made;
  };
  const remove = () => cells.splice(at, 1);
  const moveTo = (position) => {
    remove();
    cells.splice(position, 0, cell);
  };
  const open = button(label, () => editItem(at), "plain name");
  if (cell && cell.picture) open.prepend(image(cell.picture, ""));
  if (cell) open.append(...marksOf(cell));
  return element(
    "li",
    "",
    open,
    tool("↑", "earlier", () => moveTo(at - 1), at - 1),
    tool("↓", "afterwards", () => moveTo(at + 1), at + 1),
    tool("✕", "remove", remove, at, cell && filled(words.remove_item_ask, { name: label })),
  );
}

function setPicture({ emoji, picture }) {
  Object.assign(edited.cell, { emoji, picture });
  $("picture").hidden = !picture;
  $("no-picture").hidden = !picture;
  if (picture) $("picture").src = picture;
}

// What an item does once it is chosen is written ">board" to open a board, or ":command".
function offerWhatFollows(then) {
  const commands = COMMANDS.map((name) => option(`:${name}`, words[`do_${name}`]));
  const otherBoards = sortedBoards().filter((id) => id !== shown);
  const links = otherBoards.map((id) => option(`>${id}`, `${words.opens} ${nameOf(id)}`));
  fill($("then"), option("", words.do_nothing), ...commands, ...links);
  $("then").value = then;
  if ($("then").selectedIndex < 0) {  // A board from elsewhere may do something that is not offered here.
    $("then").append(option(then, then));
    $("then").value = then;
  }
}

// An item from a board in another language keeps that voice, until the carer chooses the patient's own.
function offerLanguages({ language }) {
  const own = document.documentElement.lang;
  const nameOfLanguage = (code) => {
    try {
      return new Intl.DisplayNames([own], { type: "language" }).of(code);
    } catch (error) {
      return code;  // Another program's file may hold a code that the browser refuses.
    }
  };
  fill($("item-language"), option("", nameOfLanguage(own)));
  if (language) $("item-language").append(option(language, nameOfLanguage(language)));
  $("item-language").value = language;
  $("item-language").parentNode.hidden = !language;
}

const otherIds = () => board().cells.filter((cell, at) => cell && at !== edited.at).map((cell) => cell.id);

function offerRoomActions() {
  const free = actionIds().filter((name) => !otherIds().some((id) => sameId(id, name)));
  fill($("room-action"), option("", words.no_room_action), ...free.map((name) => option(name, name)));
  $("room-action").value = edited.roomAction;
  $("room-action").parentNode.hidden = !free.length;
}

// A room action is named after its item's id, which therefore stays. Any other id follows the label, since the id
// "help" calls, and must not outlive the label that said so.
function editedId() {
  const { cell, roomAction } = edited;
  const label = $("label").value.trim();
  if ($("room-action").value) return $("room-action").value;
  if (roomAction) return unused(label, [...otherIds(), ...actionIds().map((id) => id.toLowerCase())]);
  return label === cell.label ? cell.id || "" : unused(label, otherIds());
}

async function showWhetherItCalls() {
  const editing = edited;
  const { cell } = editing;
  const typed = { id: editedId(), label: $("label").value, say: $("say").value };
  editing.asked = typed;
  const { always_calls } = await ask("always_calls", typed);
  if (editing.asked !== typed || always_calls === Boolean(cell.always_calls)) return;
  cell.always_calls = always_calls;
  if (edited === editing) $("always-calls").hidden = !always_calls;
  if (board().cells.includes(cell)) showCells();  // OK was quicker than the answer.
}

// All that the dialogue holds of the item, in a form that can be compared.
function itemDraft() {
  const fields = ["label", "say", "adds", "item-language", "then", "room-action"].map((id) => $(id).value);
  return JSON.stringify([...fields, edited.cell.picture, edited.cell.sound]);
}

const itemUnsaved = () => $("item").open && (itemDraft() !== edited.draft || isTakingRecording());

function dismissItem(event) {
  event.preventDefault();
  if (!itemUnsaved() || confirm(words.drop_item_ask)) $("item").close();
}

function showInDialogue(notice, error) {
  showError(notice, error);
  notice.hidden = false;
  notice.scrollIntoView({ block: "nearest" });
}

function editItem(at) {
  const cell = { ...emptyCell(), ...board().cells[at] };
  const then = cell.opens ? `>${cell.opens}` : cell.commands.filter((each) => !writes(each)).join(" ");
  edited = { at, cell, then, roomAction: roomActionOf(cell) };
  offerWhatFollows(then);
  offerRoomActions();
  $("always-calls").hidden = !cell.always_calls;
  $("label").value = cell.label;
  $("say").value = cell.say;
  $("adds").value = addedText(cell);
  $("adds").required = Boolean(addedText(cell));
  $("adds").parentNode.hidden = !addedText(cell);
  offerLanguages(cell);
  edited.recordedWords = spokenWords();
  $("search").value = "";
  $("photo-error").hidden = $("sound-error").hidden = true;
  showRecording();
  setPicture(cell);
  edited.followers = [$("say"), $("adds")].filter(({ value }) => repeatsLabel(value, cell));
  edited.draft = itemDraft();
  search();
  $("item").showModal();
}

async function search() {
  const text = $("search").value;
  const { found } = await ask("pictures", { search: text });
  if (text !== $("search").value) return;
  fill($("pictures"), ...found.map((each) => button(image(each.picture, each.name), () => setPicture(each))));
  if (!found.length) $("pictures").textContent = words.no_such_picture;
}

$("search").oninput = () => {
  clearTimeout(searchTimer);
  searchTimer = setTimeout(search, TYPING_MS);
};
$("search").onkeydown = (event) => { if (event.key === "Enter") event.preventDefault(); };
$("no-picture").onclick = () => setPicture({ emoji: "", picture: "" });
$("photo").onchange = async () => {
  const chosenFor = edited;
  try {
    const photo = await smallPhoto($("photo"));
    if (edited === chosenFor) setPicture(photo);
    $("photo-error").hidden = true;
  } catch (error) {
    showInDialogue($("photo-error"), error);
  }
};
$("dismiss").onclick = $("item").oncancel = dismissItem;
// A browser lets a page refuse "cancel" only once, so a second Escape would close the dialogue unasked.
$("item").onkeydown = (event) => { if (event.key === "Escape") dismissItem(event); };
$("label").oninput = $("say").oninput = $("adds").oninput = $("room-action").oninput = ({ target }) => {
  edited.followers = edited.followers.filter((field) => field !== target);
  if (target === $("label")) for (const field of edited.followers) field.value = target.value;
  showRecording();
  showWhetherItCalls().catch(complain);
};
$("item-form").onsubmit = async (event) => {
  event.preventDefault();
  if (!(await finishRecording()) || !$("item").open) return;
  const { at, cell } = edited;
  const then = $("then").value;
  const label = $("label").value.trim();
  Object.assign(cell, { id: editedId(), label, say: $("say").value, language: $("item-language").value });
  const before = addedText(cell);
  const first = cell.commands.findIndex(addsText);
  const reworded = (command) => `+${command.slice(1).replace(before, () => $("adds").value.trim())}`;
  cell.commands = cell.commands.map((command, i) => (before && i === first ? reworded(command) : command));
  if (then !== edited.then) {
    cell.opens = then.startsWith(">") ? then.slice(1) : "";
    cell.commands = [...cell.commands.filter(writes), ...(then.startsWith(":") ? [then] : [])];
  }
  // A recording stands for a sentence, which is shown to the carer and spoken should the recording fail.
  const isNewSound = cell.sound && cell.sound !== (board().cells[at] || {}).sound;
  if (isNewSound && !cell.say.trim() && !before) cell.say = label;
  board().cells[at] = cell;
  showChange();
  $("item").close();
  $("cells").children[at].firstChild.focus();
};

$("add-item").onclick = () => editItem(board().cells.length);
$("shown").onchange = () => {
  shown = $("shown").value;
  showBoard();
};
$("title").oninput = $("columns").oninput = noteChange;
$("title").onchange = () => {
  const title = $("title").value.trim();
  const names = [board().title, words.new_board];
  // A tile that opens this board follows its title, unless the tile was given a name of its own.
  for (const cell of Object.values(boards.boards).flatMap(({ cells }) => cells)) {
    if (!(title && cell && cell.opens === shown && names.includes(cell.label))) continue;
    if (repeatsLabel(cell.say, cell)) cell.say = title;
    cell.label = title;
  }
  board().title = title;
  showChange();
};
$("columns").onchange = () => {
  const typed = Math.round($("columns").value) || 1;
  board().columns = Math.min(Math.max(typed, 1), MOST_COLUMNS);
  showChange();
};
$("add-board").onclick = () => {
  const id = unused("board", Object.keys(boards.boards));
  const { cells } = board();
  const itemId = unused(id, cells.map((each) => each && each.id));
  cells.push({ ...emptyCell(), id: itemId, label: words.new_board, opens: id });
  boards.boards[id] = { title: words.new_board, columns: NEW_BOARD_COLUMNS, cells: [] };
  shown = id;
  showChange();
};
$("remove-board").onclick = () => {
  if (!confirm(filled(words.remove_board_ask, { name: nameOf(shown) }))) return;
  delete boards.boards[shown];
  for (const each of Object.values(boards.boards)) {
    each.cells = each.cells.filter((cell) => !cell || cell.opens !== shown);
  }
  shown = boards.home;
  showChange();
};
$("save-boards").onclick = action(async () => {
  const isWhole = await storeBoards("save_boards", { ...boards, revision });
  return isWhole ? words.saved : words.saved_but_changed;
});
$("restore-boards").onclick = action(async () => {
  if (!mayDiscard(boardsUnsaved())) return "";
  // A change made meanwhile would belong to neither version.
  await whileInert($("screen-boards"), () => storeBoards("restore_boards", { name: $("board-versions").value }));
  return words.restored;
});
$("shipped").onclick = action(async () => {
  replaceBoards(await ask("boards", { shipped: true }));
});
$("import").onchange = action(async () => {
  const file = await dataUri(chosenFile($("import")), LIMITS.archive_bytes);
  const fresh = await ask("import_boards", { file });
  const names = fresh.disconnected.join(", ");
  return replaceBoards(fresh) && names ? filled(words.actions_left_out, { names }) : "";
});
$("export").onclick = action(async () => {
  const { file } = await ask("export_boards", boards);
  Object.assign(element("a", ""), { href: file, download: "boards.obz" }).click();
});
screens.boards = {
  unsaved: () => boardsUnsaved() || itemUnsaved(),
  async enter() {
    $("unsaved").hidden = true;
    takeVersions(await ask("board_versions"));  // They are offered even if the boards in use cannot be opened.
    takeBoards(await ask("boards"), { unsaved: false });
  },
  leave: () => $("item").close(),
};
