// Checks an open page at both widths and in both colour schemes, without loading it again.

import path from "node:path";
import { expect } from "@playwright/test";
import axe from "axe-core";

// 320 is the width that WCAG asks pages to reflow to.
const SCREENS = { desktop: { width: 1280, height: 800 }, phone: { width: 320, height: 640 } };

async function inspect() {
  // A colour that is still fading would be measured half-way.
  for (const animation of document.getAnimations()) animation.finish();
  const { violations } = await window.axe.run({ resultTypes: ["violations"], preload: false });
  const { scrollWidth, clientWidth } = document.documentElement;
  return {
    overflow: scrollWidth - clientWidth,
    violations: violations.flatMap(({ id, nodes }) =>
      nodes.map((node) => `${id} at ${node.target}: ${node.failureSummary}`),
    ),
  };
}

const QUICK = { desktop: ["light"], phone: ["dark"] };

/** With SCREENSHOTS set to a folder, checks all four pairings, and saves each there. */
export async function audit(page, name) {
  // Evaluated, since the pages' policy would refuse a script tag.
  await page.evaluate(axe.source);
  for (const [screen, size] of Object.entries(SCREENS)) {
    await page.setViewportSize(size);
    for (const colorScheme of process.env.SCREENSHOTS ? ["light", "dark"] : QUICK[screen]) {
      await page.emulateMedia({ colorScheme });
      const look = `${name}-${screen}-${colorScheme}`;
      expect.soft(await page.evaluate(inspect), look).toEqual({ overflow: 0, violations: [] });
      const folder = process.env.SCREENSHOTS;
      if (folder) await page.screenshot({ path: path.join(folder, `${look}.png`), fullPage: true });
    }
  }
}
