// Passkeys and two-step sign-in, used and audited page by page. support/tour.js explains the rows.

import { Authenticator, addPasskey, appCode } from "./support/authenticator.js";
import { expect, test } from "./support/fixtures.js";
import { DOMAIN } from "./support/lanyard.js";
import { button, field, openAccount, registerClient, signIn, submit } from "./support/steps.js";
import { follow, press, tour } from "./support/tour.js";

const APP_CODE = "Code from your authenticator app";

async function openLogin({ page, lanyard }) {
  await page.context().clearCookies();
  await page.goto(`${lanyard.url}/login`);
  await expect(button(page, "Use a passkey")).toBeVisible();
}

async function givePassword(world) {
  await openLogin(world);
  await signIn(world.page, world.user);
}

async function openOverview({ page, lanyard, user }) {
  await openAccount(page, lanyard, user);
  await follow("Passkeys and two-step: off")({ page });
}

async function requireOnSite({ page, lanyard, notes }) {
  const client = await registerClient(page, { subdomain: "wiki", description: "The club's wiki" });
  notes.site = `http://wiki.${DOMAIN}/`;
  await page.goto(`${lanyard.url}/client/${client.client_id}`);
  await page.getByText("Two-step sign-in", { exact: true }).click();
  const required = field(page, "Require it of everyone who signs in to this site");
  await required.check();
  await submit(button(page.locator("form", { has: required }), "Save"));
  await expect(required).toBeChecked();
}

async function headForSite({ page, lanyard, notes }) {
  await page.goto(`${lanyard.url}/login/step-up?serviceURL=${encodeURIComponent(notes.site)}`);
  await expect(page.getByText("Set up one of these to go on.")).toBeVisible();
}

async function turnOnApp({ page, notes }) {
  notes.link = await page.getByRole("link", { name: "open it in the app" }).getAttribute("href");
  await field(page, "Code").fill(await appCode(notes.link));
  await press("Turn on")({ page });
}

async function giveWrongCode({ page }) {
  // Too short to be right by chance.
  await field(page, APP_CODE).fill("12345");
  await press("Continue")({ page });
  await expect(field(page, APP_CODE)).toHaveAttribute("aria-invalid", "true");
}

async function enterAndAddPasskey({ page, notes }) {
  // The present code was spent on turning the app on.
  await field(page, APP_CODE).fill(await appCode(notes.link, 1));
  await press("Continue")({ page });
  await follow("Account")({ page });
  await follow("Passkeys and two-step: on")({ page });
  await addPasskey(page, "Mira's work laptop");
  await expect(button(page, "Remove Mira's work laptop")).toBeVisible();
}

async function keepOnlyPasskey(world) {
  await press("Use a passkey")(world);
  await follow("Account")(world);
  await follow("Passkeys and two-step: on")(world);
  await press("Remove the app")(world);
  await givePassword(world);
  await world.device.replace();
  await button(world.page, "Use a passkey").click();
  await expect(world.page.getByRole("alert")).toContainText("No passkey was used.");
}

async function openAsAdmin({ page, lanyard, user }) {
  const admin = await lanyard.addUser("noor@club.example", { roles: ["admin"], firstname: "Noor" });
  await page.context().clearCookies();
  await openAccount(page, lanyard, admin);
  await page.goto(`${lanyard.url}/admin/users/${user.id}`);
  await expect(page.getByText("They lost their phone")).toBeVisible();
}

const PAGES = [
  ["login-passkey", "Sign in or join", openLogin],
  ["two-step-off", "Two-step sign-in", openOverview],
  ["client-two-step", /wiki/, requireOnSite],
  ["two-step-required", "Two-step sign-in", headForSite],
  ["totp", "Set up an authenticator app", follow("Set up an app")],
  ["recovery", "Your recovery codes", turnOnApp],
  ["second-step-app", "One more step", givePassword],
  ["second-step-wrong", "One more step", giveWrongCode],
  ["two-step-on", "Two-step sign-in", enterAndAddPasskey],
  ["second-step-both", "One more step", givePassword],
  ["second-step-passkey", "One more step", keepOnlyPasskey],
  ["admin-user-two-step", "Mira Sen", openAsAdmin],
];

test("two-step pages", async ({ page, lanyard }) => {
  const device = await Authenticator.attach(page);
  await tour(PAGES, { page, lanyard, device, notes: {} });

  await press("Reset two-step sign-in")({ page });
  await expect(page.locator("dt:text-is('Two-step') + dd")).toHaveText("Off");
});
