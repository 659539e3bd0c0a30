// What people do on Lanyard's pages. When a page changes, tests should need a change here only.

import { expect } from "@playwright/test";
import jwt from "jsonwebtoken";
import { PASSWORD } from "./lanyard.js";

export const button = (scope, name) => scope.getByRole("button", { name, exact: true });
export const field = (scope, name) => scope.getByLabel(name, { exact: true });
export const heading = (page) => page.getByRole("heading", { level: 1 });

export const POINTER = {
  fill: (input, text) => input.fill(text),
  press: (control) => control.click(),
};

export const KEYBOARD = {
  async fill(input, text) {
    await tabTo(input);
    await input.page().keyboard.type(text);
  },
  async press(control) {
    await tabTo(control);
    await control.page().keyboard.press("Space");
  },
};

async function tabTo(control) {
  await expect(control).toBeVisible();
  const focused = control.and(control.page().locator(":focus"));
  for (let presses = 0; presses < 30 && !(await focused.count()); presses++) {
    await control.page().keyboard.press("Tab");
  }
  await expect(control).toBeFocused();
}

/** Presses a button, and waits for the page that answers, which may have the same URL. */
export async function submit(control, hands = POINTER) {
  // The page may still be loading, and that load must not pass for the answer.
  await control.waitFor();
  await control.page().waitForLoadState();
  await Promise.all([control.page().waitForEvent("load"), hands.press(control)]);
}

/** Goes from the login page, which must be open, to the one that asks for a password. */
export async function giveAddress(page, email, hands = POINTER) {
  await hands.fill(field(page, "Email address"), email);
  await submit(button(page, "Use a password"), hands);
}

/** Signs in by password from the login page, which must be open. */
export async function signIn(page, user, { remember = false, hands = POINTER } = {}) {
  await field(page, "Email address").waitFor();
  await page.waitForLoadState();
  // The page asks for the password at once if this browser last used one.
  if (await button(page, "Use a password").count()) await giveAddress(page, user.email, hands);
  else await hands.fill(field(page, "Email address"), user.email);
  await hands.fill(field(page, "Password"), user.password);
  if (remember) await hands.press(field(page, "Keep me signed in"));
  await submit(button(page, "Sign in"), hands);
}

/** Signs in at Lanyard itself, and ends on the account page. */
export async function openAccount(page, lanyard, user, options) {
  await page.goto(`${lanyard.url}/account`);
  await signIn(page, user, options);
  await expect(page).toHaveURL(`${lanyard.url}/account`);
}

/** Fills in the registration or first-admin form, which must be open. */
export async function createAccount(page, { email, firstname = "Noor", password = PASSWORD }) {
  await field(page, "First name").fill(firstname);
  await field(page, "Email address").fill(email);
  await field(page, "Password").fill(password);
  await submit(button(page, "Create account"));
  return { email, firstname, password };
}

export async function verifyAddress(page, smtp, email) {
  await page.goto((await smtp.mailTo(email, /Verify your/)).link);
  await submit(button(page, "Verify and continue"));
}

/** Presses a button that mails a code to `email`, and returns that mail, never an earlier one. */
export async function mailedBy(control, smtp, email) {
  const codes = () => smtp.inbox(email).filter((mail) => mail.code);
  const before = codes().length;
  await submit(control);
  await expect.poll(() => codes().length, `a code for ${email}`).toBe(before + 1);
  return codes().at(-1);
}

/** Asks for a sign-in code from the login page, which must be open. Returns the mail. */
export async function askForCode(page, smtp, email) {
  await field(page, "Email address").fill(email);
  return mailedBy(button(page, "Email me a code"), smtp, email);
}

/** Asks to add an address at "Ways to sign in", which must be open. Returns the mail. */
export async function askToAdd(page, smtp, email) {
  await field(page, "Another address").fill(email);
  return mailedBy(button(page, "Add address"), smtp, email);
}

export async function enterCode(page, code) {
  await field(page, "Code").fill(code);
  await submit(button(page, "Continue"));
}

/** Presses a button that leads to the GitHub stand-in, and then `answer` there. */
export async function viaGitHub(
  page,
  { from = "Continue with GitHub", answer = "Authorize" } = {},
) {
  await submit(button(page, from));
  await submit(button(page, answer));
}

/** Posts JSON from the open page, and returns the status and the reply. */
export function postJson(page, path, body) {
  const post = async ([path, body]) => {
    const headers = { "content-type": "application/json" };
    const response = await fetch(path, { method: "POST", headers, body: JSON.stringify(body) });
    return { status: response.status, json: await response.json() };
  };
  return page.evaluate(post, [path, body]);
}

/** Registers a site for the member whose page is open. Returns `client_id`, `client_secret`, `env`. */
export async function registerClient(page, client) {
  const { status, json } = await postJson(page, "/client/register", client);
  expect(status, JSON.stringify(json)).toBe(201);
  return json;
}

export async function cookie(page, name) {
  return (await page.context().cookies()).find((cookie) => cookie.name === name);
}

/** The user whom sites see in this browser's token, if it has one. */
export async function tokenUser(page) {
  const token = await cookie(page, "token");
  return token && jwt.decode(token.value).user;
}
