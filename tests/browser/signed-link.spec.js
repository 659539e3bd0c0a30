// A signed account link, from the example receiver to Lanyard and back.

import dotenv from "dotenv";
import { makeCertificate } from "./support/certificates.js";
import { expect, test as base } from "./support/fixtures.js";
import { BOT_HOST, Receiver } from "./support/receiver.js";
import { button, heading, openAccount, registerClient, signIn, submit } from "./support/steps.js";

// Python and Rust encode `~` and `*` differently, and the page must escape the rest.
const NAME = "<b>Zoé ~a*b+c";

const test = base.extend({
  toml: `outbound.allow_private = ["127.0.0.1/32"]`,

  certificate: ({ folder }, use) => makeCertificate(folder, "bot", [BOT_HOST]).then(use),

  lanyard: ({ startLanyard, toml, certificate }, use) =>
    startLanyard({ toml, env: { SSL_CERT_FILE: certificate.ca } }).then(use),

  /** `page` is left signed in as the bot's owner. */
  receiver: async ({ page, lanyard, certificate }, use) => {
    const owner = await lanyard.addUser("mira@club.example", { roles: ["member"] });
    await openAccount(page, lanyard, owner);
    const { env } = await registerClient(page, { subdomain: "bot", description: "A bot" });
    const receiver = new Receiver();
    try {
      await receiver.start(dotenv.parse(env), certificate);
      await use(receiver);
    } finally {
      await receiver.stop();
    }
  },
});

async function expectRefusal(page, reason) {
  await submit(button(page, "Link my account"));
  await expect(heading(page)).toHaveText("The link was not confirmed");
  await expect(page.getByRole("main")).toContainText(reason);
}

test("a user signs in, consents and is linked, once", async ({ page, lanyard, receiver }) => {
  const user = await lanyard.addUser("zoe@club.example", { firstname: "Zoé", lastname: "d'Arc" });
  const link = await receiver.linkFor(NAME);
  await page.context().clearCookies();
  await page.goto(link);
  await signIn(page, user);

  const main = page.getByRole("main");
  await expect(heading(page)).toHaveText("Link your account?");
  for (const fact of [NAME, "Example bot", "Zoé d'Arc", BOT_HOST, "Mira Sen"]) {
    await expect(main).toContainText(fact);
  }
  const privacy = page.getByRole("link", { name: "privacy policy" });
  await expect(privacy).toHaveAttribute("href", `${receiver.url}/privacy`);
  expect(receiver.output).not.toContain(user.id);

  await submit(button(page, "Link my account"));
  await expect(heading(page)).toHaveText("Your account is linked");
  await expect.poll(() => receiver.output).toContain(`${NAME} is Zoé d'Arc (${user.id})\n`);

  await page.goto(link);
  await expectRefusal(page, "Ask it for a new link");
  expect(await receiver.stop()).toEqual([204, 404]);
});

test("a link with any part changed is refused", async ({ page, receiver }) => {
  const link = await receiver.linkFor(NAME);
  const parts = [...new URL(link).searchParams];
  expect(parts).toHaveLength(6);
  for (const [name, value] of parts) {
    const changed = new URL(link);
    changed.searchParams.set(name, value.slice(0, -1) + (value.endsWith("0") ? "1" : "0"));
    expect((await page.goto(changed.href)).status(), name).toBe(403);
    await expect(page.getByRole("main")).toContainText("signature is wrong");
  }
  expect((await page.goto(link)).status()).toBe(200);
  expect(await receiver.stop()).toEqual([]);
});

test.describe("without allow_private", () => {
  test.use({ toml: "" });

  test("a receiver on loopback is never called", async ({ page, receiver }) => {
    await page.goto(await receiver.linkFor(NAME));
    await expectRefusal(page, "private network address");
    expect(await receiver.stop()).toEqual([]);
  });
});
