// The home page, a site's tile and a user's picture. support/tour.js explains the rows.

import path from "node:path";
import { expect, test } from "./support/fixtures.js";
import { ROOT } from "./support/processes.js";
import { button, field, openAccount, registerClient, submit } from "./support/steps.js";
import { follow, tour } from "./support/tour.js";

const picture = (name) => path.join(ROOT, "examples/demo/pictures", name);
const DRAWING = { name: "me.png", mimeType: "image/png", buffer: Buffer.from("<svg></svg>") };

async function arrive(world) {
  await openAccount(world.page, world.lanyard, world.user);
  await follow("Home")(world);
}

async function uploadDrawing(world) {
  await follow("Your picture")(world);
  await field(world.page, "New picture").setInputFiles(DRAWING);
  await submit(button(world.page, "Upload picture"));
  await expect(world.page.getByText("This is an SVG drawing")).toBeVisible();
}

async function uploadPicture({ page, lanyard }) {
  await field(page, "New picture").setInputFiles(picture("mira.png"));
  await submit(button(page, "Upload picture"));
  await page.reload();
  const avatar = page.locator("img.avatar");
  await expect(avatar).toHaveJSProperty("naturalWidth", 128);

  // A page of another site can show it.
  const url = lanyard.url + (await avatar.getAttribute("src"));
  const elsewhere = await page.context().newPage();
  await elsewhere.setContent(`<img src="${url}" crossorigin>`);
  await expect(elsewhere.locator("img")).toHaveJSProperty("naturalWidth", 128);
  await elsewhere.close();
}

async function nameSite(world) {
  const { page, lanyard } = world;
  const { client_id } = await registerClient(page, { subdomain: "wiki" });
  await page.goto(`${lanyard.url}/client/${client_id}`);
  await follow("Name and icon")(world);
  await field(page, "Site name").fill("Wiki");
  await field(page, "Description").fill("Minutes, guides and who to ask");
  await submit(button(page, "Save"));
}

async function setIcon(world) {
  const { page } = world;
  await follow("Change the icon")(world);
  await field(page, "New icon").setInputFiles(picture("wiki.png"));
  await submit(button(page, "Upload icon"));
  await follow("Change the icon")(world);
  await expect(button(page, "Remove icon")).toBeVisible();
}

async function backToSite(world) {
  await follow("Cancel")(world);
  await follow("Back to the site")(world);
}

async function fillHome(world) {
  const { page } = world;
  const roles = [{ name: "shop_customer", filter: { email: "@club\\.example$" } }];
  await registerClient(page, { subdomain: "shop", roles });
  await registerClient(page, {
    subdomain: "a-rather-long-name-for-the-committees-own-site",
    name: "W".repeat(40),
    description: "It goes on and on. ".repeat(20),
    required_roles: ["admin"],
  });
  await follow("Home")(world);
  await expect(page.getByText("Because of your club.example address.")).toBeVisible();
}

const ROWS = [
  ["home-empty", "Hello, Mira", arrive],
  ["picture-refused", "Your picture", uploadDrawing],
  ["picture", "Your picture", uploadPicture],
  ["site-tile", "Name and icon", nameSite],
  ["site-icon", "Change the icon", setIcon],
  ["site-named", "Wiki", backToSite],
  ["home", "Hello, Mira", fillHome],
];

test("the home page, tiles and pictures", ({ page, lanyard }) => tour(ROWS, { page, lanyard }));
