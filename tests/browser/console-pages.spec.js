// The admin console, used and audited page by page. support/tour.js explains the rows.

import { expect, test } from "./support/fixtures.js";
import { button, field, openAccount, registerClient, submit } from "./support/steps.js";
import { follow, press, tour } from "./support/tour.js";

const LIST =
  "Members 2026\nE-mail;First Name;Last Name;Entry Num\nzoe@uni.example;Zoé;Müller;2023CS1\nnobody;;;\n";

const fill = (values, action) => async (world) => {
  for (const [label, value] of Object.entries(values)) await field(world.page, label).fill(value);
  await press(action)(world);
};

async function enter({ page, lanyard, user }) {
  await lanyard.run("user", "grant", user.email, "admin");
  const wrong = { form: { email: user.email, password: "not this" } };
  await page.request.post(`${lanyard.directUrl}/login`, wrong);
  await openAccount(page, lanyard, user);
  const roles = [{ name: "final_year", filter: { entry_num: "^2022" } }];
  await registerClient(page, { subdomain: "yearbook", description: "The class yearbook", roles });
  await page.getByRole("link", { name: "Admin", exact: true }).click();
}

async function upload({ page }) {
  const file = { name: "members.csv", mimeType: "text/csv", buffer: Buffer.from(LIST, "latin1") };
  await field(page, "Member list").setInputFiles(file);
  await submit(button(page, "Preview"));
}

async function findZoe(world) {
  await follow("See the users")(world);
  await fill({ "Name, address or attribute": "muller" }, "Search")(world);
  await follow("Zoé Müller")(world);
  await fill({ Role: "member", "Until (optional)": "2099-06-30" }, "Grant role")(world);
  await expect(world.page.getByText("Granted until 30 Jun 2099")).toBeVisible();
}

async function saveRole(world) {
  await field(world.page, "Who holds it").selectOption("Attribute starts with");
  await field(world.page, "Attribute").selectOption("entry_num");
  await fill({ "Role name": "seniors", Value: "2023" }, "Save role")(world);
}

async function makeKey(world) {
  await follow("API keys")(world);
  await field(world.page, "Search, read and export users").check();
  await fill({ "What it is for": "Newsletter" }, "Make key")(world);
}

const CONSOLE = [
  ["admin-overview", "Overview", enter],
  ["admin-invite", "Invite someone", "/admin/invite"],
  ["admin-import", "Import a list", "/admin/import"],
  ["admin-preview", "Preview", upload],
  ["admin-imported", "The import is done", press("Import")],
  ["admin-user", "Zoé Müller", findZoe],
  ["admin-users", "Users", follow("Users")],
  ["admin-new-role", "New club role", "/admin/new-role"],
  ["admin-role", "seniors", saveRole],
  ["admin-roles", "Roles", follow("Roles")],
  ["admin-clients", "All sites", follow("All sites")],
  ["admin-audit", "Audit log", follow("Audit log")],
  ["admin-keys", "API keys", makeKey],
  ["activity", "Recent activity", "/account/activity"],
];

test("console pages", ({ page, lanyard }) => tour(CONSOLE, { page, lanyard }));
