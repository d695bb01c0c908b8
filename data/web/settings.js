// The settings, as a form and as the file's text.
let readers = {};  // For each setting's name, a function that gives its value in the form.
// The server's last answer, with the form's `values` and the file's `text` as they read before any edit.
let stored = null;

// The input for a setting that is not a tick box, and a function that reads it back.
function inputFor({ name, value, choices }) {
  if (Array.isArray(value)) {
    const area = Object.assign(element("textarea", ""), { rows: 3, placeholder: words.one_a_line });
    area.value = value.join("\n");
    return { input: area, read: () => area.value.split("\n").map((line) => line.trim()).filter(Boolean) };
  }
  const input = element(choices ? "select" : "input", "");
  const isNumber = typeof value === "number";
  if (choices) input.append(...choices.map((choice) => option(choice, tables.options[choice])));
  // A number is sent as it was typed. A browser's own number field would drop the comma of 0,5.
  if (isNumber) Object.assign(input, { inputMode: "decimal", required: true });
  if (name.endsWith("password")) Object.assign(input, { type: "password", autocomplete: "off" });
  input.value = value;
  return { input, read: () => input.value };
}

// The elements of one setting's field.
function field(setting) {
  const id = `option-${setting.name}`;
  const label = element("label", "", tables.options[setting.name]);
  label.htmlFor = id;
  if (typeof setting.value === "boolean") {
    const box = Object.assign(element("input", ""), { id, type: "checkbox", checked: setting.value });
    label.className = "tick";
    label.prepend(box, " ");
    readers[setting.name] = () => box.checked;
    return [label];
  }
  const { input, read } = inputFor(setting);
  input.id = id;
  readers[setting.name] = read;
  return [label, input];
}

// One name and how it sounds. A row that is left empty is ignored, and one that is half filled is not saved.
function nameRow([written, sounds]) {
  const inputs = [written, sounds].map((value) => Object.assign(element("input", ""), { value, spellcheck: false }));
  const [name, sound] = inputs;
  const hear = button(words.hear, action(async () => {
    // Until a sound is typed, the carer hears how the voice says the name by itself.
    await ask("hear", { text: sound.value.trim() || name.value });
  }));
  const remove = button("✕", () => {
    row.remove();
    $("add-name").focus();
  });
  const labels = [element("label", "", words.written, name), element("label", "", words.sounds_like, sound)];
  const row = element("div", "row spelling", ...labels, hear, remove);
  row.oninput = () => {
    name.required = sound.required = inputs.some((input) => input.value.trim());
    hear.disabled = !name.required;
    hear.setAttribute("aria-label", `${words.hear}: ${name.value}`);
    remove.setAttribute("aria-label", `${words.remove}: ${name.value}`);
  };
  row.oninput();
  return row;
}

const nameRows = () => [...$("names").children]
  .map((row) => [...row.querySelectorAll("input")].map((input) => input.value.trim()))
  .filter((row) => row.some(Boolean));

function namesToSave() {
  const entries = nameRows();
  entries.forEach(([name], at) => {
    const isListed = entries.slice(0, at).some(([other]) => other.toLowerCase() === name.toLowerCase());
    if (isListed) throw new PageError(filled(words.name_twice, { name }));
  });
  return Object.fromEntries(entries);
}

const readSetting = (name) => JSON.stringify(readers[name]());
const editedSettings = () => Object.keys(readers).filter((name) => readSetting(name) !== stored.values[name]);
const isFormEdited = () => editedSettings().length > 0;
const isTextEdited = () => Boolean(stored) && $("text").value !== stored.text;

function showVersions(versions, restored) {
  const labelOf = (name) => tables.options[name] || words[`group_${name === "mqtt" ? "ward" : name}`];
  const select = $("settings-versions");
  offerVersions(select, $("restore-settings"), versions, restored);
  select.oninput = () => {
    const { changes = [] } = versions.find(({ name }) => name === select.value) || {};
    const labels = new Set(changes.map((name) => labelOf(name) || words.other_settings));
    fill($("version-changes"), ...[...labels].map((label) => element("li", "", label)));
  };
  select.oninput();
}

function showSettings(answer, restored) {
  readers = { pronounce: nameRows };
  fill($("names"), ...Object.entries(answer.pronounce).map(nameRow));
  fill($("groups"));
  for (const [name, settings] of Object.entries(answer.groups)) {
    const legend = element("legend", "", words[`group_${name}`]);
    $("groups").append(element("fieldset", "", legend, ...settings.flatMap(field)));
  }
  $("text").value = answer.text;
  $("erased").hidden = true;
  showVersions(answer.versions, restored);
  const values = Object.fromEntries(Object.keys(readers).map((name) => [name, readSetting(name)]));
  stored = { ...answer, values, text: $("text").value };
}

function changeSettings(order, body) {
  return whileInert($("screen-settings"), async () => showSettings(await ask(order, body), body.name));
}

screens.settings = {
  enter: () => ask("settings").then(showSettings),
  unsaved: () => isFormEdited() || isTextEdited(),
};
$("add-name").onclick = () => {
  $("names").append(nameRow(["", ""]));
  $("names").lastChild.querySelector("input").focus();
};
$("settings-form").onsubmit = action(async () => {
  const edits = editedSettings().map((name) => [name, name === "pronounce" ? namesToSave() : readers[name]()]);
  if (!mayDiscard(isTextEdited())) return "";
  const fields = Object.values(stored.groups).flat().map(({ name, value }) => [name, value]);
  const was = { ...Object.fromEntries(fields), pronounce: stored.pronounce };
  await changeSettings("save_settings", { ...Object.fromEntries(edits), was });
  return words.saved;
});
$("save-text").onclick = action(async () => {
  if (!mayDiscard(isFormEdited())) return "";
  await changeSettings("save_text", { text: $("text").value, revision: stored.revision });
  return words.saved;
});
$("restore-settings").onclick = action(async () => {
  if (!mayDiscard(hasUnsavedWork())) return "";
  await changeSettings("restore_settings", { name: $("settings-versions").value });
  return words.restored;
});
// The outcome stands beside the button, since the top of this long page is out of sight.
$("erase").onclick = action(async () => {
  if (!confirm(`${words.erase_text} ${words.erase_versions}\n\n${words.sure_erase}`)) return;
  const outcome = $("erased");
  outcome.hidden = true;
  try {
    outcome.textContent = filled(words.erased, await ask("erase"));
    outcome.className = "notice fine";
    showVersions((await ask("settings")).versions);
  } catch (error) {
    outcome.className = "notice";
    showError(outcome, error);
  }
  outcome.hidden = false;
  outcome.scrollIntoView({ block: "nearest" });
});
