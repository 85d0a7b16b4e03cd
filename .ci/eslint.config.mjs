// The page's scripts share one scope, so each names what it takes and gives in `global` and `exported` comments.
import js from "@eslint/js";
import globals from "globals";

// These have no such comments.
const UNCHECKED = [
  "admin/diagnostics", "admin/settings", "admin/setup", "api", "capacity", "chart", "cost", "download",
  "history", "language", "live", "locale", "periods", "s1", "text", "today", "totals", "trouble", "use", "zone",
];

export default [
  { ignores: ["firmware/web/page.js", ...UNCHECKED.map((name) => `firmware/web/scripts/${name}.js`)] },
  js.configs.recommended,
  { files: ["firmware/**/*.js"], languageOptions: { sourceType: "script", globals: globals.browser } },
];
