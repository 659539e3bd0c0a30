// Checks an open page at both widths and in both colour schemes, without loading it again: that it
// is accessible, fits the screen, has its navigation in one row, and shows no code, id or JSON.

import { readFileSync } from "node:fs";
import path from "node:path";
import { expect } from "@playwright/test";
import axe from "axe-core";

// 320 is the width that WCAG asks pages to reflow to.
const SCREENS = { desktop: { width: 1280, height: 800 }, phone: { width: 320, height: 640 } };

const ACTIONS = path.join(import.meta.dirname, "../../../src/model/base/audit_action.rs");
const EVENT_CODES = readFileSync(ACTIONS, "utf8").match(/(?<==> ")\w+\.\w+/g) ?? [];

/** What only a program should have to read. */
const JARGON = {
  "event code": new RegExp(`\\b(${EVENT_CODES.join("|").replaceAll(".", "\\.")})(?![\\w.])`),
  "hex id": /\b[0-9a-f]{16,}\b/,
  JSON: /[{[]\s*"[^"]*"\s*[:,\]]/,
  "API scope": /\b[a-z]+:(read|write)\b/,
  "old word": /\buniversal\b/i,
};

/** Returns the page's text, but for what is there to be copied and has a label that says what it is. */
function textForPeople() {
  const copy = document.body.cloneNode(true);
  for (const value of copy.querySelectorAll("pre[aria-label], .values dt + dd")) value.remove();
  const texts = [document.title];
  const walker = document.createTreeWalker(copy, window.NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) texts.push(walker.currentNode.textContent);
  for (const input of copy.querySelectorAll("input:not([type]), input[type=text], [type=search]")) {
    if (!input.hidden) texts.push(input.value, input.placeholder);
  }
  return texts.join("\n");
}

/** Lists the jargon on an open page. */
export async function jargonOn(page) {
  const text = await page.evaluate(textForPeople);
  return Object.entries(JARGON)
    .filter(([, pattern]) => pattern.test(text))
    .map(([kind, pattern]) => `${kind}: ${text.match(pattern)[0]}`);
}

/** Lists what is wrong with the navigation and the console's tabs. */
function navigationFaults() {
  const faults = [];
  for (const nav of document.querySelectorAll("nav[aria-label=Main], nav.tabs")) {
    const row = nav.getBoundingClientRect();
    const links = [...nav.querySelectorAll("a")];
    const tops = new Set(links.map((link) => Math.round(link.getBoundingClientRect().top)));
    if (tops.size > 1) faults.push(`${nav.ariaLabel} takes ${tops.size} rows`);
    // Only tabs may scroll out of sight, and never the current one.
    for (const link of links.filter((one) => !nav.matches(".tabs") || one.ariaCurrent)) {
      const { left, right } = link.getBoundingClientRect();
      if (left < row.left - 1 || right > row.right + 1) faults.push(`${link.text} is cut off`);
    }
  }
  return faults;
}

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
  expect.soft(await jargonOn(page), name).toEqual([]);
  for (const [screen, size] of Object.entries(SCREENS)) {
    await page.setViewportSize(size);
    const navigation = expect.configure({ soft: true, timeout: 5000 });
    await navigation.poll(() => page.evaluate(navigationFaults), name).toEqual([]);
    for (const colorScheme of process.env.SCREENSHOTS ? ["light", "dark"] : QUICK[screen]) {
      await page.emulateMedia({ colorScheme });
      const look = `${name}-${screen}-${colorScheme}`;
      expect.soft(await page.evaluate(inspect), look).toEqual({ overflow: 0, violations: [] });
      const folder = process.env.SCREENSHOTS;
      if (folder) await page.screenshot({ path: path.join(folder, `${look}.png`), fullPage: true });
    }
  }
}
