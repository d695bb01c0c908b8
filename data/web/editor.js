// The boards stay in the page while they are edited, and are saved whole.
const COMMANDS = ["call", "undo", "home", "rest", "spell", "slower", "faster", "dimmer", "brighter"], TYPING_MS = 250;
let boards = null, shown = "", edited = null, previewTimer, searchTimer;

const board = () => boards.boards[shown];
const nameOf = (id) => boards.boards[id].title || (id === boards.home ? words.first_board : id);

function unused(wish, taken) {
  const stem = wish.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, "-") || "item";
  let name = stem;
  for (let number = 2; taken.includes(name); number += 1) name = `${stem}-${number}`;
  return name;
}

function showBoards(fresh, unsaved) {
  if (fresh) [boards, shown] = [fresh, fresh.boards[shown] ? shown : fresh.home];
  fill($("shown"), ...Object.keys(boards.boards).map((id) => option(id, nameOf(id))));
  [$("shown").value, $("title").value, $("columns").value] = [shown, board().title, board().columns];
  [$("remove-board").disabled, $("notes").textContent] = [shown === boards.home, boards.notes.join(" ")];
  if (unsaved !== undefined) $("unsaved").hidden = !unsaved;
  fill($("cells"), ...board().cells.map(cellRow));
  clearTimeout(previewTimer);
  previewTimer = setTimeout(async () => {
    const wanted = shown, { picture } = await ask("preview", { ...boards, shown }).catch((error) => complain(error) || {});
    if (picture && wanted === shown) $("preview").src = picture;
  }, TYPING_MS);
}

function cellRow(cell, i) {
  const { cells } = board(), label = cell ? cell.label : words.empty;
  const tool = (sign, name, change, focusAt) => {
    const made = button(sign, () => {
      change();
      showBoards(null, true);
      const row = $("cells").children[Math.min(focusAt, cells.length - 1)];
      (row && row.querySelector(`.${name}:enabled`) || $("add-item")).focus();
    }, `plain ${name}`);
    made.setAttribute("aria-label", `${words[name]}: ${label}`);
    made.disabled = focusAt < 0 || focusAt >= cells.length;
    return made;
  };
  const move = (to) => () => cells.splice(to, 0, ...cells.splice(i, 1));
  const open = button(label, () => editItem(i), "plain name");
  if (cell && cell.picture) open.prepend(Object.assign(element("img", ""), { src: cell.picture, alt: "" }));
  return element("li", "", open, tool("↑", "earlier", move(i - 1), i - 1), tool("↓", "afterwards", move(i + 1), i + 1), tool("✕", "remove", () => cells.splice(i, 1), i));
}

function setPicture({ emoji, picture }) {
  Object.assign(edited.cell, { emoji, picture });
  $("picture").hidden = $("no-picture").hidden = !picture;
  if (picture) $("picture").src = picture;
}

function editItem(at) {
  const cell = { label: "", say: "", emoji: "", picture: "", opens: "", commands: [], ...board().cells[at] };
  edited = { at, cell };
  const links = Object.keys(boards.boards).filter((id) => id !== shown).map((id) => option(`>${id}`, `${words.opens} ${nameOf(id)}`));
  fill($("then"), option("", words.do_nothing), ...COMMANDS.map((name) => option(`:${name}`, words[`do_${name}`])), ...links);
  $("then").value = edited.then = cell.opens ? `>${cell.opens}` : cell.commands.join(" ");
  if ($("then").selectedIndex < 0) $("then").append(Object.assign(option(edited.then, edited.then), { selected: true }));
  [$("label").value, $("say").value, $("search").value, $("photo-error").hidden] = [cell.label, cell.say, "", true];
  setPicture(cell);
  search();
  $("item").showModal();
}

async function search() {
  const text = $("search").value, { found } = await ask("pictures", { search: text });
  if (text !== $("search").value) return;
  fill($("pictures"), ...found.map((each) => button(Object.assign(element("img", ""), { src: each.picture, alt: each.name }), () => setPicture(each))));
  if (!found.length) $("pictures").textContent = words.no_such_picture;
}

$("search").oninput = () => {
  clearTimeout(searchTimer);
  searchTimer = setTimeout(search, TYPING_MS);
};
$("search").onkeydown = (event) => { if (event.key === "Enter") event.preventDefault(); };
$("no-picture").onclick = () => setPicture({ emoji: "", picture: "" });
$("photo").onchange = async () => {
  try {
    setPicture(await ask("photo", { file: await readFile($("photo")) }));
    $("photo-error").hidden = true;
  } catch (error) {
    [$("photo-error").hidden, $("photo-error").textContent] = [false, error.message];
  }
};
$("dismiss").onclick = () => $("item").close();
$("item-form").onsubmit = () => {
  const { at, cell } = edited, then = $("then").value, label = $("label").value.trim();
  const others = board().cells.filter((each, i) => each && i !== at).map((each) => each.id);
  // An id may call or set off an action, so it must not outlive the label that said so.
  if (label !== cell.label) cell.id = unused(label, others);
  Object.assign(cell, { label, say: $("say").value });
  if (then !== edited.then) Object.assign(cell, { opens: then[0] === ">" ? then.slice(1) : "", commands: then[0] === ":" ? [then] : [] });
  board().cells[at] = cell;
  showBoards(null, true);
  setTimeout(() => $("cells").children[at].firstChild.focus());
};

const change = (work) => () => {
  work();
  showBoards(null, true);
};
$("add-item").onclick = () => editItem(board().cells.length);
$("shown").onchange = () => {
  shown = $("shown").value;
  showBoards();
};
$("title").onchange = change(() => { board().title = $("title").value; });
$("columns").onchange = change(() => { board().columns = Math.min(Math.max(Math.round($("columns").value) || 1, 1), 16); });
$("add-board").onclick = change(() => {
  const id = unused("board", Object.keys(boards.boards)), { cells } = board(), label = words.new_board;
  cells.push({ id: unused(id, cells.map((each) => each && each.id)), label, say: "", emoji: "", picture: "", opens: id, commands: [] });
  boards.boards[id] = { title: label, columns: 3, cells: [] };
  shown = id;
});
$("remove-board").onclick = change(() => {
  delete boards.boards[shown];
  for (const each of Object.values(boards.boards)) each.cells = each.cells.filter((cell) => !cell || cell.opens !== shown);
  shown = boards.home;
});
$("save-boards").onclick = action(async () => showBoards(await ask("save_boards", boards), false) || words.saved);
$("restore-boards").onclick = action(async () => showBoards(await ask("restore_boards"), false) || words.restored);
$("shipped").onclick = action(async () => showBoards(await ask("boards", { shipped: true }), true));
$("import").onchange = action(async () => showBoards(await ask("import_boards", { file: await readFile($("import")) }), true));
$("export").onclick = action(async () => {
  Object.assign(element("a", ""), { href: (await ask("export_boards", boards)).file, download: "boards.obz" }).click();
});
addEventListener("beforeunload", (event) => { if (!$("unsaved").hidden) event.preventDefault(); });
screens.boards = {
  async enter() { if ($("unsaved").hidden) showBoards(await ask("boards"), false); },
};
