// Which tariff is the low one. That depends on the country, and a meter does not say it.
/* global locale, phrase, t */
/* exported tariffName, tariffNote */
"use strict";

const LOW_TARIFFS = { NL: 1, BE: 2 };
const TARIFF_NOTES = {
  NL: phrase("In the Netherlands, tariff 1 is the low one, for nights and weekends."),
  BE: phrase("In Belgium, tariff 2 is the low one, for nights and weekends."),
};

/** By the standard that the meter follows. Only a meter that names none leaves it to the browser's locale. */
function countryOf(reading) {
  if (reading?.emucs_version) return "BE";
  if (reading && !("energy_import_t2_kwh" in reading)) return undefined;
  return reading?.dsmr_version ? "NL" : locale.region;
}

const tariffNote = (reading) => t(TARIFF_NOTES[countryOf(reading)] ?? "");

/** Such as "T1 low". */
function tariffName(reading, tariff) {
  const low = LOW_TARIFFS[countryOf(reading)];
  if (!low || tariff > 2) return `T${tariff}`;
  return `T${tariff} ${tariff === low ? t("low") : t("normal")}`;
}
