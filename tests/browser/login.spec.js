// The two steps of /login: by mailed code, by mailed link, and filled by a password manager.

import { expect, test } from "./support/fixtures.js";
import { sendPage } from "./support/sites.js";
import {
  askForCode,
  button,
  cookie,
  enterCode,
  field,
  heading,
  submit,
  tokenUser,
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
  expect(await cookie(page, "rememberme")).toBeUndefined();

  await page.context().clearCookies();
  await page.goto(login);
  await field(page, "Keep me signed in").check();
  const again = await askForCode(page, smtp, NOOR);
  // A phone may load the page afresh after a trip to the mail app.
  await page.reload();
  await enterCode(page, again.code);
  await expect(page).toHaveURL(wiki);
  expect(await tokenUser(page)).toEqual(noor);
  expect(await cookie(page, "rememberme")).toBeDefined();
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
  expect((await page.goto(link)).status()).toBe(410);

  await page.context().clearCookies();
  await page.goto(`${lanyard.url}/login`);
  const phone = await anotherBrowser();
  await phone.goto((await askForCode(page, smtp, NOOR)).link);
  await submit(button(phone, "Continue"));
  await expect(phone).toHaveURL(`${lanyard.url}/account`);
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

test("a password manager fills the first page and skips the second", async ({ page, lanyard }) => {
  const mira = await lanyard.addUser("mira@club.example");

  await page.goto(`${lanyard.url}/login`);
  await autofill(page, { ...mira, password: "an outdated password" });
  await submit(button(page, "Continue"));
  // The user could not see that field, so a wrong password leads to one that they can.
  await expect(page.getByRole("alert")).toBeVisible();
  await expect(field(page, "Password")).toBeFocused();
  expect(await tokenUser(page)).toBeUndefined();

  await page.goto(`${lanyard.url}/login`);
  await autofill(page, mira);
  await submit(button(page, "Continue"));
  await expect(page).toHaveURL(`${lanyard.url}/account`);
  expect((await tokenUser(page)).id).toBe(mira.id);
});
