// Text size, colours and the keyboard, with pictures of what the patient would see.
let sightStored = null;
let sightAsked = 0;  // Pictures may arrive out of order, and only the last that were asked for are shown.

const sightValues = () => ({
  large_text: $("sight-large_text").checked,
  colours: $("sight-choice-colours").value,
  keyboard: $("sight-choice-keyboard").value,
});

async function previewSight() {
  const asked = ++sightAsked;
  const pictures = await ask("preview_sight", sightValues());
  if (asked !== sightAsked) return;
  for (const [name, picture] of Object.entries(pictures)) $(`sight-${name}`).src = picture;
}

const sightEdits = () => Object.entries(sightValues()).filter(([name, value]) => value !== sightStored[name]);

function showSight(values) {
  sightStored = values;
  $("sight-large_text").checked = values.large_text;
  for (const name of ["colours", "keyboard"]) $(`sight-choice-${name}`).value = values[name];
  previewSight().catch(complain);
}

screens.sight = {
  enter: () => ask("sight").then(showSight),
  unsaved: () => Boolean(sightStored) && sightEdits().length > 0,
};
$("sight-form").onchange = () => previewSight().catch(complain);
$("sight-form").onsubmit = action(async () => {
  const edits = Object.fromEntries(sightEdits());
  await whileInert($("sight-form"), () => ask("save_sight", edits).then(showSight));
  return words.saved;
});
