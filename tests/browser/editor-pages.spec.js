// The role editor and invitations, used and audited page by page. support/tour.js explains the rows.

import { expect, test } from "./support/fixtures.js";
import { field, openAccount, submit } from "./support/steps.js";
import { follow, press, tour } from "./support/tour.js";

async function chooseDomain({ page, lanyard, user }) {
  await lanyard.run("user", "grant", user.email, "admin");
  await openAccount(page, lanyard, user);
  await page.goto(`${lanyard.url}/admin/new-role`);
  await field(page, "Role name").fill("member");
  await field(page, "Who holds it").selectOption("Email domain is");
  await expect(field(page, "Pattern")).toBeHidden();
  await field(page, "Domain").fill("uni.example");
  // Enter must save, which this name does not allow.
  await submit(field(page, "Domain"), { press: (input) => input.press("Enter") });
  await expect(page.getByText("“member_2” is free")).toBeVisible();
}

async function saveLoosePattern(world) {
  const { page } = world;
  await field(page, "Role name").fill("students");
  await field(page, "Who holds it").selectOption("Advanced: a regex");
  await field(page, "Pattern").fill("uni.example");
  await press("Add a condition")(world);
  await field(page, "And also").selectOption("Attribute is one of");
  await field(page, "Attribute").last().selectOption("entry_num");
  await field(page, "Value").last().fill("2023CS1, 2023CS2");
  await press("Save role")(world);
  await expect(page.getByText("stranger@uni.example.other.test")).toBeVisible();
}

async function invite(world) {
  const { page, lanyard } = world;
  await page.goto(`${lanyard.url}/admin/invite`);
  await field(page, "Email address").fill("noor@uni.example");
  await field(page, "First name (optional)").fill("Noor");
  await field(page, "Message (optional)").fill("Great to meet you at the fair.");
  await press("Send invitation")(world);
}

async function openInvitation({ page, smtp }) {
  const mail = await smtp.mailTo("noor@uni.example", /invited by Mira Sen/);
  await page.context().clearCookies();
  await page.goto(mail.link);
}

async function acceptAndComeBack(world) {
  const { page } = world;
  const link = page.url();
  await press("Accept and sign in")(world);
  await expect(page.getByText("Next time, sign in with your email address")).toBeVisible();
  await page.context().clearCookies();
  await page.goto(link);
}

const ROWS = [
  ["editor-domain", "New club role", chooseDomain],
  ["editor-loose", "students", saveLoosePattern],
  ["editor-list", "Roles", follow("Roles")],
  ["invitation-sent", "Noor", invite],
  ["invitation-all", /^Invite everyone/, "/admin/invite/all"],
  ["invitation", "Welcome, Noor", openInvitation],
  ["invitation-used", "This invitation no longer works", acceptAndComeBack],
];

test("role editor and invitation pages", ({ page, lanyard, smtp }) =>
  tour(ROWS, { page, lanyard, smtp }));
