// A pause longer than the token's life, at each kind of site, and the ways back to a deep link.

import { mergeTests } from "@playwright/test";
import { HOST, test as behindProxy } from "./support/guarded-site.js";
import { MIDDLEWARE_SITES } from "./support/middleware-sites.js";
import { PROXIES } from "./support/proxies.js";
import { guardedBy, sendPage } from "./support/sites.js";
import { expect, test as onSlowLink } from "./support/slow-link.js";
import {
  askForCode,
  button,
  cookie,
  enterCode,
  field,
  heading,
  openAccount,
  signIn,
  submit,
} from "./support/steps.js";

const test = mergeTests(behindProxy, onSlowLink);

// Long enough for one redirect over the slow link to bring it to a site.
const toml = '[sessions]\ntoken_lifetime = "4s"';

const pause = (page) => expect.poll(() => cookie(page, "token")).toBeUndefined();

/** Puts a form on the open page of a site, and sends it after a pause. Returns the answer. */
async function postAfterPause(page, action) {
  const form = `<form method="post" action="${action}"><input name="note" value="kept"><button>Send</button></form>`;
  await page.evaluate((html) => (document.body.innerHTML = html), form);
  await pause(page);
  await submit(button(page, "Send"));
  return page.locator("body").innerText();
}

for (const javaScriptEnabled of [true, false]) {
  test.describe(javaScriptEnabled ? "with JavaScript" : "without JavaScript", () => {
    test.use({ javaScriptEnabled });

    test("Lanyard's pages, a site with only the key, and an OIDC app go on", async ({
      page,
      startSlowLanyard,
      startSite,
    }) => {
      const lanyard = await startSlowLanyard({ toml });
      const mira = await lanyard.addUser("mira@club.example", { roles: ["member"] });
      const app = await startSite("app", (_, response) => sendPage(response, 200, "App"));
      await openAccount(page, lanyard, mira);

      await page.goto(`${lanyard.url}/client/register`);
      await field(page, "Subdomain").fill("app");
      await page.getByLabel("redirect URIs").fill(app);
      await pause(page);
      await submit(button(page, "Register site"));
      const env = await page.locator("pre").first().textContent();

      const wiki = await startSite("wiki", guardedBy(env));
      await pause(page);
      await page.goto(wiki);
      await expect(heading(page)).toHaveText("Hello, Mira");

      const client_id = env.match(/CLIENT_ID=(\w+)/)[1];
      const query = { client_id, redirect_uri: app, response_type: "code", scope: "openid" };
      const authorize = `${lanyard.url}/oauth/authorize?${new URLSearchParams(query)}`;
      await page.goto(authorize);
      await pause(page);
      await submit(button(page, "Allow"));
      await pause(page);
      await page.goto(`${authorize}&prompt=none`);
      await expect(page).toHaveURL((url) => url.searchParams.has("code"));
    });

    test("a POST behind each middleware is not lost", async ({ page, startSlowLanyard }) => {
      const lanyard = await startSlowLanyard({ toml });
      await openAccount(page, lanyard, await lanyard.addUser("mira@club.example"));
      for (const [name, start] of Object.entries(MIDDLEWARE_SITES)) {
        const site = await start(lanyard);
        try {
          await page.goto(`${site.url}/me`);
          expect(await postAfterPause(page, "/echo"), name).toBe("note=kept");
        } finally {
          await site.stop();
        }
      }
    });

    for (const proxy of PROXIES.slice(0, 2)) {
      test(`behind ${proxy.name}, a fragment and a POST are kept`, async ({ page, deploy }) => {
        const { lanyard, port } = await deploy(proxy, { rules: [], toml });
        const mira = await lanyard.addUser("mira@club.example");
        const link = `http://${HOST}:${port}/app?x=${"1".repeat(4200)}#/report/12`;
        await page.goto(link);
        if (javaScriptEnabled) {
          await signIn(page, mira);
        } else {
          // With no script, the fragment lasts as long as each form posts to its own page.
          await field(page, "Email address").fill(mira.email);
          await page.locator("[name=password]").fill(mira.password);
          await submit(button(page, "Email me a code"));
        }
        await expect(page).toHaveURL(link);
        const seen = JSON.parse(await postAfterPause(page, "/notes"));
        expect(seen).toMatchObject({ method: "POST", size: 9, "remote-id": mira.id });
      });
    }

    test("a newcomer keeps the fragment too", async ({ page, lanyard, smtp, startSite }) => {
      const wiki = await startSite("wiki", (_, response) => sendPage(response, 200, "Wiki"));
      await page.goto(`${lanyard.url}/login?serviceURL=${encodeURIComponent(wiki)}#/report/12`);
      await enterCode(page, (await askForCode(page, smtp, "noor@uni.example")).code);
      await submit(button(page, `Continue to ${new URL(wiki).host}`));
      await expect(page).toHaveURL(`${wiki}/#/report/12`);
    });
  });
}

test("a navigation that a service worker passes on leads to the sign-in page", async ({
  page,
  lanyard,
}) => {
  const site = await MIDDLEWARE_SITES.Express(lanyard, {
    // With any option, the request is no longer a navigation.
    "/worker.js": `onfetch = (event) => event.respondWith(fetch(event.request, { cache: "no-store" }));`,
  });
  try {
    await page.goto(`${site.url}/worker.js`);
    await page.evaluate(async () => {
      await navigator.serviceWorker.register("/worker.js");
      await navigator.serviceWorker.ready;
    });
    await page.goto(`${site.url}/me`);
    await expect(heading(page)).toHaveText("Sign in or join");
  } finally {
    site.stop();
  }
});
