// Today's use and cost on the Live view.
"use strict";

let lacksUseToday = false;

async function showToday() {
  const now = await loadNow();
  const today = dayAt(now);
  const quarters = await loadQuarters(midnight(today), midnight(today + 1));
  const prices = await loadPrices(midnight(today), midnight(today + 2));
  const contracts = await loadContracts();
  const days = sumByDay(quarters, prices);
  const cost = costOfDays([today], days, contracts, now);
  fill($("#today"), useTiles({ totals: days.get(today) ?? {}, cost }, null, contracts.length));
  lacksUseToday = days.get(today)?.import_wh == null;
  $("#today-title").hidden = !$("#today").children.length;
  const notes = days.size ? [estimateFootnote(days.get(today)), costFootnote(cost, contracts.length)] : [];
  say($("#today-note"), notes.filter(Boolean).join(" "));
  showPrices(now, quarters, prices, contracts);
}
