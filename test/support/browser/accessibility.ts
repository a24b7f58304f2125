import axe from "axe-core";
import type { Page } from "playwright-core";

/** Every finding of axe on the page as it stands, as "rule: element". */
export async function accessibilityFindings(page: Page): Promise<string[]> {
  // A script element would be stopped by the Content-Security-Policy, which the debugger is not subject to.
  if (!(await page.evaluate("'axe' in window"))) await page.evaluate(axe.source);
  const violations = await page.evaluate<axe.Result[]>(
    "axe.run({ resultTypes: ['violations'], preload: false }).then(({ violations }) => violations)",
  );
  return violations.flatMap(({ id, nodes }) =>
    nodes.map(({ html, failureSummary }) => `${id}: ${html}\n${failureSummary}`),
  );
}
