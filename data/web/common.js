"use strict";
// Written for Safari 11, since a family's spare phone is an old one.
const $ = (id) => document.getElementById(id);
const token = new URLSearchParams(location.search).get("token");

// Gives the JSON that the server answers with. With a body it is a POST.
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
    if (!response.ok) throw new Error(await response.text());
    return response.json();
  };
  try {
    return await Promise.race([exchange(), late]);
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
