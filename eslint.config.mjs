import js from "@eslint/js";
import { defineConfig, globalIgnores } from "eslint/config";
import globals from "globals";

export default defineConfig(
  globalIgnores(["**/target", ".tools", "test-results"]),
  js.configs.recommended,
  { rules: { eqeqeq: "error", "no-var": "error", "prefer-const": "error" } },
  { files: ["static/**"], languageOptions: { globals: globals.browser } },
  {
    files: ["bench/**", "middleware/node/**", "tests/middleware/**"],
    languageOptions: { globals: globals.nodeBuiltin },
  },
  {
    files: ["tests/browser/**"],
    // Functions given to `evaluate` run in the page.
    languageOptions: { globals: { ...globals.node, document: "readonly", window: "readonly" } },
    rules: {
      // Playwright reads a fixture's needs from its first parameter, even when it has none.
      "no-empty-pattern": ["error", { allowObjectPatternsAsParameters: true }],
      "no-restricted-properties": [
        "error",
        ...["skip", "fixme"].map((property) => ({ property, message: "No test may skip." })),
        { property: "waitForTimeout", message: "Wait for a condition, not for a time." },
      ],
    },
  },
);
