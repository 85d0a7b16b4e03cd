// Talks to the dongle, and keeps the admin password for as long as this tab is open.
"use strict";

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** What the dongle tells anyone: see /api/access. */
let access = null;
let authorization = tabStorage()?.getItem("authorization") ?? "";
/** An admin password that is being saved. Once the old one is refused, this one has taken its place. */
let nextPassword = "";

function tabStorage() {
  try {
    return sessionStorage;
  } catch {
    return null; // some portal browsers forbid it
  }
}

/** Without a password, signs out. */
function usePassword(password) {
  const bytes = new TextEncoder().encode(`admin:${password}`);
  authorization = password ? "Basic " + btoa(String.fromCharCode(...bytes)) : "";
  tabStorage()?.setItem("authorization", authorization);
}

/** Follows the admin password, if that is among the changes. After a save without an answer, either may hold. */
async function withPassword(changes, save) {
  const password = changes["admin.password"];
  nextPassword = password ?? nextPassword;
  await save().catch((error) => {
    if (wasRefused(error)) nextPassword = "";
    throw error;
  });
  nextPassword = "";
  if (password) usePassword(password);
}

/** After any other error, a change may have been made all the same. */
const wasRefused = ({ status }) => status >= 400 && status < 500;

/** `status` is 0 when there was no answer; `errors` holds complaints by setting. */
class Refusal extends Error {
  constructor(status, answer) {
    super(told(answer?.error ?? (answer?.errors ? phrase("please check the marked fields") : phrase("the dongle does not answer"))));
    this.status = status;
    this.errors = answer?.errors ?? {};
  }
}

/** Resolves once the whole answer is there. One that breaks off counts as none. On a full chip, a change may have to wait. */
async function request(path, { method = "GET", body, patience = method === "GET" ? 10000 : 30000 } = {}) {
  const timer = new AbortController();
  setTimeout(() => timer.abort(), patience);
  const sent = authorization;
  const response = await fetch(path, {
    method,
    body: body instanceof Blob ? body : body && JSON.stringify(body),
    headers: sent ? { Authorization: sent } : {},
    credentials: "omit", // or the browser would put up its own password prompt
    signal: timer.signal,
  }).then(async (begun) => new Response(await begun.arrayBuffer(), begun)).catch(() => null);
  if (response?.ok) return response;
  if (response?.status === 401 && sent === authorization) {
    usePassword(nextPassword);
    nextPassword = "";
    if (authorization) return request(path, { method, body, patience });
    dispatchEvent(new Event("signedout"));
  }
  throw new Refusal(response?.status ?? 0, await response?.json().catch(() => null));
}

const call = async (path, options) => (await request(path, options)).json();

/** Asks again and again for so long, and gives each answer. The dongle may be restarting, or away, meanwhile. */
async function* answersOf(path, pauseMs, patienceMs) {
  for (const began = Date.now(); Date.now() - began < patienceMs; ) {
    await sleep(pauseMs);
    const answer = await call(path, { patience: 4000 }).catch(() => null);
    if (answer) yield answer;
  }
}

/** Numbers stay the text that was sent: 0.100 keeps its zeros, and a long register all its digits. */
function parseExactly(text) {
  return JSON.parse(text.replace(/"(?:[^"\\]|\\.)*"|(-?\d[\d.eE+-]*)/g, (whole, number) => (number ? `"${number}"` : whole)));
}

async function refreshAccess() {
  access = await call("/api/access");
}

const offers = (path) => access.routes.includes(path);

/** The page does not poll during a long transfer: a small dongle could not answer, and each waiting call takes its memory. */
let transfers = 0;

function undisturbed(transfer) {
  transfers++;
  return transfer.finally(() => transfers--);
}

/** Only XMLHttpRequest reports an upload's progress. */
function upload(path, file, onProgress) {
  return new Promise((resolve, reject) => {
    const transfer = new XMLHttpRequest();
    transfer.open("POST", path);
    transfer.setRequestHeader("Authorization", authorization);
    transfer.responseType = "json";
    transfer.upload.onprogress = (event) => onProgress(event.loaded / event.total);
    transfer.onloadend = () =>
      transfer.status === 200 ? resolve(transfer.response) : reject(new Refusal(transfer.status, transfer.response));
    transfer.send(file);
  });
}
