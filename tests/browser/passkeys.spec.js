// Passkeys, from Chromium's own WebAuthn and a virtual device.

import jwt from "jsonwebtoken";
import { Authenticator, addPasskey, recoveryCodes } from "./support/authenticator.js";
import { test as base, expect } from "./support/fixtures.js";
import { DOMAIN } from "./support/lanyard.js";
import { guardedBy, sendPage } from "./support/sites.js";
import {
  askForCode,
  askToAdd,
  button,
  cookie,
  enterCode,
  field,
  heading,
  openAccount,
  postJson,
  registerClient,
  signIn,
  submit,
  tokenUser,
} from "./support/steps.js";

const [MIRA, NOOR] = ["mira@club.example", "noor@uni.example"];
const REFUSED = "The passkey was not accepted.";
const UNUSED = "No passkey was used.";

const names = (page) => page.locator(".rows strong");
const usePasskey = (page) => submit(button(page, "Use a passkey"));
const amr = async (page) => jwt.decode((await cookie(page, "token")).value).amr;

/** Makes a user with a passkey named "Laptop", and leaves them at "Two-step sign-in". */
async function enrolled(page, lanyard, email, options) {
  const user = await lanyard.addUser(email);
  const device = await Authenticator.attach(page, options);
  await openAccount(page, lanyard, user);
  await page.goto(`${lanyard.url}/account/second-step`);
  await addPasskey(page, "Laptop");
  const codes = await recoveryCodes(page);
  await page.getByRole("link", { name: "I have saved them" }).click();
  await expect(names(page)).toHaveText(["Laptop"]);
  return { ...user, page, device, codes };
}

async function startOver(page, lanyard) {
  await page.context().clearCookies();
  await page.goto(`${lanyard.url}/login`);
}

async function expectSignedIn(page, user, methods) {
  await expect(page).toHaveURL(/:\d+\/$/);
  expect((await tokenUser(page)).id).toBe(user.id);
  expect(await amr(page)).toEqual(methods);
}

async function expectSignedOut(page, text) {
  await expect(page.getByText(text)).toBeVisible();
  expect(await cookie(page, "token")).toBeUndefined();
}

/** Posts a form from the open page, and returns the status that answers. */
async function post(page, action, fields) {
  const send = ([action, fields]) => {
    const form = Object.assign(document.createElement("form"), { method: "post", action });
    for (const [name, value] of Object.entries(fields)) {
      form.append(Object.assign(document.createElement("input"), { name, value }));
    }
    document.body.appendChild(form).submit();
  };
  await page.waitForLoadState();
  const [response] = await Promise.all([
    page.waitForResponse((response) => response.request().isNavigationRequest()),
    page.waitForEvent("load"),
    page.evaluate(send, [action, fields]),
  ]);
  return response.status();
}

/** Asks Lanyard, from its open page, for what a device needs. */
async function challenge(page, path = "/login/passkey/options") {
  const { status, json } = await postJson(page, path, {});
  expect(status).toBe(200);
  return json;
}

/** The form that answers a challenge, with `changes` to its options as a dishonest client makes. */
async function answer(page, { options, state }, changes = {}) {
  const ask = async (json) => {
    const credential = await (json.user
      ? navigator.credentials.create({
          publicKey: window.PublicKeyCredential.parseCreationOptionsFromJSON(json),
        })
      : navigator.credentials.get({
          publicKey: window.PublicKeyCredential.parseRequestOptionsFromJSON(json),
        }));
    return JSON.stringify(credential);
  };
  const credential = await page.evaluate(ask, { ...options, extensions: {}, ...changes });
  return { state, credential };
}

const test = base.extend({
  mira: async ({ page, lanyard }, use) => use(await enrolled(page, lanyard, MIRA)),
  noor: async ({ anotherBrowser, lanyard }, use) =>
    use(await enrolled(await anotherBrowser(), lanyard, NOOR)),
});

