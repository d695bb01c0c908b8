// The patient's mail account and the people whom they write to. Each of the two is saved by itself.
const MAIL_STATUS_MS = 3000;  // The server reads all the letters to count them, so it is not asked at every tick.
let mailStatusDue = 0;
let mailAccount = null;  // As stored: its `fields`, which never hold the password, and its `revision`.
let storedPeople = null;  // Their `revision`, and the `rows` as they read before any edit.
let providerTimer;

const mailInputs = () => [...$("mail-form").querySelectorAll("input")];
const isAccountEdited = () => mailInputs().some(({ name, value }) => value !== (mailAccount.fields[name] || ""));
const peopleRows = () => [...$("people").children].map((row) => row.read());
const arePeopleEdited = () => JSON.stringify(peopleRows()) !== storedPeople.rows;

// Says how to get a password at the typed address's provider, or that there is none to get.
async function showProvider() {
  const address = $("mail-address").value;
  const { name, password, page = "" } = await ask("mail_provider", { address });
  if (address !== $("mail-address").value) return;
  const refusal = { none: PROBLEMS.mail_no_app_password, "no-imap": PROBLEMS.mail_no_imap }[password];
  $("mail-how").hidden = !password;
  $("mail-how").classList.toggle("calm", !refusal);
  if (password) setText($("mail-how"), refusal || filled(words[`mail_how_${password}`], { name }));
  Object.assign($("mail-page"), { hidden: !page, href: page, textContent: page });
  $("mail-servers").hidden = password !== "unknown";
  const takesUsual = password === "usual" || password === "unknown";
  $("mail-password-label").textContent = takesUsual ? words.mail_usual_password : words.mail_password;
  $("mail-password").disabled = $("mail-prove").disabled = Boolean(refusal);
}

async function showMailStatus() {
  mailStatusDue = performance.now() + MAIL_STATUS_MS;
  const { cause, waiting } = await ask("mail_status");
  $("mail-status").classList.toggle("fine", !cause);
  showProblem($("mail-status"), cause ? { cause } : null, cause ? words.mail_failing : words.mail_fine);
  setText($("mail-waiting"), filled(words.mail_waiting, { count: waiting }));
  $("mail-waiting").hidden = !waiting && !mailAccount.fields.address;
}

function openAccountForm(isOpen) {
  $("mail-form").hidden = !isOpen;
  $("mail-account").hidden = isOpen;
}

async function showAccount(account) {
  mailAccount = account;
  const { address } = account.fields;
  for (const input of mailInputs()) input.value = account.fields[input.name] || "";
  $("mail-from").textContent = address;
  $("mail-cancel").hidden = !address;
  await Promise.all([showProvider(), showMailStatus()]);
  openAccountForm(!address);
}

// `photo` is a stored file's name, and `picture` what is shown. A newly chosen photo has only the second.
function personRow({ name = "", address = "", photo = "", picture = "" }) {
  const nameInput = Object.assign(element("input", ""), { value: name, maxLength: 60 });
  const addressInput = Object.assign(element("input", ""), { value: address, inputMode: "email", spellcheck: false });
  const portrait = image("", "");
  const file = Object.assign(element("input", ""), { type: "file", accept: $("photo").accept, hidden: true });
  const choose = button(words.person_photo, () => file.click());
  const drop = button(words.no_photo, () => {
    setPhoto("", "");
    choose.focus();
  });
  const remove = button(words.remove, () => {
    row.remove();
    $("add-person").focus();
  });
  const setPhoto = (...chosen) => {
    [photo, picture] = chosen;
    portrait.src = picture;
    portrait.hidden = drop.hidden = !picture;
  };
  file.onchange = action(async () => setPhoto("", (await smallPhoto(file)).picture));
  const labels = [element("label", "", words.name, nameInput), element("label", "", words.mail_address, addressInput)];
  const fields = element("div", "", ...labels, element("div", "row foot", file, choose, drop, remove));
  const row = element("div", "person", fields, portrait);
  row.setAttribute("role", "group");
  row.read = () => ({ name: nameInput.value, address: addressInput.value, photo, picture });
  row.oninput = () => row.setAttribute("aria-label", nameInput.value);
  row.oninput();
  setPhoto(photo, picture);
  return row;
}

function showPeople({ people, revision }) {
  fill($("people"), ...people.map(personRow));
  storedPeople = { revision, rows: JSON.stringify(peopleRows()) };
}

screens.letters = {
  async enter() {
    const [account, people] = await Promise.all([ask("mail_account"), ask("people")]);
    $("mail-unusable").textContent = filled(words.mail_unusable, { names: account.unusable.join(", ") });
    showPeople(people);
    await showAccount(account);
  },
  tick: () => mailAccount && performance.now() > mailStatusDue && showMailStatus(),
  unsaved: () => Boolean(mailAccount) && (isAccountEdited() || arePeopleEdited()),
  leave() {
    $("mail-password").value = "";
  },
};
$("mail-address").oninput = () => {
  clearTimeout(providerTimer);
  providerTimer = setTimeout(() => showProvider().catch(complain), TYPING_MS);
};
$("mail-form").onsubmit = action(async () => {
  const fields = Object.fromEntries(mailInputs().map(({ name, value }) => [name, value]));
  await whileInert($("mail-form"), async () => {
    await showAccount(await ask("save_mail_account", { fields, revision: mailAccount.revision }));
  });
  $("mail-test").focus();
  return words.mail_proved;
}, words.mail_proving);
$("mail-test").onclick = action(async () => {
  await ask("test_mail_account").finally(showMailStatus);
  return words.mail_tested;
}, words.mail_proving);
$("mail-change").onclick = () => {
  openAccountForm(true);
  $("mail-address").focus();
};
$("mail-cancel").onclick = action(async () => {
  await showAccount(mailAccount);
  $("mail-change").focus();
});
$("mail-remove").onclick = action(async () => {
  if (!confirm(filled(words.mail_remove_ask, mailAccount.fields))) return "";
  await showAccount(await ask("remove_mail_account", { revision: mailAccount.revision }));
  $("mail-address").focus();
  return words.mail_removed;
});
$("add-person").onclick = () => {
  $("people").append(personRow({}));
  $("people").lastChild.querySelector("input").focus();
};
$("people-form").onsubmit = action(async () => {
  await whileInert($("people-form"), async () => {
    showPeople(await ask("save_people", { people: peopleRows(), revision: storedPeople.revision }));
  });
  return words.saved;
});
