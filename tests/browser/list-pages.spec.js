// A secretary keeps a role in step with a spreadsheet. support/tour.js explains the rows.

import path from "node:path";

import { expect, test } from "./support/fixtures.js";
import { field, openAccount } from "./support/steps.js";
import { follow, press, tour } from "./support/tour.js";

const WORKBOOK = path.join(import.meta.dirname, "../fixtures/workbooks/members.xlsx");

async function openAsManager(world) {
  const { page, lanyard, user } = world;
  await lanyard.run("role", "save", "rowers");
  await lanyard.run("role", "manager", "add", "rowers", user.email);
  await openAccount(page, lanyard, user);
  // The server learns of the new role within a second.
  await expect(async () => {
    expect((await page.goto(`${lanyard.url}/committees/rowers`)).ok()).toBe(true);
  }).toPass();
  await follow("Use a list")(world);
}

async function sendWorkbook(world) {
  await field(world.page, "Member list").setInputFiles(WORKBOOK);
  await press("Preview")(world);
}

async function importSheetAndPaste(world) {
  const { page } = world;
  await field(page, "Sheet").selectOption("2026");
  await press("Update the preview")(world);
  await expect(page.getByText("Until 1 Feb 2099")).toBeVisible();
  await press("Import")(world);

  await follow("See the holders")(world);
  await follow("Use a list")(world);
  const toLine = '"Müller, Zoé" <zoe@example.org>, Ida Lind <ida@example.org>, nobody';
  await field(page, "Or paste addresses").fill(toLine);
  await field(page, "This list replaces the earlier ones").check();
  await press("Preview")(world);
  await page.reload();
}

async function confirm(world) {
  await world.page.getByLabel("although some rows cannot be read").check();
  await press("Import")(world);
}

const LISTS = [
  ["list-upload", "A list for rowers", openAsManager],
  ["list-question", "Preview", sendWorkbook],
  ["list-preview", "Preview", importSheetAndPaste],
  ["list-done", "The import is done", confirm],
  ["list-undo", "Undo the last list", follow("Undo the last list")],
  ["list-undone", "The list is undone", press("Undo it")],
];

test("list pages", ({ page, lanyard }) => tour(LISTS, { page, lanyard }));
