// An admin sets the club up with no editor. support/tour.js explains the rows.

import { makeCertificate } from "./support/certificates.js";
import { expect, test } from "./support/fixtures.js";
import { CLIENT } from "./support/issuer.js";
import { button, field, openAccount, submit } from "./support/steps.js";
import { follow, press, tour } from "./support/tour.js";

const LOGIN = { user: "club@uni.example", password: "p@ss:w/rd #1%" };

const drawing = (colour) => ({
  name: "logo.svg",
  mimeType: "image/svg+xml",
  buffer: Buffer.from(
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 8 8"><path fill="${colour}" d="M1 8V6l1-1V2L1 0h6L6 2v3l1 1v2z"/></svg>`,
  ),
});

async function begin({ page, lanyard, user }) {
  await lanyard.run("user", "grant", user.email, "admin");
  await openAccount(page, lanyard, user);
  await page.goto(`${lanyard.url}/admin/settings`);
}

async function nameTheClub(world) {
  const { page } = world;
  await follow("Club")(world);
  await field(page, "Name").fill("Chess Club");
  await field(page, "Colour").fill("#0b7a53");
  await field(page, "Contact address (optional)").fill("board@club.example");
  await field(page, "Privacy notice (optional)").fill("club.example/privacy");
  await field(page, "Time zone").selectOption("Europe/Prague");
  await press("Save")(world);

  for (const [logo, colour] of Object.entries({ Logo: "#123", "Logo on dark pages": "#eee" })) {
    await field(page, logo).setInputFiles(drawing(colour));
    await submit(button(page, `Upload ${logo}`));
  }
  await page.emulateMedia({ colorScheme: "dark" });
  const shown = () => page.locator(".brand img").evaluate((logo) => logo.currentSrc);
  await expect.poll(shown).toContain("/static/logo-dark");
}

async function mistypeThePassword(world) {
  const { page, lanyard, smtp } = world;
  await page.goto(`${lanyard.url}/admin/settings/mail?preset=gmail`);
  await field(page, "Server").fill("127.0.0.1");
  await field(page, "Port").fill(String(smtp.port));
  await field(page, "User name").fill(LOGIN.user);
  await field(page, "Password").fill("another");
  await press("Test and save")(world);
  await expect(page.getByRole("alert")).toContainText("Check the user name and password");
}

async function saveMailAndChooseWhoJoins(world) {
  const { page, lanyard, smtp, user } = world;
  await field(page, "Password").fill(LOGIN.password);
  await press("Test and save")(world);
  await smtp.mailTo(user.email, /^Chess Club/);

  await page.goto(`${lanyard.url}/admin/settings/joining`);
  await field(page, "After approval").check();
  await press("Save")(world);
  await expect(field(page, "After approval")).toBeChecked();
}

async function addCampus(world) {
  const { page, issuer } = world;
  await follow("OpenID Connect")(world);
  await field(page, "Client ID").fill(CLIENT.client_id);
  await field(page, "Client secret").fill(CLIENT.client_secret);
  await field(page, "Name on the button").fill("Campus");
  await field(page, "Issuer").fill(issuer.url);
  await press("Save")(world);
}

async function testCampus(world) {
  const { page, lanyard, issuer } = world;
  const claims = { email: "mira@uni.example", email_verified: true, given_name: "Mira" };
  await issuer.admit(lanyard, { s1042: claims }, "oidc");
  await press("Test it")(world);
  await page.getByPlaceholder("Enter any login").fill("s1042");
  await page.getByPlaceholder("and password").fill("any");
  await press("Sign-in")(world);
  await press("Continue")(world);
}

test("the settings pages", async ({ page, folder, idleSmtp: smtp, issuer, startLanyard }) => {
  const certificate = await makeCertificate(folder, "trusted");
  await smtp.start({ tls: "starttls", certificate, login: LOGIN });
  const env = { SSL_CERT_FILE: certificate.ca };
  const lanyard = await startLanyard({ toml: "[login]\npasskeys = true", env });

  const rows = [
    ["settings", "Settings", begin],
    ["settings-club", "Club", nameTheClub],
    ["settings-mail", "Mail server", mistypeThePassword],
    ["settings-joining", "Who may join", saveMailAndChooseWhoJoins],
    ["settings-sign-in", "Signing in", "/admin/settings/sign-in"],
    ["settings-providers", "Outside accounts", "/admin/settings/providers"],
    ["settings-provider", "Campus", addCampus],
    ["settings-provider-test", "Campus works", testCampus],
  ];
  await tour(rows, { page, lanyard, smtp, issuer });

  await press("Turn on")({ page });
  await page.context().clearCookies();
  await page.goto(`${lanyard.url}/login`);
  await expect(button(page, "Continue with Campus")).toBeVisible();
});
