import path from "node:path";
import { expect, test } from "./support/fixtures.js";
import { ROOT, freePort, serve } from "./support/processes.js";
import { button, heading, signIn, submit } from "./support/steps.js";

const DEMO = path.resolve(ROOT, process.env.CARGO_TARGET_DIR ?? "target", "debug/examples/demo");

test("the demo shows one sign-in and a regex role", async ({ page }) => {
  const port = await freePort();
  let printed = "";
  const onOutput = (text) => (printed += text);
  const demo = await serve(DEMO, [], { env: { DEMO_PORT: port }, ready: /Ctrl-C/, onOutput });
  try {
    const password = printed.match(/password is: (.*)/)[1];
    await page.goto(printed.match(/Open (\S+)/)[1]);
    await signIn(page, { email: "mira@example.org", password });
    await page.getByRole("link", { name: "The yearbook" }).click();
    await expect(heading(page)).toHaveText("Yearbook");
    await submit(button(page, "Sign out everywhere"));
    await signIn(page, { email: "noor@example.org", password });
    await expect(page.getByText("You lack the role")).toBeVisible();
    await page.goto(`http://localhost:${port + 1}`);
    await expect(heading(page)).toHaveText("Noticeboard");
  } finally {
    await demo.stop("SIGTERM");
  }
});