test("passkeys are added, renamed and removed", async ({ page, lanyard, mira }) => {
  expect(await amr(page)).toEqual(["pwd", "hwk", "mfa"]);
  await button(page, "Add a passkey").click();
  await expect(page.getByRole("alert")).toHaveText(/already has a passkey/);

  const laptop = await mira.device.keys();
  await mira.device.replace();
  await addPasskey(page);
  // Only the first brings recovery codes, and one without a name gets the browser's.
  await expect(names(page)).toHaveText(["Laptop", /Chrome/]);
  const second = page.locator(".rows li").last();
  await second.locator("summary").click();
  await field(second, "New name").fill("Zoé's <phone>");
  await submit(button(second, "Save name"));
  await expect(names(page)).toHaveText(["Laptop", "Zoé's <phone>"]);
  await submit(button(page, "Remove Laptop"));
  await expect(names(page)).toHaveText(["Zoé's <phone>"]);

  const phone = await mira.device.keys();
  await mira.device.replace(laptop);
  await startOver(page, lanyard);
  await usePasskey(page);
  await expectSignedOut(page, REFUSED);
  await mira.device.replace(phone);
  await usePasskey(page);
  await expectSignedIn(page, mira, ["hwk", "mfa"]);

  await page.goto(`${lanyard.url}/account/second-step`);
  await expect(page.locator(".rows li")).toContainText("last used");
  await submit(button(page, "Remove Zoé's <phone>"));
  await startOver(page, lanyard);
  await signIn(page, mira);
  await expectSignedIn(page, mira, ["pwd"]);
});

test("autofill signs in, and gives way to the button", async ({ page, lanyard }) => {
  const mira = await enrolled(page, lanyard, MIRA, { autofill: true });
  await page.addInitScript(() => {
    const get = navigator.credentials.get.bind(navigator.credentials);
    navigator.credentials.get = (request) => {
      window.sessionStorage.mediation = request.mediation ?? "button";
      return get(request);
    };
  });
  const mediation = () => page.evaluate(() => window.sessionStorage.mediation);

  await startOver(page, lanyard);
  await expectSignedIn(page, mira, ["hwk", "mfa"]);
  expect(await mediation()).toBe("conditional");

  await page.evaluate(() => window.sessionStorage.clear());
  await mira.device.approve(false);
  await startOver(page, lanyard);
  await expect.poll(mediation).toBe("conditional");
  await field(page, "Keep me signed in").check();
  await mira.device.approve(true);
  await usePasskey(page);
  await expectSignedIn(page, mira, ["hwk", "mfa"]);
  expect(await mediation()).toBe("button");
  expect((await cookie(page, "rememberme")).expires).toBeGreaterThan(Date.now() / 1000);
});

test("a password or a mailed code needs a second step", async ({ page, lanyard, smtp, mira }) => {
  await startOver(page, lanyard);
  await signIn(page, mira);
  await expectSignedOut(page, "Finish signing in as");
  await usePasskey(page);
  await expectSignedIn(page, mira, ["pwd", "hwk", "mfa"]);

  await startOver(page, lanyard);
  await enterCode(page, (await askForCode(page, smtp, MIRA)).code);
  await expectSignedOut(page, "Finish signing in as");
  await usePasskey(page);
  await expectSignedIn(page, mira, ["mail", "hwk", "mfa"]);

  await startOver(page, lanyard);
  await signIn(page, mira);
  await page.getByText("Lost your device?").click();
  await field(page, "Recovery code").fill(mira.codes[0]);
  await submit(button(page, "Use recovery code"));
  await expectSignedIn(page, mira, ["pwd", "otp", "mfa"]);
});

test("a passkey works after it moves into or out of a syncing app", async ({
  page,
  lanyard,
  mira,
}) => {
  for (const synced of [true, false]) {
    const [key] = await mira.device.keys();
    await mira.device.replace([{ ...key, backupEligibility: synced, backupState: synced }]);
    await startOver(page, lanyard);
    await usePasskey(page);
    await expectSignedIn(page, mira, ["hwk", "mfa"]);
  }

  // The flag counts only with the device's signature over it.
  await startOver(page, lanyard);
  const { state, credential } = await answer(page, await challenge(page));
  const changed = JSON.parse(credential);
  const data = Buffer.from(changed.response.authenticatorData, "base64url");
  data[32] ^= 0x08;
  changed.response.authenticatorData = data.toString("base64url");
  await post(page, "/login/passkey", { state, credential: JSON.stringify(changed) });
  await expectSignedOut(page, REFUSED);
});

test("a user is told what a passkey changes, and how to use it elsewhere", async ({
  page,
  lanyard,
  smtp,
}) => {
  const mira = await lanyard.addUser(MIRA);
  await Authenticator.attach(page);
  await openAccount(page, lanyard, mira);
  await page.goto(`${lanyard.url}/account/second-step`);
  await expect(page.getByText("asked for the passkey too, on every device")).toBeVisible();
  await addPasskey(page, "Phone");
  expect((await smtp.mailTo(MIRA, /passkey was added/)).plain).toMatch(/QR\s+code/);

  await startOver(page, lanyard);
  await signIn(page, mira);
  await expect(page.getByText("Scan the QR code with the phone")).toBeVisible();
  await expect(page.getByText("Or use one of the recovery codes")).toBeVisible();
  await expect(page.getByText("This browser cannot use passkeys")).toBeHidden();
});

