// International addresses in Chromium's fields, and providers' marks. support/tour.js explains the rows.

import { expect, test } from "./support/fixtures.js";
import { button, field, openAccount, submit } from "./support/steps.js";
import { tour } from "./support/tour.js";

const TYPED = "max@maßanfertigung.example";
const STORED = "max@xn--maanfertigung-cdb.example";

// No button is pressed, and if one were, it would lead nowhere but to this machine.
const provider = (kind) => `
  [providers.${kind}]
  client_id = "lanyard"
  client_secret = "unused"
  authorize_url = "http://localhost/authorize"
  token_url = "http://localhost/token"
  api_url = "http://localhost/api"
`;
const KINDS = ["google", "github", "facebook", "discord", "entra", "ctu", "oauth2"];

async function addAddress(page, address) {
  await field(page, "Another address").fill(address);
  await submit(button(page, "Add address"));
}

async function addAsAdmin({ page, lanyard, user }) {
  await lanyard.run("user", "grant", user.email, "admin");
  await openAccount(page, lanyard, user);
  await page.goto(`${lanyard.url}/admin/users/${user.id}`);
  await addAddress(page, TYPED);
  await expect(page.getByText(`${TYPED} (${STORED.split("@")[1]})`)).toBeVisible();
}

async function addRefusedAddress({ page, lanyard }) {
  await page.goto(`${lanyard.url}/account/sign-in`);
  await expect(page.getByText(TYPED, { exact: true }).first()).toBeVisible();
  await expect(field(page, "Another address")).toHaveAttribute("inputmode", "email");
  await addAddress(page, "müller@example.org");
  await expect(page.getByText("cannot have “ü” before the @")).toBeVisible();
}

const PAGES = [
  ["login-marks", "Sign in or join", "/login"],
  ["admin-user-international", "Mira Sen", addAsAdmin],
  ["methods-international", "Ways to sign in", addRefusedAddress],
];

test("an address stays as it was typed", async ({ page, startLanyard }) => {
  const lanyard = await startLanyard({ toml: KINDS.map(provider).join("") });
  await tour(PAGES, { page, lanyard });
});
