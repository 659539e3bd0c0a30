// Signing in at /login: by mailed code, by mailed link, and filled by a password manager.

import { audit } from "./support/audit.js";
import { Authenticator, recoveryCodes } from "./support/authenticator.js";
import { expect, test } from "./support/fixtures.js";
import { sendPage } from "./support/sites.js";
import {
  askForCode,
  button,
  cookie,
  enterCode,
  field,
  heading,
  mailedBy,
  submit,
  tokenUser,
  viaGitHub,
} from "./support/steps.js";

const NOOR = "noor@uni.example";

test("a mailed code joins, and later signs in", async ({ page, lanyard, smtp, startSite }) => {
  const wiki = `${await startSite("wiki", (_, response) => sendPage(response, 200, "Wiki"))}/a?b=c`;
  const login = `${lanyard.url}/login?serviceURL=${encodeURIComponent(wiki)}`;

  await page.goto(login);
  const { code } = await askForCode(page, smtp, NOOR);
  await enterCode(
    page,
    code.replace(/^./, (digit) => (Number(digit) + 1) % 10),
  );
  await expect(field(page, "Code")).toHaveAccessibleDescription("This code is wrong.");
  expect(await tokenUser(page)).toBeUndefined();
  await enterCode(page, code);
  await expect(heading(page)).toHaveText("Your new account is ready");
  await field(page, "First name").fill("Noor");
  await submit(button(page, `Continue to ${new URL(wiki).host}`));
  await expect(page).toHaveURL(wiki);
  const noor = await tokenUser(page);
  expect(noor).toMatchObject({ email: NOOR, firstname: "Noor", roles: ["regular_user"] });
  expect((await cookie(page, "rememberme")).expires, "until the browser closes").toBe(-1);

  await page.context().clearCookies();
  await page.goto(login);
  await field(page, "Keep me signed in").check();
  const again = await askForCode(page, smtp, NOOR);
  // A phone may load the page afresh after a trip to the mail app.
  await page.reload();
  await enterCode(page, again.code);
  await expect(page).toHaveURL(wiki);
  expect(await tokenUser(page)).toEqual(noor);
  expect((await cookie(page, "rememberme")).expires).toBeGreaterThan(Date.now() / 1000);
});

test("a mailed link joins, and later signs in another browser", async ({
  page,
  anotherBrowser,
  lanyard,
  smtp,
}) => {
  await page.goto(`${lanyard.url}/login`);
  const { link } = await askForCode(page, smtp, NOOR);
  await page.goto(link);
  // Mail scanners open links too, so opening one does nothing yet.
  expect(await tokenUser(page)).toBeUndefined();
  await submit(button(page, "Continue"));
  await expect(heading(page)).toHaveText("Your new account is ready");
  const noor = await tokenUser(page);
  expect(noor.email).toBe(NOOR);

  await page.context().clearCookies();
  expect((await page.goto(link)).status()).toBe(410);
  await page.goto(`${lanyard.url}/login`);
  const phone = await anotherBrowser();
  await phone.goto((await askForCode(page, smtp, NOOR)).link);
  await submit(button(phone, "Continue"));
  await expect(phone).toHaveURL(`${lanyard.url}/`);
  expect(await tokenUser(phone)).toEqual(noor);
  await page.goto(`${lanyard.url}/account`);
  await expect(heading(page)).toHaveText("Sign in or join");
});

/** Fills a form as a password manager does: it goes by `autocomplete`, and skips undrawn fields. */
function autofill(page, { email, password }) {
  const fill = (values) => {
    for (const [purpose, value] of Object.entries(values)) {
      const input = document.querySelector(`form input[autocomplete~="${purpose}"]`);
      if (!input?.checkVisibility({ visibilityProperty: true })) throw new Error(`no ${purpose}`);
      input.value = value;
      input.dispatchEvent(new Event("input", { bubbles: true }));
    }
  };
  return page.evaluate(fill, { username: email, "current-password": password });
}

test("a password manager signs in in one step", async ({ page, lanyard, smtp }) => {
  const mira = await lanyard.addUser("mira@club.example");

  await page.goto(`${lanyard.url}/login`);
  await autofill(page, { ...mira, password: "an outdated password" });
  // The user could not see that field, so with a wrong password the button does what it says.
  await mailedBy(button(page, "Email me a code"), smtp, mira.email);
  expect(await tokenUser(page)).toBeUndefined();

  // First on the page that leads with the code, and then on the one that leads with the password.
  for (const lead of ["Email me a code", "Sign in"]) {
    await page.goto(`${lanyard.url}/login`);
    await expect(page.locator("form > button").first()).toHaveText(lead);
    await autofill(page, mira);
    await field(page, "Email address").press("Enter");
    await expect(page).toHaveURL(`${lanyard.url}/`);
    expect((await tokenUser(page)).id).toBe(mira.id);
    await page.context().clearCookies({ name: /^(token|rememberme)$/ });
  }
});

test("under a provider's button, Enter still asks for a code", async ({
  page,
  startLanyard,
  smtp,
  github,
}) => {
  const lanyard = await startLanyard({ toml: github.toml, env: smtp.env });
  await page.goto(`${lanyard.url}/login`);
  await viaGitHub(page);
  await page.goto(`${lanyard.url}/logout`);
  await submit(button(page, "Sign out"));
  await expect(page.getByRole("button").first()).toHaveText("Continue with GitHub");
  await audit(page, "login-last-provider");
  await field(page, "Email address").fill(NOOR);
  await field(page, "Email address").press("Enter");
  await expect(heading(page)).toHaveText("Check your mail");
});

test("a newcomer adds a passkey, and the page then leads with it", async ({
  page,
  lanyard,
  smtp,
  startSite,
}) => {
  const wiki = `${await startSite("wiki", (_, response) => sendPage(response, 200, "Wiki"))}/`;
  const device = await Authenticator.attach(page);
  await page.goto(`${lanyard.url}/login?serviceURL=${wiki}`);
  await enterCode(page, (await askForCode(page, smtp, NOOR)).code);
  await field(page, "First name").fill("Noor");
  await button(page, "Add a passkey and continue").dblclick();
  await recoveryCodes(page);
  expect(await device.keys()).toHaveLength(1);
  await page.getByRole("link", { name: "I have saved them" }).click();
  await expect(page).toHaveURL(wiki);
  expect((await tokenUser(page)).firstname).toBe("Noor");

  // The codes are not shown again, and neither is the offer.
  await page.goBack();
  await expect(heading(page)).toHaveText("Two-step sign-in");
  await page.goBack();
  await expect(heading(page)).toHaveText("Your new account is ready");
  await expect(page.getByText("passkey")).toHaveCount(0);

  await page.goto(`${lanyard.url}/logout`);
  await submit(button(page, "Sign out"));
  await expect(page.getByRole("button").first()).toHaveText("Use a passkey");
  await audit(page, "login-last-passkey");
  await submit(button(page, "Use a passkey"));
  await expect(page).toHaveURL(`${lanyard.url}/`);
});
