// An admin hands her role over, with her site and her key. support/tour.js explains the rows.

import { expect, test } from "./support/fixtures.js";
import { field, openAccount, registerClient } from "./support/steps.js";
import { press, tour } from "./support/tour.js";

const NOOR = "noor@club.example";

const inDays = (days) => new Date(Date.now() + days * 86_400_000).toISOString().slice(0, 10);

async function setUp(world) {
  const { page, lanyard, user } = world;
  await lanyard.run("user", "grant", user.email, "admin");
  await openAccount(page, lanyard, await lanyard.addUser(NOOR, { firstname: "Noor" }));
  await page.context().clearCookies();
  await openAccount(page, lanyard, user);
  await registerClient(page, { subdomain: "wiki" });
  await page.goto(`${lanyard.url}/admin/keys`);
  await field(page, "What it is for").fill("Member sync");
  await page.getByRole("checkbox").first().check();
  await press("Make key")(world);
  await page.goto(`${lanyard.url}/committees/admin/handover`);
}

async function choose(world) {
  await field(world.page, "Next holders").fill(NOOR);
  await field(world.page, "First day").fill(inDays(20));
  await press("Preview")(world);
}

async function passOn(world) {
  const { page, smtp } = world;
  await page.getByLabel("The site wiki").selectOption({ index: 1 });
  await page.getByLabel("The API key").selectOption({ index: 1 });
  await press("Hand over")(world);
  await expect(page.getByText("It passes to Noor")).toHaveCount(2);
  await smtp.mailTo(NOOR, /passed on to you/);
}

const HANDOVER = [
  ["handover", "Hand over admin", setUp],
  ["handover-preview", "Check the handover", choose],
  ["handover-planned", "The handover is planned", passOn],
];

test("handover pages", async ({ page, lanyard, smtp }) => {
  await tour(HANDOVER, { page, lanyard, smtp });
  await press("Call off the handover")({ page });
  await expect(page.getByRole("status")).toHaveText("The handover is called off.");
});
