// A phone on a slow link, in the hands of someone in a hurry.

import { once } from "node:events";
import net from "node:net";
import { test as base, expect } from "./fixtures.js";
import { DOMAIN } from "./lanyard.js";
import { freePort } from "./processes.js";
import { heading } from "./steps.js";

export { expect };

const DELAY = 300;
const BETWEEN_CLICKS = 150;

/** Requests pass at once and replies late, so the server acts on a click whose reply is dropped. */
async function delayReplies(from, to) {
  const sockets = [];
  const server = net.createServer((browser) => {
    const lanyard = net.connect(to, "127.0.0.1");
    for (const socket of [browser, lanyard]) sockets.push(socket.on("error", () => {}));
    browser.on("data", (bytes) => lanyard.write(bytes));
    // The rudest way to hang up, which makes a server drop its work.
    browser.on("close", () => lanyard.destroyed || lanyard.resetAndDestroy());
    lanyard.on("data", (bytes) => setTimeout(() => browser.write(bytes), DELAY));
    lanyard.on("close", () => setTimeout(() => browser.end(), DELAY));
  });
  await once(server.listen(from, "127.0.0.1"), "listening");
  return () => {
    for (const socket of sockets) socket.destroy();
    server.close();
  };
}

export const test = base.extend({
  viewport: { width: 375, height: 740 },

  /** Like `startLanyard`, with the slow link between it and the browser. */
  startSlowLanyard: async ({ startLanyard }, use) => {
    const stops = [];
    await use(async ({ toml, env }) => {
      const port = await freePort();
      const url = `http://auth.${DOMAIN}:${port}`;
      const lanyard = await startLanyard({ toml, env: { ...env, LANYARD_PUBLIC_URL: url } });
      stops.push(await delayReplies(port, Number(new URL(lanyard.directUrl).port)));
      return Object.assign(lanyard, { url });
    });
    for (const stop of stops) stop();
  },
});

/** Hands for the steps in steps.js, which press every button twice. */
export const HASTY = {
  fill: (input, text) => input.fill(text),
  async press(control) {
    await control.scrollIntoViewIfNeeded();
    const { x, y, width, height } = await control.boundingBox();
    const click = () => control.page().mouse.click(x + width / 2, y + height / 2);
    // Not awaited in turn, since the second must not wait for the page that the first leads to.
    const first = click();
    await new Promise((resolve) => setTimeout(resolve, BETWEEN_CLICKS));
    await Promise.all([first, click()]);
  },
};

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
