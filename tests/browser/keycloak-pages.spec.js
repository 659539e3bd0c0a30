// What follows an import from Keycloak. support/tour.js explains the rows.

import { readFileSync, writeFileSync } from "node:fs";

import { expect, test } from "./support/fixtures.js";
import { button, field, signIn, submit } from "./support/steps.js";
import { press, tour } from "./support/tour.js";

const RAVI = "ravi@club.example";
const OLD_PASSWORD = "café walrus teacup";

async function importAndSignIn({ page, lanyard }) {
  const fixture = new URL("../fixtures/keycloak/club-users-0.json", import.meta.url);
  const [user] = JSON.parse(readFileSync(fixture, "utf8")).users;
  const attributes = { phoneNumber: ["+44 7700 900123"], hall: ["north"] };
  const ravi = { ...user, username: "ravi", email: RAVI, emailVerified: false, attributes };
  const file = test.info().outputPath("realm.json");
  writeFileSync(file, JSON.stringify({ realm: "club", users: [ravi] }));
  await lanyard.run("import", "keycloak", file);

  await page.goto(`${lanyard.url}/login`);
  await signIn(page, { email: RAVI, password: OLD_PASSWORD });
}

async function openLink({ page, smtp }) {
  await page.goto((await smtp.mailTo(RAVI, /./)).link);
}

async function verifyAndOpenAttributes({ page, lanyard }) {
  await field(page, "Password").fill(OLD_PASSWORD);
  await submit(button(page, "Verify and continue"));
  await lanyard.run("user", "grant", "ravi", "admin");
  await expect(async () => {
    await page.goto(`${lanyard.url}/admin/attributes`);
    await expect(button(page, "Delete hall")).toBeVisible({ timeout: 100 });
  }).toPass();
}

async function confirm({ page }) {
  await submit(button(page, "Yes, go ahead"));
  await expect(button(page, "Delete hall")).toHaveCount(0);
}

const ROWS = [
  ["keycloak-unverified", "Verify your address first", importAndSignIn],
  ["keycloak-verify", "Verify your address", openLink],
  ["keycloak-attributes", "Attributes", verifyAndOpenAttributes],
  ["keycloak-delete-attribute", "Delete the attribute hall?", press("Delete hall")],
  ["keycloak-attribute-deleted", "Attributes", confirm],
];

test("an imported user verifies their address and deletes an attribute", ({
  page,
  lanyard,
  smtp,
}) => tour(ROWS, { page, lanyard, smtp }));
