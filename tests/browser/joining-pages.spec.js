// Join links, approval and the club rules, page by page. support/tour.js explains the rows.

import path from "node:path";
import { Authenticator, addPasskey } from "./support/authenticator.js";
import { expect, test } from "./support/fixtures.js";
import {
  askForCode,
  button,
  enterCode,
  field,
  openAccount,
  submit,
  tokenUser,
} from "./support/steps.js";
import { follow, press, tour } from "./support/tour.js";

const NOOR = "noor@uni.example";
const RULES =
  "1. Be kind to each other.\n2. Put the tools back where you found them.\n\n" +
  "The committee may ask anyone who breaks these rules to leave.";

test.use({ toml: '[brand]\nname = "Robotics Club"\n[login]\nregistration = "approval"\n' });

async function openLinkForm({ page, lanyard, user }) {
  await lanyard.run("user", "grant", user.email, "admin");
  await openAccount(page, lanyard, user);
  await page.goto(`${lanyard.url}/admin/join-links/new`);
}

async function makeLink({ page, seen }) {
  await field(page, "Name").fill("Freshers' fair");
  await field(page, "Most uses (optional)").fill("1");
  await field(page, "member").check();
  await field(page, "Roles' last day (optional)").fill("2099-06-30");
  await submit(button(page, "Make link"));
  seen.link = await page.getByRole("region", { name: "Join link" }).textContent();
}

async function openPoster(world) {
  await follow("Open the page to print")(world);
  await world.page.waitForURL(/print$/);
  const folder = process.env.SCREENSHOTS;
  const pdf = await world.page.pdf({
    format: "A4",
    path: folder && path.join(folder, "poster.pdf"),
  });
  expect(pdf.toString("latin1").match(/\/Type \/Page\b/g), "sheets of paper").toHaveLength(1);
}

async function publishRules({ page, lanyard }) {
  await page.goto(`${lanyard.url}/admin/rules`);
  await field(page, "The rules").fill(RULES);
  await submit(button(page, "Publish"));
}

async function askToJoin({ page, lanyard, smtp, seen }) {
  seen.adminCookies = await page.context().cookies();
  await page.context().clearCookies();
  await page.goto(`${lanyard.url}/login`);
  await enterCode(page, (await askForCode(page, smtp, NOOR)).code);
}

async function seeNewcomers({ page, lanyard, seen }) {
  await page.context().addCookies(seen.adminCookies);
  await page.goto(`${lanyard.url}/admin/newcomers`);
  await expect(page.getByText(NOOR).first()).toBeVisible();
}

async function scan({ page, seen }) {
  await page.context().clearCookies();
  await page.goto(seen.link);
}

async function proveAddress({ page, smtp }) {
  await enterCode(page, (await askForCode(page, smtp, NOOR)).code);
}

async function acceptAndScanAgain(world) {
  await press("Accept and continue")(world);
  expect((await tokenUser(world.page)).roles).toContain("member");
  await scan(world);
}

const JOINING = [
  ["join-link-new", "New join link", openLinkForm],
  ["join-link-made", "Freshers' fair", makeLink],
  ["join-link-poster", "Join Robotics Club", openPoster],
  ["join-link-signed-in", "Join Robotics Club", ({ page, seen }) => page.goto(seen.link)],
  ["join-links", "Join links", "/admin/join-links"],
  ["rules-console", "Club rules", publishRules],
  ["waiting", "Waiting for approval", askToJoin],
  ["newcomers", "Newcomers", seeNewcomers],
  ["join-link-visitor", "Join Robotics Club", scan],
  ["rules-accept", "Club rules", proveAddress],
  ["join-link-dead", "This join link does not work", acceptAndScanAgain],
  ["rules", "Club rules", "/rules"],
];

test("joining pages", ({ page, lanyard, smtp }) =>
  tour(JOINING, { page, lanyard, smtp, seen: {} }));

test("a passkey carries a join link", async ({ page, lanyard }) => {
  const user = await lanyard.addUser("mira@club.example");
  await Authenticator.attach(page);
  await openAccount(page, lanyard, user);
  await page.goto(`${lanyard.url}/account/second-step`);
  await addPasskey(page);
  await page.context().clearCookies();

  await page.goto((await lanyard.run("join-link", "create", "--role", "member")).trim());
  await submit(button(page, "Use a passkey"));
  expect((await tokenUser(page)).roles).toContain("member");
});
