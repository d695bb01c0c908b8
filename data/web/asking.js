// The form in which the carer asks a question. The bedside checks it, and what is refused stays as it was typed.
const BAD_REQUEST = 400;
const answerFields = Array.from($("choices").children);
const questionKind = $("ask").elements.kind;

// There is always one empty field more, until all are in use.
function showAnswerFields() {
  $("choices").hidden = questionKind.value !== "choices";
  const used = answerFields.map((field) => Boolean(field.value)).lastIndexOf(true) + 1;
  answerFields.forEach((field, index) => { field.hidden = index > Math.max(used, 1) && field !== document.activeElement; });
}

function showNudge(isShown) {
  $("nudge").hidden = !isShown;
  $("send").hidden = isShown;
  if (isShown) $("to-choices").focus();
}

function questionChanged() {
  $("unsent").hidden = true;
  showNudge(false);
  showAnswerFields();
}

function clearQuestion() {
  $("ask").reset();
  questionChanged();
}

// "Would you like tea, coffee or water?" gives tea, coffee and water. It is a guess, which the carer can correct.
function alternativesIn(question) {
  const or = new RegExp(`,?\\s+(?:${words.ask_or_words.split(" ").join("|")})\\s+`, "gi");
  if (!or.test(question)) return [];
  const parts = question.replace(or, ", ").replace(/[¿?!]|\.\s*$/g, "").split(/[,:;]\s/);
  const [first, ...others] = parts.map((part) => part.trim().split(/\s+/));
  const mostWords = Math.max(...others.map((other) => other.length));
  return [first.slice(-mostWords), ...others].map((part) => part.join(" "));
}

async function sendQuestion() {
  const body = { text: $("question").value, open: questionKind.value === "open" };
  if (questionKind.value === "choices") body.choices = answerFields.map((field) => field.value.trim()).filter(Boolean);
  showNudge(false);
  $("send").disabled = true; // A second tap would put the question in its own place.
  try {
    await call("question", body);
    clearQuestion();
    $("send").scrollIntoView({ block: "center" }); // The answer will show beneath it.
  } catch (error) {
    $("unsent").textContent = error.status === BAD_REQUEST ? wordingOf(error) : words.unsent;
    $("unsent").hidden = false;
    $("unsent").scrollIntoView(false);
  }
  $("send").disabled = false;
}

$("ask").oninput = questionChanged;
for (const button of questionKind) button.onchange = questionChanged; // An old Safari gives them no `input`.
$("ask").onsubmit = (event) => {
  event.preventDefault();
  if (questionKind.value === "yes_no" && alternativesIn($("question").value).length) showNudge(true);
  else sendQuestion();
};
$("as-yes-no").onclick = sendQuestion;
$("to-choices").onclick = () => {
  const alternatives = alternativesIn($("question").value).slice(-answerFields.length);
  if (!answerFields.some((field) => field.value)) answerFields.forEach((field, index) => { field.value = alternatives[index] || ""; });
  questionKind.value = "choices";
  questionChanged();
  $("send").focus();
};
// Enter leads on to the next answer, since it would otherwise send a question that lacks some.
answerFields.forEach((field, index) => {
  field.onkeydown = (event) => {
    if (event.key !== "Enter" || !field.value) return;
    event.preventDefault();
    (answerFields[index + 1] || $("send")).focus();
  };
});
showAnswerFields();