test("a security key that could not sign in by itself is not added", async ({ page, mira }) => {
  await mira.device.replace([], { transport: "usb", hasResidentKey: false });
  await button(page, "Add a passkey").click();
  await expect(page.getByRole("alert")).toContainText(UNUSED);
  await expect(names(page)).toHaveText(["Laptop"]);
});

test.describe("with no mailed codes", () => {
  test.use({ toml: "login.mail = false" });

  test("an account with passkeys alone keeps its last one", async ({ page, lanyard, mira }) => {
    await page.goto(`${lanyard.url}/account/sign-in`);
    await submit(button(page, "Remove password"));
    await expect(page.getByRole("link", { name: "Set a password" })).toBeVisible();
    await page.goto(`${lanyard.url}/account/second-step`);
    await submit(button(page, "Remove Laptop"));
    await expect(page.getByRole("alert")).toContainText(/way to sign in/);
    await expect(names(page)).toHaveText(["Laptop"]);

    await startOver(page, lanyard);
    await usePasskey(page);
    await expectSignedIn(page, mira, ["hwk", "mfa"]);
  });
});

test("one user's passkey is nothing to another", async ({ page, lanyard, mira, noor }) => {
  const passkey = await button(page, "Remove Laptop").getAttribute("value");
  for (const action of ["rename", "remove"]) {
    const fields = { passkey, new_name: "Mine now" };
    expect(await post(noor.page, `/account/passkeys/${action}`, fields), action).toBe(404);
  }
  await page.reload();
  await expect(names(page)).toHaveText(["Laptop"]);

  await startOver(noor.page, lanyard);
  await signIn(noor.page, mira);
  await button(noor.page, "Use a passkey").click();
  await expectSignedOut(noor.page, UNUSED);
  // This challenge names no passkeys, so the device answers with its own.
  await post(noor.page, "/login/second-step", await answer(noor.page, await challenge(noor.page)));
  await expectSignedOut(noor.page, REFUSED);

  await noor.device.replace(await mira.device.keys());
  await post(noor.page, "/login/second-step", await answer(noor.page, await challenge(noor.page)));
  await expectSignedIn(noor.page, mira, ["pwd", "hwk", "mfa"]);
});

test("a device must check who holds it", async ({ page, lanyard, mira }) => {
  const keys = await mira.device.keys();
  const careless = { transport: "usb", hasUserVerification: false, isUserVerified: false };
  const lax = { userVerification: "discouraged" };

  await mira.device.replace([], careless);
  await button(page, "Add a passkey").click();
  await expect(page.getByRole("alert")).toContainText(UNUSED);
  const adding = await challenge(page, "/account/passkeys/options");
  await post(
    page,
    "/account/passkeys",
    await answer(page, adding, { authenticatorSelection: lax }),
  );
  await expect(page.getByText(REFUSED)).toBeVisible();
  await expect(names(page)).toHaveText(["Laptop"]);

  await mira.device.replace(keys, careless);
  await startOver(page, lanyard);
  const id = Buffer.from(keys[0].credentialId, "base64").toString("base64url");
  const changes = { ...lax, allowCredentials: [{ type: "public-key", id }] };
  await post(page, "/login/passkey", await answer(page, await challenge(page), changes));
  await expectSignedOut(page, REFUSED);
  await signIn(page, mira);
  await post(page, "/login/second-step", await answer(page, await challenge(page), changes));
  await expectSignedOut(page, REFUSED);
});

test("an answer works once, in its own browser", async ({
  page,
  lanyard,
  anotherBrowser,
  mira,
}) => {
  await startOver(page, lanyard);
  const asked = await challenge(page);
  // The later one has a higher counter, so only the spent challenge can stop it.
  const [first, later] = [await answer(page, asked), await answer(page, asked)];

  const other = await anotherBrowser();
  await other.goto(`${lanyard.url}/login`);
  await challenge(other);
  await post(other, "/login/passkey", first);
  await expectSignedOut(other, REFUSED);

  const before = await page.context().cookies();
  await post(page, "/login/passkey", first);
  await expectSignedIn(page, mira, ["hwk", "mfa"]);
  for (const replay of [first, later]) {
    await page.context().clearCookies();
    await page.context().addCookies(before);
    await post(page, "/login/passkey", replay);
    await expectSignedOut(page, REFUSED);
  }
});

