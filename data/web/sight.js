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
  $("sight-previews").setAttribute("aria-busy", "true");
  const pictures = await ask("preview_sight", sightValues());
  if (asked !== sightAsked) return;
  $("sight-previews").removeAttribute("aria-busy");
  for (const [name, picture] of Object.entries(pictures)) $(`sight-${name}`).src = picture;
}

const sightEdits = () => Object.entries(sightValues()).filter(([name, value]) => value !== sightStored[name]);

function showSight(values) {
  sightStored = values;
  $("sight-large_text").checked = values.large_text;
  for (const name of ["colours", "keyboard"]) $(`sight-choice-${name}`).value = values[name];
}

screens.sight = {
  enter: async () => {
    showSight(await ask("sight"));
    previewSight().catch(complain);
  },
  unsaved: () => Boolean(sightStored) && sightEdits().length > 0,
};
// The patient can judge a picture only at its real size.
for (const name of ["board", "keyboard"]) {
  const picture = $(`sight-${name}`);
  $(`sight-full-${name}`).hidden = !document.fullscreenEnabled;
  $(`sight-full-${name}`).onclick = action(() => picture.requestFullscreen());
  picture.onclick = () => document.fullscreenElement && document.exitFullscreen();
}
$("sight-form").onchange = () => previewSight().catch(complain);
$("sight-form").onsubmit = action(async () => {
  const edits = Object.fromEntries(sightEdits());
  await whileInert($("sight-form"), () => ask("save_sight", edits).then(showSight));
  return words.saved;
});
