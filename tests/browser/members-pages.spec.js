// An admin works through the members table. support/tour.js explains the rows.

import { expect, test } from "./support/fixtures.js";
import { field, openAccount } from "./support/steps.js";
import { follow, press, tour } from "./support/tour.js";

const inDays = (days) => new Date(Date.now() + days * 86_400_000).toISOString().slice(0, 10);

async function tickTwo({ page, lanyard, user }) {
  await lanyard.run("role", "save", "events");
  await lanyard.run("role", "describe", "events", "--title", "Events committee");
  await lanyard.run("user", "grant", user.email, "admin");
  await lanyard.addUser("noor@club.example", { firstname: "Noor", lastname: "Haddad" });
  await lanyard.run("user", "grant", "noor@club.example", "member", "--until", inDays(9));
  await lanyard.run("user", "grant", "noor@club.example", "events");
  const names = ["--firstname", "Zoé", "--lastname", "Müller-Lüdenscheidt"];
  await lanyard.run("user", "invite", "zoe.mueller-luedenscheidt@students.uni.example", ...names);
  await openAccount(page, lanyard, user);
  // The server learns of the new role within a second.
  await expect(async () => {
    await page.goto(`${lanyard.url}/admin/users?give=events`);
    await expect(page.getByText("Tick the people")).toContainText("Events", { timeout: 200 });
  }).toPass();

  const all = page.getByRole("checkbox", { name: "Select all matches" });
  await all.check();
  await expect(page.getByText("3 selected")).toBeVisible();
  await page.getByRole("row", { name: user.email }).getByRole("checkbox").uncheck();
  await expect(all).not.toBeChecked();
  await expect(page.getByText("2 selected")).toBeVisible();
}

async function chooseDay(world) {
  await expect(field(world.page, "Role")).toHaveValue("events");
  await field(world.page, "Last day (optional)").fill("2099-06-30");
  await press("Continue")(world);
}

async function exportHolders(world) {
  await follow("See who holds the role")(world);
  await world.page.getByRole("checkbox", { name: "Select all matches (2)" }).check();
  await press("Export")(world);
}

async function paste(world) {
  const { page, lanyard, user } = world;
  await page.goto(`${lanyard.url}/admin/roles/events`);
  const toLine = `"Sen, Mira" <${user.email}>, Bo Lee <bo@uni.example>`;
  await field(page, "Usernames or addresses").fill(toLine);
  await press("Add people")(world);
  await expect(field(page, "Usernames or addresses")).toHaveValue("bo@uni.example");
}

const MEMBERS = [
  ["members", "Users", tickTwo],
  ["members-role", "Grant a role", press("Grant a role")],
  ["members-confirm", "Check and confirm", chooseDay],
  ["members-done", "Done", press("Grant the role")],
  ["members-export", "Export", exportHolders],
  ["members-add-people", "Events committee", paste],
];

test("members pages", ({ page, lanyard }) => tour(MEMBERS, { page, lanyard }));
