// The demo's page in a real Chromium, as a user reads and works it.

import type { Browser, Page } from 'playwright-core';
import { expect, onTestFinished } from 'vitest';
import { eventually } from './process.js';

/** Chromium itself logs this for each connection that a spec breaks. */
export const BROKEN_LINK = /^Failed to load resource: net::ERR_/;

/** The text of each message, or of those in some rows. */
export const texts = (page: Page, row = '.message') =>
  page.locator(`${row} .text`).allTextContents();

/** What the page says of its connection. */
export const status = (page: Page) => page.getByRole('status').textContent();

/** Opens a room and waits until it is live. Any error in its console fails the test. */
export async function openRoom(
  browser: Browser,
  room: string,
  port: number,
  excused?: RegExp,
): Promise<Page> {
  const page = await browser.newPage();
  const errors: string[] = [];
  page.on('pageerror', (error) => errors.push(String(error)));
  page.on('console', (line) => {
    if (line.type() === 'error' && !excused?.test(line.text())) errors.push(line.text());
  });
  onTestFinished(async () => {
    await page.close();
    expect(errors).toEqual([]);
  });
  await page.goto(`http://127.0.0.1:${port}/#${new URLSearchParams({ room })}`);
  await eventually(() => status(page)).toBe('Live');
  return page;
}

/** Types into a field and submits it. */
export async function enter(page: Page, label: string, text: string): Promise<void> {
  const input = page.getByLabel(label, { exact: true });
  await input.fill(text);
  await input.press('Enter');
}
