// With SCREENSHOTS set to a folder, this also saves how the page looks. docs/page.png is its light.png.
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { mustExecute } from '../support/process.js';
import { serverForFile } from '../support/server.js';

const sts = serverForFile({ flags: ['--demo'] });
let browser, password;

beforeAll(async () => {
  const executablePath = (await mustExecute('which', ['chromium'])).trim();
  browser = await chromium.launch({
    executablePath,
    args: ['--disable-quic', '--disable-background-networking', '--disable-component-update'],
  });
  password = (await readFile(sts.banner.demo.passwordFile, 'utf8')).trim();
  await sts.must(['keys', 'rotate']);
});
afterAll(() => browser?.close());

async function open(options) {
  const context = await browser.newContext({
    ignoreHTTPSErrors: true,
    permissions: ['clipboard-read', 'clipboard-write'],
    ...options,
  });
  onTestFinished(() => context.close());
  const page = await context.newPage();
  const problems = [];
  page.on('console', (message) => problems.push(message.text()));
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('request', (request) => request.url().startsWith(sts.url) || problems.push(request.url()));
  await page.goto(sts.url);
  return { page, problems };
}

/** By keyboard alone: past the issuer's copy button and the user's name. */
async function requestToken(page, typed) {
  for (let presses = 0; presses < 3; presses++) await page.keyboard.press('Tab');
  await page.keyboard.type(typed);
  await page.keyboard.press('Enter');
  await page.locator('#panes').waitFor();
}

test.each([
  ['light', { colorScheme: 'light', viewport: { width: 1200, height: 800 } }, 'rgb(246, 248, 247)'],
  ['dark', { colorScheme: 'dark', viewport: { width: 1200, height: 800 } }, 'rgb(15, 21, 19)'],
  ['phone', { colorScheme: 'light', viewport: { width: 360, height: 740 } }, 'rgb(246, 248, 247)'],
])(
  'in %s, the page gets a token by keyboard, within its policy and its width',
  async (name, options, background) => {
    const { page, problems } = await open(options);
    await requestToken(page, password);
    expect(await page.textContent('#outcome')).toBe('A token was issued.');
    expect(await page.locator('#claims dd').allTextContents()).toEqual(
      expect.arrayContaining(['demo', 'demo@example.com']),
    );
    expect(await page.textContent('#request')).not.toContain(password);
    if (process.env.SCREENSHOTS)
      await page.screenshot({
        path: join(process.env.SCREENSHOTS, `${name}.png`),
        fullPage: name !== 'light',
      });

    for (const summary of await page.locator('summary').all()) await summary.click();
    const look = await page.evaluate(
      '[getComputedStyle(document.body).backgroundColor, document.documentElement.scrollWidth]',
    );
    expect([look, problems]).toEqual([[background, options.viewport.width], []]);
  },
);

test('markup in a claim stays text', async () => {
  const markup = '<img src=x onerror="document.title=1"><b>bold</b>';
  await sts.must(['user', 'set', 'demo', '--role', markup]);
  const { page, problems } = await open();
  await requestToken(page, password);
  expect(await page.locator('#claims dd').allTextContents()).toContain(markup);
  expect([await page.locator('#panes img, #panes b').count(), await page.title(), problems]).toEqual([
    0,
    'Trustmint',
    [],
  ]);
});

test('a refusal is shown with its reason, and a button copies', async () => {
  const { page } = await open();
  await requestToken(page, 'wrong');
  expect(await page.textContent('#outcome')).toContain('wrong_credentials');
  await page.getByRole('button', { name: 'Copy issuer' }).click();
  await expect.poll(() => page.evaluate('navigator.clipboard.readText()')).toBe(sts.banner.issuer);
});
