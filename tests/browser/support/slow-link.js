// A phone on a slow link, in the hands of someone in a hurry.

import { once } from "node:events";
import net from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { test as base, expect } from "./fixtures.js";
import { DOMAIN } from "./lanyard.js";
import { freePort } from "./processes.js";
import { heading } from "./steps.js";

export { expect };

const DELAY = 300;
const BETWEEN_CLICKS = 150;

/** Requests pass at once and replies late, so the server acts on a click whose reply is dropped. */
class SlowLink {
  /** How many pages the browser has asked for. */
  navigations = 0;
  #sockets = [];
  #servers = [];
  #gate = Promise.resolve();

  async connect(from, to) {
    const server = net.createServer((browser) => {
      const lanyard = net.connect(to, "127.0.0.1");
      for (const socket of [browser, lanyard]) this.#sockets.push(socket.on("error", () => {}));
      browser.on("data", (bytes) => {
        if (/^sec-fetch-mode: navigate/im.test(bytes)) this.navigations++;
        lanyard.write(bytes);
      });
      // The rudest way to hang up, which makes a server drop its work.
      browser.on("close", () => lanyard.destroyed || lanyard.resetAndDestroy());
      const later = (step) => setTimeout(() => this.#gate.then(step), DELAY);
      lanyard.on("data", (bytes) => later(() => browser.write(bytes)));
      lanyard.on("close", () => later(() => browser.end()));
    });
    this.#servers.push(server);
    await once(server.listen(from, "127.0.0.1"), "listening");
  }

  /** No reply arrives until `steps` are done, however busy the machine is. */
  async holdRepliesDuring(steps) {
    const done = steps();
    this.#gate = done.catch(() => {});
    await done;
  }

  stop() {
    for (const socket of this.#sockets) socket.destroy();
    for (const server of this.#servers) server.close();
  }
}

export const test = base.extend({
  viewport: { width: 375, height: 740 },

  link: async ({}, use) => {
    const link = new SlowLink();
    await use(link);
    link.stop();
  },

  /** Like `startLanyard`, with the slow link between it and the browser. */
  startSlowLanyard: async ({ startLanyard, link }, use) => {
    await use(async ({ toml, env }) => {
      const port = await freePort();
      const url = `http://auth.${DOMAIN}:${port}`;
      const lanyard = await startLanyard({ toml, env: { ...env, LANYARD_PUBLIC_URL: url } });
      await link.connect(port, Number(new URL(lanyard.directUrl).port));
      return Object.assign(lanyard, { url });
    });
  },

  /** Hands for the steps in steps.js. They press every button twice, and both presses arrive. */
  hasty: async ({ page, link }, use) => {
    async function click({ x, y, width, height }) {
      const before = link.navigations;
      await page.mouse.click(x + width / 2, y + height / 2);
      await expect.poll(() => link.navigations, { intervals: [10] }).toBeGreaterThan(before);
    }
    async function press(control) {
      await control.scrollIntoViewIfNeeded();
      const box = await control.boundingBox();
      await link.holdRepliesDuring(async () => {
        await Promise.all([click(box), sleep(BETWEEN_CLICKS)]);
        await click(box);
      });
    }
    await use({ fill: (input, text) => input.fill(text), press });
  },
});

const DEAD_ENDS = /no longer works|did not|not found|not allowed|went wrong/i;

/** Fails if `move` sends a form again, or ends at the browser's error page or at one of ours. */
async function safely(page, move) {
  const posted = [];
  const watch = (request) => {
    if (request.isNavigationRequest() && request.method() === "POST") posted.push(request.url());
  };
  page.on("request", watch);
  await move();
  page.off("request", watch);
  expect(posted, "forms that were sent again").toEqual([]);
  if (page.url() === "about:blank") return;
  await expect(heading(page)).not.toHaveText(DEAD_ENDS);
}

/** Expects this heading now, after Reload, and after Back and Forward. */
export async function expectSteady(page, title) {
  await expect(heading(page)).toHaveText(title);
  await safely(page, () => page.reload());
  await expect(heading(page)).toHaveText(title);
  await safely(page, () => page.goBack());
  await safely(page, () => page.goForward());
  await expect(heading(page)).toHaveText(title);
}

/** Goes Back through the whole history. Returns the headings on the way. */
export async function walkBack(page) {
  const seen = [];
  const session = await page.context().newCDPSession(page);
  const { currentIndex } = await session.send("Page.getNavigationHistory");
  // The first entry is the empty page that the tab began with.
  for (let left = currentIndex; left > 1; left--) {
    await safely(page, () => page.goBack());
    seen.push(await heading(page).textContent());
  }
  return seen;
}
