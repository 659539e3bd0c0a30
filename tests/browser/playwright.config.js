import { existsSync } from "node:fs";
import path from "node:path";
import { defineConfig } from "@playwright/test";

function chromium() {
  if (process.env.LANYARD_TEST_CHROMIUM) return process.env.LANYARD_TEST_CHROMIUM;
  const folders = (process.env.PATH ?? "").split(path.delimiter);
  const found = ["chromium", "chromium-browser", "google-chrome"]
    .flatMap((name) => folders.map((folder) => path.join(folder, name)))
    .find((file) => existsSync(file));
  if (found) return found;
  throw new Error("No Chromium on PATH. Run scripts/install-tools, or set LANYARD_TEST_CHROMIUM.");
}

const SLOW_LINK = /(slow-phone|pauses)\.spec/;

export default defineConfig({
  outputDir: "../../test-results",
  forbidOnly: true,
  fullyParallel: true,
  workers: 3,
  reporter: "list",
  // Generous, since these only bound a failure and must hold on a busy machine.
  timeout: 180_000,
  expect: { timeout: 20_000 },
  use: {
    actionTimeout: 20_000,
    screenshot: "only-on-failure",
    launchOptions: { executablePath: chromium(), args: ["--disable-gpu", "--disable-quic"] },
  },
  projects: [
    // These mostly wait, so they run beside the two workers that keep the cores busy.
    { name: "slow-link", use: { store: "sqlite" }, testMatch: SLOW_LINK, workers: 1 },
    { name: "sqlite", use: { store: "sqlite" }, testIgnore: SLOW_LINK, workers: 2 },
    // The Rust tests run every flow on both stores. These hold what only a browser can reach.
    {
      name: "mongodb",
      use: { store: "mongodb" },
      workers: 1,
      grep: /story\.spec|passkeys are added|merged account.s passkey/,
    },
  ],
});
