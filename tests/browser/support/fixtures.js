// Each test gets servers of its own, which are stopped when it ends.

import { mkdtemp, rm, writeFile } from "node:fs/promises";
import os from "node:os";
import path from "node:path";
import { test as base } from "@playwright/test";
import { GitHub } from "./github.js";
import { Issuer } from "./issuer.js";
import { Lanyard } from "./lanyard.js";
import { serveSite } from "./sites.js";
import { Smtp } from "./smtp.js";

export { expect } from "@playwright/test";

export const test = base.extend({
  /** "sqlite" or "mongodb"; each project sets it. */
  store: ["sqlite", { option: true }],

  /** The settings file of `lanyard`; set it with `test.use`. */
  toml: ["", { option: true }],

  folder: async ({}, use) => {
    const folder = await mkdtemp(path.join(os.tmpdir(), "lanyard-browser-"));
    await use(folder);
    await rm(folder, { recursive: true });
  },

  /** A mail server that has a port, but is not started yet. */
  idleSmtp: async ({}, use) => {
    const smtp = await Smtp.create();
    await use(smtp);
    await smtp.stop();
  },

  smtp: async ({ idleSmtp }, use) => {
    await idleSmtp.start();
    await use(idleSmtp);
  },

  /** `startLanyard({ toml, env })`, for settings that are known only once the test runs. */
  startLanyard: async ({ folder, store }, use, testInfo) => {
    const started = [];
    await use(async (options) => {
      const home = await mkdtemp(path.join(folder, "server-"));
      const lanyard = await Lanyard.create({ folder: home, store, ...options });
      started.push(lanyard);
      await lanyard.start();
      return lanyard;
    });
    for (const [index, lanyard] of started.entries()) {
      await lanyard.stop();
      if (testInfo.status === testInfo.expectedStatus) continue;
      const log = testInfo.outputPath(`lanyard-${index}.log`);
      await writeFile(log, lanyard.log);
      await testInfo.attach("server log", { path: log });
    }
  },

  /** A running server. Its mail arrives if the test also asks for `smtp`. */
  lanyard: async ({ startLanyard, toml, idleSmtp }, use) => {
    await use(await startLanyard({ toml, env: idleSmtp.env }));
  },

  /** A stand-in for GitHub. Pass its `toml` to `startLanyard`. */
  github: async ({}, use) => {
    const github = await GitHub.start();
    await use(github);
    github.stop();
  },

  /** An OpenID Connect server. Pass its `toml` to `startLanyard`, then call `admit`. */
  issuer: async ({}, use) => {
    const issuer = await Issuer.start();
    await use(issuer);
    issuer.stop();
  },

  /** `startSite(subdomain, handler)` returns the site's URL. */
  startSite: async ({}, use) => {
    const started = [];
    await use(async (subdomain, handler) => {
      const site = await serveSite(subdomain, handler);
      started.push(site);
      return site.url;
    });
    for (const site of started) site.stop();
  },

  /** `anotherBrowser()` returns a page that shares no cookies with `page`. */
  anotherBrowser: async ({ browser }, use) => {
    const opened = [];
    await use(async () => {
      opened.push(await browser.newPage());
      return opened.at(-1);
    });
    for (const page of opened) await page.close();
  },
});
