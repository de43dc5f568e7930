import { mkdirSync } from 'node:fs';
import { join } from 'node:path';

/** Saves the page at a desktop's and a phone's width, if the variable SCREENSHOTS names a folder. */
export async function saveScreenshots(page, name) {
  const folder = process.env.SCREENSHOTS;
  if (!folder) return;
  mkdirSync(folder, { recursive: true });
  await page.bringToFront();
  for (const width of [320, 800]) {
    await page.setViewport({ width, height: 600 });
    await page.screenshot({ path: join(folder, `${name}-${width}.png`) });
  }
}
