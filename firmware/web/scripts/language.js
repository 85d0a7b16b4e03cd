// The page is written in English. Another language is one file in languages/, from phrase to translation.
"use strict";

const LANGUAGES = { en: "English", nl: "Nederlands", fr: "Français", de: "Deutsch", no: "Norsk", sv: "Svenska" };
const ALIASES = { nb: "no", nn: "no" };
const SPOKEN_ATTRIBUTES = ["aria-label", "placeholder", "title"];

/** The owner's choice, which portal browsers may forbid the page to keep, else the browser's. */
const language = [new URLSearchParams(location.search).get("language"), lastingStorage()?.getItem("language"), ...navigator.languages, "en"]
  .map((tag) => tag?.split("-")[0].toLowerCase())
  .map((code) => ALIASES[code] ?? code)
  .find((code) => Object.hasOwn(LANGUAGES, code));
let translations = null;

function lastingStorage() {
  try {
    return localStorage;
  } catch {
    return null;
  }
}

/** `t("Silent for {time}", {time})`. Text without a translation, such as a rare error, stays as it is. */
function t(text, values = {}) {
  const translated = translations?.get(text) ?? text;
  return translated.replace(/\{(\w+)\}/g, (whole, name) => (Object.hasOwn(values, name) ? values[name] : whole));
}

/** Marks text that goes through `t` later, as that of a table does: tables are made before the language is there. */
const phrase = (text) => text;

/** Fetches the language once, and translates the text that the HTML came with. */
async function loadLanguage() {
  if (translations) return;
  translations = new Map(language === "en" ? [] : Object.entries(await call(`/languages/${language}.json`)));
  document.documentElement.lang = language;
  translateWithin(document.body);
}

function translateWithin(element) {
  if (element.matches("script, style, code, [translate=no]")) return;
  for (const name of SPOKEN_ATTRIBUTES) if (element.hasAttribute(name)) element.setAttribute(name, t(element.getAttribute(name)));
  for (const child of element.childNodes) {
    if (child instanceof Element) translateWithin(child);
    else if (child instanceof Text) child.data = child.data.replace(/\S(.*\S)?/s, (text) => t(text.replace(/\s+/g, " ")));
  }
}

function offerLanguages(select) {
  fill(select, Object.entries(LANGUAGES).map(([code, name]) => el("option", { value: code, lang: code, selected: code === language }, name)));
  select.onchange = () => {
    lastingStorage()?.setItem("language", select.value);
    location.search = `?language=${select.value}`;
  };
}
