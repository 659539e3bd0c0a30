// The pages on which something that went wrong is put right. support/tour.js explains the rows.

import { expect, test } from "./support/fixtures.js";
import {
  askForCode,
  askToAdd,
  button,
  enterCode,
  field,
  heading,
  openAccount,
  registerClient,
  submit,
  viaGitHub,
} from "./support/steps.js";
import { follow, press, tour } from "./support/tour.js";

const THIEF = "thief@elsewhere.example";
const NOOR = "noor@club.example";

async function stealAndOpenTheNotice({ page, lanyard, smtp }) {
  await lanyard.run("user", "grant", "mira", "admin");
  await openAccount(page, lanyard, await lanyard.addUser(NOOR, { firstname: "Noor" }));
  await follow("Ways to sign in")({ page });
  await enterCode(page, (await askToAdd(page, smtp, THIEF)).code);
  await submit(button(page, `Make primary ${THIEF}`));
  await submit(button(page, `Remove ${NOOR}`));
  await page.context().clearCookies();
  await page.goto((await smtp.mailTo(NOOR, /address was removed/)).link);
}

async function openAsAdmin({ page, lanyard, user }) {
  await openAccount(page, lanyard, user);
  await follow("Admin")({ page });
  await page.getByRole("link", { name: "Open warning 1" }).click();
}

async function giveBack({ page, lanyard, smtp }) {
  await field(page, "Another address").fill(NOOR);
  await submit(button(page, "Add address"));
  await submit(button(page, `Remove ${THIEF}`));
  await submit(button(page, "Enable"));
  await page.context().clearCookies();
  await page.goto(`${lanyard.url}/login`);
  await enterCode(page, (await askForCode(page, smtp, NOOR)).code);
}

const THEFT = [
  ["freeze", "Freeze your account?", stealAndOpenTheNotice],
  ["frozen", "The account is frozen", press("Freeze the account")],
  ["admin-frozen-user", "Noor Sen", openAsAdmin],
  ["given-back", "Hello, Noor", giveBack],
];

test("a stolen account is frozen and given back", ({ page, lanyard, smtp }) =>
  tour(THEFT, { page, lanyard, smtp }));

async function leaveThingsBehind({ page, lanyard, user }) {
  await lanyard.restart("[roles.committee]");
  await lanyard.run("user", "grant", user.email, "admin");
  await lanyard.run("user", "grant", user.email, "committee");
  await lanyard.addUser(NOOR, { roles: ["admin"], attributes: { phone: "0170 1234567" } });
  await openAccount(page, lanyard, user);
  const roles = [{ name: "final_year", filter: { entry_num: "^2022" } }];
  await registerClient(page, { subdomain: "yearbook", description: "The class yearbook", roles });
  await lanyard.restart("[roles.board]");
  await page.goto(`${lanyard.url}/admin/attributes`);
  await submit(button(page, "Make private entry_num"));
}

async function handOverThenResign({ page, lanyard }) {
  await page.goto(`${lanyard.url}/admin/roles`);
  await page.getByLabel("Hand its grants and rules to").selectOption("board");
  await submit(button(page, "Hand over committee"));
  await page.goto(`${lanyard.url}/admin/users/mira`);
  await submit(button(page, "Revoke admin"));
}

async function confirm({ page }) {
  await submit(button(page, "Yes, go ahead"));
  await expect(page.getByRole("status")).toContainText("no longer an administrator");
  await expect(page.getByText("board", { exact: true })).toBeVisible();
}

async function openSite(world) {
  await follow("Sites")(world);
  await world.page.getByRole("link", { name: /yearbook/ }).click();
}

const ROLES = [
  ["admin-attributes", "Attributes", leaveThingsBehind],
  ["admin-warnings", "Overview", follow("Overview")],
  ["admin-gone-role", "Roles", follow("Roles")],
  ["confirm", "Give up your admin role?", handOverThenResign],
  ["resigned", "Mira Sen", confirm],
  ["site-warnings", "yearbook.club.localhost", openSite],
  ["site-groups", "Protect your site", follow("Limit it to its own")],
];

test("an admin deals with the warnings and resigns", ({ page, lanyard }) =>
  tour(ROLES, { page, lanyard }));

test("a provider's word that has lapsed is renewed there", async ({
  page,
  startLanyard,
  github,
}) => {
  const giving = (time) => `${github.toml}\nroles = ["student"]\nattributes_last = "${time}"`;
  const lanyard = await startLanyard({ toml: giving("1s") });
  const lapse = async () => {
    await page.goto(`${lanyard.url}/login`);
    await viaGitHub(page);
    await expect(async () => {
      await page.goto(`${lanyard.url}/account`);
      await expect(page.getByRole("link", { name: "Renew them" })).toBeVisible({ timeout: 100 });
    }).toPass();
    await follow("Renew them")({ page });
  };
  await tour([["renew", "Renew your roles", lapse]], { page, lanyard });

  await lanyard.restart(giving("30d"));
  await viaGitHub(page);
  await expect(heading(page)).not.toHaveText("Renew your roles");
  await expect(page.getByText("student", { exact: true })).toBeVisible();
});
