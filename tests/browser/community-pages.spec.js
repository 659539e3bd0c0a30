// The pages for Discord, the mini program and signed links. support/tour.js explains the rows.

import dotenv from "dotenv";
import { makeCertificate } from "./support/certificates.js";
import { Community } from "./support/community.js";
import { expect, test as base } from "./support/fixtures.js";
import { BOT_HOST, Receiver } from "./support/receiver.js";
import { openAccount, postJson, registerClient } from "./support/steps.js";
import { follow, press, tour } from "./support/tour.js";

const test = base.extend({
  community: async ({}, use) => {
    const community = await Community.start();
    await use(community);
    community.stop();
  },

  receiver: async ({}, use) => {
    const receiver = new Receiver();
    await use(receiver);
    await receiver.stop();
  },
});

const steps =
  (...all) =>
  async (world) => {
    for (const step of all) await step(world);
  };
const says = (text) => (world) => expect(world.page.getByRole("main")).toContainText(text);
const open = (path) => (world) => world.page.goto(world.lanyard.url + path);
const enter = ({ page, lanyard, user }) => openAccount(page, lanyard, user);
const [first, second] = [press("1. Sign in with Discord"), press("2. Sign in with CTU")];

async function waitForBot(world) {
  const release = world.community.holdBot();
  // The page reloads itself, which would cut the audit short. A 204 leaves it as it is.
  await world.page.route("**/discord", (route) => route.fulfill({ status: 204 }));
  world.shared.resume = async () => {
    await world.page.unroute("**/discord");
    await world.page.reload();
    release();
  };
  await second(world);
}

async function joinServer(world) {
  world.community.members.set("101", []);
  world.community.botMayManage = false;
  await press("Check again")(world);
}

async function mendBot(world) {
  world.community.botMayManage = true;
  await open("/admin/discord")(world);
  await press("Try again now")(world);
  await open("/discord")(world);
}

async function comeBackAsAnother({ page, community }) {
  await page.context().clearCookies();
  community.discordUser = { id: "102", username: "the_longest_name_discord_allows_" };
}

const makeAdmin = ({ lanyard, user }) => lanyard.run("user", "grant", user.email, "admin");
const approve = ({ page }) => page.getByRole("button", { name: "Approve" }).click();

const [START, VERIFIED] = ["Get your roles on Discord", "Your accounts are linked"];
const DISCORD = [
  ["discord-start", START, steps(enter, open("/discord"))],
  ["discord-halfway", START, steps(first, says("mira.sen"))],
  ["discord-waiting", VERIFIED, steps(waitForBot, says("on their way"))],
  ["discord-join", VERIFIED, steps(({ shared }) => shared.resume(), says("Join the server first"))],
  ["discord-failed", VERIFIED, steps(joinServer, says("did not let us"))],
  [
    "admin-discord-refused",
    "Discord",
    steps(makeAdmin, open("/admin/discord"), says("Manage Roles")),
  ],
  ["admin-overview-discord", "Overview", steps(open("/admin"), says("Manage Roles"))],
  ["discord-synced", VERIFIED, steps(mendBot, says("up to date: ctu_user, member"))],
  [
    "discord-duplicate",
    START,
    steps(comeBackAsAnother, open("/discord"), first, second, says("Ask an administrator")),
  ],
  [
    "admin-discord",
    "Discord",
    steps(enter, open("/admin"), follow("Discord"), says("the_longest_name")),
  ],
  ["admin-discord-approved", "Discord", steps(approve, says("/discord/resume/"))],
];

test("Discord pages", async ({ page, startLanyard, community }) => {
  // The bot's call is held for as long as an audit takes.
  const lanyard = await startLanyard({ toml: `outbound.timeout = "60s"\n${community.toml}` });
  await tour(DISCORD, { page, lanyard, community, shared: {} });
});

async function openMailedLink({ page, lanyard, smtp }) {
  const email = "li@club.example";
  await page.goto(`${lanyard.url}/login`);
  const { json: key } = await postJson(page, "/register/wechat", { code: "code" });
  const { status, json } = await postJson(page, "/register/uclapi", { ...key, email });
  expect(status, JSON.stringify(json)).toBe(200);
  await page.goto((await smtp.mailTo(email, /Link your UCL/)).link);
  await says(json.username)({ page });
}

const STEP_UP = [
  ["step-up", "Link your UCL account?", openMailedLink],
  ["step-up-done", "Your UCL account is linked", press("Continue to UCL")],
  ["step-up-again", "Ask for a new link", "/authorise/uclapi"],
];

test("mini program pages", async ({ page, startLanyard, community, smtp }) => {
  const lanyard = await startLanyard({ toml: community.toml, env: smtp.env });
  await tour(STEP_UP, { page, lanyard, smtp });
});

async function openSignedLink({ page, receiver, certificate }) {
  const { env } = await registerClient(page, { subdomain: "bot", description: "A bot" });
  await receiver.start(dotenv.parse(env), certificate);
  await page.goto(await receiver.linkFor("the_longest_name_discord_allows_"));
}

const link = press("Link my account");
const SIGNED_LINK = [
  ["link-consent", "Link your account?", steps(enter, openSignedLink)],
  ["link-done", "Your account is linked", link],
  ["link-refused", "The link was not confirmed", steps(({ page }) => page.goBack(), link)],
];

test("signed link pages", async ({ page, startLanyard, folder, receiver }) => {
  const certificate = await makeCertificate(folder, "bot", [BOT_HOST]);
  const toml = `outbound.allow_private = ["127.0.0.1/32"]`;
  const lanyard = await startLanyard({ toml, env: { SSL_CERT_FILE: certificate.ca } });
  await tour(SIGNED_LINK, { page, lanyard, receiver, certificate });
});
