// The checklist and the backups, from a new installation. support/tour.js explains the rows.

import { expect, test } from "./support/fixtures.js";
import { createAccount } from "./support/steps.js";
import { press, tour } from "./support/tour.js";

test.use({ toml: '[backup]\nfolder = "backups"' });

async function becomeFirstAdmin({ page, lanyard }) {
  await page.goto(await lanyard.setupLink());
  await createAccount(page, { email: "ada@club.example", firstname: "Ada" });
}

async function backUp(world) {
  await world.page.getByRole("link", { name: "See the backups" }).click();
  await press("Back up now")(world);
  // The page reloads by itself once the file is there.
  await expect(world.page.getByText("Extra", { exact: true })).toBeVisible({ timeout: 15_000 });
}

const UPKEEP = [
  ["admin-checklist", "Checklist", becomeFirstAdmin],
  ["admin-backups", "Backups", backUp],
];

test("upkeep pages", ({ page, lanyard }) => tour(UPKEEP, { page, lanyard }));
