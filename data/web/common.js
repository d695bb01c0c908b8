"use strict";
// Written for Safari 11, since a family's spare phone is an old one.
const $ = (id) => document.getElementById(id);
const token = new URLSearchParams(location.search).get("token");

// A problem is { cause, facts, detail }, as in assist/errors.py. This is one that can be thrown.
class ProblemError extends Error {
  constructor(problem) {
    super(problem.detail);
    Object.assign(this, problem);
  }
}

// Gives the JSON that the server answers with. With a body it is a POST. It throws a ProblemError.
async function call(path, body, timeoutMs = 4000) {
  const abort = new AbortController();
  let timer;
  // Before version 12.1, Safari takes the signal and ignores it.
  const late = new Promise((_, reject) => {
    timer = setTimeout(() => { abort.abort(); reject(new Error("No answer came.")); }, timeoutMs);
  });
  const exchange = async () => {
    const response = await fetch(path, {
      method: body ? "POST" : "GET",
      headers: { Authorization: `Bearer ${token}` },
      body: body && JSON.stringify(body),
      signal: abort.signal,
    });
    if (response.ok) return response.json();
    const problem = JSON.parse(response.headers.get("Blinkspeak-Problem") || "{}");
    throw new ProblemError(Object.assign(problem, { detail: await response.text(), status: response.status }));
  };
  try {
    return await Promise.race([exchange(), late]);
  } catch (error) {
    throw error instanceof ProblemError ? error : new ProblemError({ cause: "no_answer", detail: error.message });
  } finally {
    clearTimeout(timer);
  }
}

// Users' words only ever enter the page as text nodes.
function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

function fill(parent, ...children) {
  parent.textContent = "";
  parent.append(...children);
}

// What the engineer reads, in English. It is folded away beneath what the family reads.
function foldedDetail(detail) {
  const text = Object.assign(element("span", "", detail), { lang: "en" });
  return element("details", "detail", element("summary", "", PROBLEMS.details), text);
}

// The sentence for a problem, or for any error, in the page's language.
function wordingOf({ cause, facts }) {
  return (PROBLEMS[cause] || PROBLEMS.unknown).replace(/\{(\w+)\}/g, (_, name) => facts[name]);
}

// Fills `node` with `lead`, the problem's sentence and its folded detail. With no problem, `lead` stands alone.
function showProblem(node, problem, lead = "") {
  const sentence = problem ? `${lead} ${wordingOf(problem)}`.trim() : lead;
  const detail = problem && (problem.detail || problem.message);
  const parts = detail ? [sentence, foldedDetail(detail)] : [sentence];
  // To draw the same again would shut the detail while it is being read.
  if (node.textContent !== element("div", "", ...parts).textContent) fill(node, ...parts);
}

// Clears a canvas, and gives [its context, its width, its height] in CSS pixels.
function pen(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  context.font = "12px system-ui, sans-serif";
  return [context, width, height];
}
