// Builds elements. Text from the dongle never passes through HTML.
"use strict";

const $ = (selector, within = document) => within.querySelector(selector);

/** `el("p.lead", {title: "x"}, "text", child)`. Children that are null or false are left out. */
function el(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  if (children[0]?.constructor === Object) Object.assign(element, children.shift());
  return fill(element, ...children);
}

function fill(element, ...children) {
  element.replaceChildren(...children.flat().filter((child) => child != null && child !== false));
  return element;
}

/** Text, or a list of texts and links. Leaves unchanged text alone, so that a screen reader does not repeat it. */
function say(element, content, tone = "") {
  const parts = [content].flat().filter(Boolean);
  if (element.textContent !== parts.map((part) => part.textContent ?? part).join("")) fill(element, parts);
  setTone(element, tone);
}

function setTone(element, tone) {
  for (const name of ["good", "warn", "bad", "export"]) element.classList.toggle(name, name === tone);
}

const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const row = (label, text) => el("div", el("dt", label), el("dd", text));
const sorted = (members) => Object.fromEntries(Object.entries(members).sort(([a], [b]) => a.localeCompare(b)));
const addressLink = (host) => el("a", { href: `http://${host}/` }, `http://${host}/`);

function tile(tone, title, value, notes = []) {
  return el(`section.card.tile.${tone}`, el("h2", title), el("p.value", value), notes.map((note) => note && el("small", note)).filter(Boolean));
}

/** A bar for each share, from 0 to 1. All but the first are faint. */
function gauge(...shares) {
  return el("div.gauge", shares.map((share) => {
    const bar = el("i");
    bar.style.width = `${100 * Math.min(share || 0, 1)}%`;
    return bar;
  }));
}
