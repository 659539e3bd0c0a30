import path from "node:path";
import { audit } from "./support/audit.js";
import { expect, test } from "./support/fixtures.js";
import { ROOT, freePort, serve } from "./support/processes.js";
import { button, heading, signIn, submit } from "./support/steps.js";

const DEMO = path.resolve(ROOT, process.env.CARGO_TARGET_DIR ?? "target", "debug/examples/demo");

test("the demo shows the home page, one sign-in and a regex role", async ({ page }) => {
  const port = await freePort();
  let printed = "";
  const onOutput = (text) => (printed += text);
  const demo = await serve(DEMO, [], { env: { DEMO_PORT: port }, ready: /Ctrl-C/, onOutput });
  const tile = (name) => page.getByRole("link", { name });
  try {
    const password = printed.match(/password is: (.*)/)[1];
    const home = printed.match(/Open (\S+)/)[1];
    await page.goto(home);
    await signIn(page, { email: "mira@uni.example", password });
    await expect(tile("Treasury")).toContainText("No access yet");
    await expect(page.getByRole("listitem").filter({ hasText: "Events" })).toContainText("Until");
    await audit(page, "home-demo");

    await tile("Yearbook").click();
    await expect(heading(page)).toHaveText("Yearbook");
    await submit(button(page, "Sign out everywhere"));
    await expect(page.getByText("to continue to Yearbook at")).toBeVisible();
    await audit(page, "login-named-site");
    await signIn(page, { email: "noor@uni.example", password });
    await expect(button(page, "Ask for access")).toBeVisible();

    await page.goto(home);
    await tile("Yearbook").click();
    await expect(button(page, "Ask for access")).toBeVisible();
    await page.goto(home);
    await tile("Noticeboard").click();
    await expect(heading(page)).toHaveText("Noticeboard");
  } finally {
    await demo.stop("SIGTERM");
  }
});
