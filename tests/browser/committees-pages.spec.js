// An admin sets up a committee, and its manager runs it. support/tour.js explains the rows.

import { expect, test } from "./support/fixtures.js";
import { field, openAccount } from "./support/steps.js";
import { follow, press, tour } from "./support/tour.js";

const TITLE = "Events committee";

const inDays = (days) => new Date(Date.now() + days * 86_400_000).toISOString().slice(0, 10);

async function setUp(world) {
  const { page, lanyard, user } = world;
  await lanyard.run("role", "save", "events");
  await lanyard.run("role", "manager", "add", "events", "--holders-of", "events");
  await lanyard.run("user", "grant", user.email, "admin");
  await lanyard.addUser("noor@club.example", { firstname: "Noor", lastname: "Haddad" });
  await lanyard.addUser("zoe@club.example", { firstname: "Zoé", lastname: "Müller" });
  await lanyard.run("user", "grant", "zoe@club.example", "events", "--from", inDays(30));
  await openAccount(page, lanyard, user);
  // The server learns of the new role within a second.
  await expect(async () => {
    expect((await page.goto(`${lanyard.url}/admin/roles/events`)).ok()).toBe(true);
  }).toPass();

  await field(page, "Title").fill(TITLE);
  await field(page, "Description").fill("Runs the socials and the summer ball");
  await press("Save title")(world);
  await field(page, "Manager's username or address").fill(user.email);
  await press("Add manager")(world);
}

async function addAndRenew(world) {
  const { page, user } = world;
  await follow(TITLE)(world);
  await field(page, "Usernames or addresses").fill(`noor@club.example\n${user.email}`);
  await field(page, "Last day (optional)").fill(inDays(60));
  await press("Add")(world);

  await page.getByRole("checkbox", { name: "Noor Haddad" }).check();
  await page.getByRole("checkbox", { name: "Zoé Müller" }).check();
  await field(page, "New last day for those you tick").fill("2099-06-30");
  await press("Renew")(world);
  await expect(page.getByText("30 Jun 2099")).toHaveCount(2);
  await expectNoSecondTap(page.getByRole("button", { name: "Remove noor" }));
}

/** Puts the page back to the moment at which it appeared, where a double tap's second half lands. */
async function expectNoSecondTap(remove) {
  const takesTaps = await remove.evaluate((button) => {
    button.style.animation = "none";
    button.getAnimations();
    button.style.animation = "";
    return button.ownerDocument.defaultView.getComputedStyle(button).pointerEvents !== "none";
  });
  expect(takesTaps).toBe(false);
}

const COMMITTEES = [
  ["committee-setup", TITLE, setUp],
  ["committees", "Committees", "/committees"],
  ["committee", TITLE, addAndRenew],
];

test("committee pages", ({ page, lanyard }) => tour(COMMITTEES, { page, lanyard }));
