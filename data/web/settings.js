let readers = {};

// The field for one setting, and how to read it back.
function field({ name, value, choices }) {
  const tag = choices ? "select" : Array.isArray(value) ? "textarea" : "input", input = element(tag, "");
  input.id = `option-${name}`;
  const label = Object.assign(element("label", "", tables.options[name]), { htmlFor: input.id });
  if (typeof value === "boolean") {
    Object.assign(input, { type: "checkbox", checked: value });
    label.className = "tick";
    label.prepend(input, " ");
    readers[name] = () => input.checked;
    return [label];
  }
  if (choices) input.append(...choices.map((choice) => option(choice, tables.options[choice])));
  if (typeof value === "number") Object.assign(input, { type: "number", step: "any", min: 0, required: true });
  if (name.endsWith("password")) Object.assign(input, { type: "password", autocomplete: "off" });
  if (Array.isArray(value)) Object.assign(input, { rows: 3, placeholder: words.one_a_line });
  input.value = Array.isArray(value) ? value.join("\n") : value;
  readers[name] = () => {
    if (Array.isArray(value)) return input.value.split("\n").map((line) => line.trim()).filter(Boolean);
    return typeof value === "number" ? Number(input.value) : input.value;
  };
  return [label, input];
}

function showSettings({ groups, text }) {
  readers = {};
  const sets = Object.entries(groups).map(([name, own]) => element("fieldset", "", element("legend", "", words[`group_${name}`]), ...own.flatMap(field)));
  fill($("groups"), ...sets);
  $("text").value = text;
}

screens.settings = { enter: () => ask("settings").then(showSettings) };
$("settings-form").onsubmit = action(async () => {
  const values = Object.fromEntries(Object.entries(readers).map(([name, read]) => [name, read()]));
  return showSettings(await ask("save_settings", values)) || words.saved;
});
$("save-text").onclick = action(async () => showSettings(await ask("save_text", { text: $("text").value })) || words.saved);
$("restore-settings").onclick = action(async () => showSettings(await ask("restore_settings")) || words.restored);