test("a sibling site gets no use of a passkey", async ({ page, lanyard, startSite, mira }) => {
  const site = await startSite("blog", (_, response) => sendPage(response, 200, "Blog"));
  const [key] = await mira.device.keys();
  expect(key.rpId).toBe(`auth.${DOMAIN}`);
  await startOver(page, lanyard);
  const asked = await challenge(page);

  await page.goto(site);
  await expect(answer(page, asked)).rejects.toThrow(/SecurityError/);
  // With the very same key under the parent domain, only the names are wrong in the answer.
  await mira.device.replace([{ ...key, rpId: DOMAIN }]);
  const fromSibling = await answer(page, asked, { rpId: DOMAIN });
  await page.goto(`${lanyard.url}/login`);
  for (const form of [fromSibling, await answer(page, asked, { rpId: DOMAIN })]) {
    await post(page, "/login/passkey", form);
    await expectSignedOut(page, REFUSED);
  }

  await mira.device.replace([key]);
  await post(page, "/login/passkey", await answer(page, asked));
  await expectSignedIn(page, mira, ["hwk", "mfa"]);
});

test("a disabled user's passkey opens nothing", async ({ page, lanyard, mira }) => {
  await lanyard.run("user", "disable", mira.email);
  await startOver(page, lanyard);
  await usePasskey(page);
  await expectSignedOut(page, /disabled/);
});

test("adding a passkey needs a whole sign-in", async ({ page, lanyard, mira }) => {
  const keys = await mira.device.keys();
  await mira.device.replace();
  const made = await answer(page, await challenge(page, "/account/passkeys/options"));

  for (const progress of [() => {}, () => signIn(page, mira)]) {
    await startOver(page, lanyard);
    await progress();
    expect((await postJson(page, "/account/passkeys/options", {})).status).toBe(401);
    await post(page, "/account/passkeys", made);
    await expect(heading(page)).toHaveText("Sign in or join");
  }

  await mira.device.replace(keys);
  await startOver(page, lanyard);
  await usePasskey(page);
  // The challenge was for the session that asked.
  await post(page, "/account/passkeys", made);
  await expect(page.getByText(REFUSED)).toBeVisible();
  await expect(names(page)).toHaveText(["Laptop"]);
});

test("a merged account's passkey opens the one that stayed", async ({
  page,
  lanyard,
  smtp,
  mira,
  noor,
}) => {
  await page.goto(`${lanyard.url}/account/sign-in`);
  await enterCode(page, (await askToAdd(page, smtp, NOOR)).code);
  await expect(page.getByText("Before you can merge it")).toBeVisible();
  await mira.device.replace(await noor.device.keys());
  await usePasskey(page);
  await submit(button(page, "Merge accounts"));
  await page.goto(`${lanyard.url}/account/second-step`);
  await expect(names(page)).toHaveText(["Laptop", "Laptop"]);

  await startOver(page, lanyard);
  await usePasskey(page);
  await expectSignedIn(page, mira, ["hwk", "mfa"]);
});

test.describe("with a role that needs a second step", () => {
  test.use({ toml: `login.second_step_roles = ["admin"]` });

  test("its holder adds a passkey on the way to a site", async ({ page, lanyard, startSite }) => {
    await openAccount(page, lanyard, await lanyard.addUser(NOOR, { roles: ["member"] }));
    const { env } = await registerClient(page, { subdomain: "wiki", description: "A wiki" });
    const target = `${await startSite("wiki", guardedBy(env, "admin"))}/drafts?page=2`;
    const mira = await lanyard.addUser(MIRA, { roles: ["admin"] });
    await Authenticator.attach(page);
    await page.context().clearCookies();

    await page.goto(target);
    await signIn(page, mira);
    await expect(page.getByText("Set up one of these to go on.")).toBeVisible();
    expect((await tokenUser(page)).roles).not.toContain("admin");
    await addPasskey(page);
    await recoveryCodes(page);
    await page.getByRole("link", { name: "I have saved them" }).click();

    await expect(heading(page)).toHaveText("Hello, Mira");
    await expect(page).toHaveURL(target);
    expect(await amr(page)).toEqual(["pwd", "hwk", "mfa"]);
  });
});
