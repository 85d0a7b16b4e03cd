// The page is written in English. Another language is one file in languages/, from phrase to translation.
"use strict";

const LANGUAGES = { en: "English", nl: "Nederlands", fr: "Français", de: "Deutsch", no: "Norsk", sv: "Svenska" };
const ALIASES = { nb: "no", nn: "no" };
const SPOKEN_ATTRIBUTES = ["aria-label", "placeholder", "title"];
const PLACEHOLDER = /\{(\w+)\}/g;

/** The owner's choice, which portal browsers may forbid the page to keep, else the browser's. */
const language = [new URLSearchParams(location.search).get("language"), lastingStorage()?.getItem("language"), ...navigator.languages, "en"]
  .map((tag) => tag?.split("-")[0].toLowerCase())
  .map((code) => ALIASES[code] ?? code)
  .find((code) => Object.hasOwn(LANGUAGES, code));
let translations = null;
let sentencePatterns = [];

function lastingStorage() {
  try {
    return localStorage;
  } catch {
    return null;
  }
}

/** A language's file has this in place of the English text, which the page has already. See build/languages.py. */
const phraseKey = (text) => [...text].reduce((key, letter) => (key * 131 + letter.codePointAt(0)) % 60466169, 0).toString(36);

/** `t("Silent for {time}", {time})`. Text without a translation, such as a Python error, stays as it is. */
function t(text, values = {}) {
  const translated = translations?.get(phraseKey(text)) ?? text;
  return translated.replace(PLACEHOLDER, (whole, name) => (Object.hasOwn(values, name) ? values[name] : whole));
}

/** The dongle speaks English. A sentence with varying parts is found by its pattern, and those parts in turn. */
function fromDongle(text) {
  if (translations?.has(phraseKey(text))) return t(text);
  for (const [english, pattern] of sentencePatterns) {
    const parts = Object.entries(text.match(pattern)?.groups ?? {});
    if (parts.length) return t(english, Object.fromEntries(parts.map(([name, part]) => [name, name === "part" ? partName(part) : fromDongle(part)])));
  }
  return text;
}

/** The same, as a whole sentence. */
const told = (text) => sentence(fromDongle(text)).replace(/[^.?!]$/, "$&.");

function patternOf(english) {
  const escaped = english.replace(/[.*+?^$()|[\]\\]/g, "\\$&");
  return new RegExp(`^${escaped.replace(PLACEHOLDER, "(?<$1>.+?)")}$`, "s");
}

/** Marks text that goes through `t` later, as that of a table does: tables are made before the language is there. */
const phrase = (text) => text;

/** Fetches the language once, and translates the text that the HTML came with. */
async function loadLanguage() {
  if (translations) return;
  const { keys = "", patterns = [], texts = [] } = language === "en" ? {} : await call(`/languages/${language}.json`);
  translations = new Map(keys.split(" ").map((key, index) => [key, texts[index]]).filter(([, text]) => text));
  sentencePatterns = patterns.map((english) => [english, patternOf(english)]);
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
    if (!mayLeave()) return (select.value = language);
    lastingStorage()?.setItem("language", select.value);
    location.search = `?language=${select.value}`;
  };
}
