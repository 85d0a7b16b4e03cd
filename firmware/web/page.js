// Chooses the view, and polls the dongle for what that view shows: one request at a time.
"use strict";

const POLL_MS = 1000;
const SLOW_EVERY = 5; // polls; a status costs the dongle a garbage collection
const TODAY_EVERY = 60;
const SILENT_S = 30;
const STALE_MS = 15000;
const ADMIN_VIEWS = ["settings", "setup", "held", "scripts"];
const VIEWS = {
  live: drawPower,
  history: openHistory,
  diagnostics() {},
  settings: (place) => openSettings(place),
  setup: (step) => openSetup(step),
  held: () => openHeld(),
  scripts: () => openScripts(),
};
let hasAdminScript = false;
let view = "";
let polls = 0;
let health = null;
let capacity = null;
let latestReading = null;
let staleTimer = 0;

const locked = () => access.guarded && !authorization;
const lacksScript = () => !hasAdminScript && [...ADMIN_VIEWS, "diagnostics"].includes(view);

/** The name of a view, and what that takes, as in #history/week. */
const address = () => location.hash.slice(1).split("/");

function chooseView() {
  const [asked] = address();
  if (!Object.hasOwn(VIEWS, asked)) {
    history.replaceState(null, "", !access.password_set || (access.portal && !access.online) ? "#setup" : "#live");
    return chooseView();
  }
  if (!access.guarded && !ADMIN_VIEWS.includes(asked)) return asked;
  if (!access.password_set) return "setup";
  return authorization ? asked : "sign-in";
}

/** The page's policy admits only the script that was built with it. After an update, both have to be new. */
async function loadAdminScript() {
  const text = await (await request("/admin.js")).text();
  if (hasAdminScript) return;
  document.body.append(el("script", text));
  hasAdminScript = typeof openSettings === "function";
  if (!hasAdminScript) location.reload();
}

function showView() {
  for (const section of document.querySelectorAll("[id^=view-]")) section.hidden = section.id !== `view-${view}`;
  for (const link of $("nav").children) link.hash === `#${address()[0]}` ? link.setAttribute("aria-current", "page") : link.removeAttribute("aria-current");
  $("#no-password").hidden = access.password_set || view === "setup";
  if (view !== "live") showTroubles([]);
}

async function openView() {
  const opened = (view = chooseView());
  polls = 0;
  try {
    if (lacksScript()) await loadAdminScript();
    if (view !== opened) return;
    showView();
    if (view === "sign-in") $("#sign-in-password").focus();
    else await VIEWS[view](...address().slice(1));
  } catch (error) {
    say($("#state"), error.message, "bad");
    await sleep(3 * POLL_MS);
    if (view === opened) openView();
  }
}

function showState(text, tone) {
  say($("#state"), text, tone);
  document.body.classList.toggle("stale", tone !== "good");
}

/** What was advised may no longer hold. */
function loseTouch(text, tone) {
  showState(text, tone);
  capacity &&= { ...capacity, elapsed_s: undefined }; // until it is fetched again
  showCapacity(capacity, null);
  showTroubles([]);
}

async function poll() {
  const turn = polls++;
  const slowTurn = turn % SLOW_EVERY === 0;
  if (slowTurn || view === "diagnostics" || health.reading_age_s === null) {
    const before = health;
    health = await call("/api/status");
    if (before && before.boot !== health.boot) setTimeout(() => refreshAccess().catch(() => {}), 2 * POLL_MS);
  }
  const response = health.reading_age_s === null ? null : await request("/api/reading");
  const reading = response && parseExactly(await response.text());
  const age = response && +response.headers.get("Age");
  const fresh = reading && age <= SILENT_S;
  const state = fresh ? t("Live") : reading ? t("Silent for {time}", { time: duration(age) }) : t("No meter yet");
  showState(state, fresh ? "good" : "warn");
  // A long call or a hidden page may keep the next poll away.
  clearTimeout(staleTimer);
  staleTimer = setTimeout(() => loseTouch(t("Connecting"), "warn"), STALE_MS);
  latestReading = reading ?? latestReading;
  if (fresh) notePower(reading);
  if (lacksScript()) return;
  if (view === "setup") {
    showSetupMeter(fresh && reading, meterTrouble(health));
  } else if (view === "live") {
    if (reading) showReading(reading);
    if (slowTurn) capacity = offers("/api/capacity") && (await call("/api/capacity"));
    showCapacity(capacity, fresh && reading);
    showTroubles(view === "live" ? troubles(health, fresh ? reading : null, capacity) : []);
    // Until there is something to show, such as just after a first start, it is tried more often.
    if (offers("/api/days") && (turn % TODAY_EVERY === 0 || (slowTurn && $("#today-title").hidden))) await showToday();
    if (turn % 2 === 0) showS1(offers("/api/s1") && (await call("/api/s1")));
  } else if (view === "history") {
    if (slowTurn) followHistory(health);
  } else if (view === "scripts") {
    if (slowTurn) listScripts(health);
  } else if (view === "diagnostics") {
    showHealth(health);
    if (offers("/api/raw")) showRaw(new Uint8Array(await (await request("/api/raw")).arrayBuffer()));
  }
  // The set-up network closes a minute after the last such call.
  if (slowTurn && view === "setup" && access.portal && authorization) await call("/api/wifi").catch(() => {});
}

async function keepPolling() {
  for (;;) {
    const pause = sleep(POLL_MS);
    try {
      await loadLanguage();
      if (!access || polls < 0) {
        await refreshAccess();
        polls = 0;
        if (chooseView() !== view) openView();
      }
      if (locked()) showState(t("Locked"), "warn");
      else if (!document.hidden && !transfers) await poll();
    } catch (error) {
      if (!(error instanceof Refusal)) console.error(error);
      clearTimeout(staleTimer);
      loseTouch(error.status ? error.message : t("No connection"), "bad");
      polls = -1; // it may have restarted, or its settings have changed
    }
    await pause;
  }
}

onSubmit("#sign-in", async (form) => {
  usePassword($("#sign-in-password").value);
  await call("/api/settings").catch((error) => {
    usePassword("");
    throw error;
  });
  form.reset();
  if (chooseView() !== view) openView(); // a poll may have done so, and twice would wipe what was typed
});

addEventListener("hashchange", ({ oldURL }) => {
  if (!mayLeave()) history.replaceState(null, "", oldURL);
  else if (access) openView();
});
// A hidden page does not poll, so all that it knows is old.
addEventListener("visibilitychange", () => (polls = Math.min(polls, 0)));
addEventListener("signedout", () => chooseView() !== view && openView());
offerLanguages($("#language"));
for (const input of document.querySelectorAll("[type=password]")) input.after(revealer(input));
keepPolling();
