import { join } from "node:path";
import { expect } from "vitest";
import type { WebClient } from "./web-client.ts";

const SIZES = { desktop: { width: 1280, height: 800 }, phone: { width: 360, height: 740 } };
/** A folder to put a picture of every screen in, for someone who is changing the design. */
const PICTURES = process.env.MOIM_SCREENSHOTS;

/** Each theme, width and language meets each of the others. */
export const APPEARANCES = [
  {
    language: "en",
    looks: [
      ["light", "desktop"],
      ["dark", "phone"],
    ],
  },
  {
    language: "ko",
    looks: [
      ["dark", "desktop"],
      ["light", "phone"],
    ],
  },
] as const;

/** A function that checks the tab's screen, in each look, for axe findings and for being wider than the window. */
export function inspector(tab: WebClient, { language, looks }: (typeof APPEARANCES)[number]) {
  const { page } = tab;
  return async (screen: string, onPhone?: () => Promise<void>) => {
    for (const [colorScheme, size] of looks) {
      await page.emulateMedia({ colorScheme });
      await page.setViewportSize(SIZES[size]);
      if (size === "phone") await onPhone?.();
      const name = `${screen}-${language}-${colorScheme}-${size}`;
      if (PICTURES) await page.screenshot({ path: join(PICTURES, `${name}.png`) });
      expect.soft(await tab.accessibilityFindings(), name).toEqual([]);
      expect.soft(await page.evaluate("document.documentElement.scrollWidth"), name).toBe(SIZES[size].width);
    }
    await page.setViewportSize(SIZES.desktop);
  };
}
