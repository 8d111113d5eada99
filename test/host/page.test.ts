// The page of `faster explain --html`, in Chromium.
import { pathToFileURL } from 'node:url';
import { execaSync } from 'execa';
import { chromium, type Browser } from 'playwright-core';
import { afterAll, beforeEach, expect, test } from 'vitest';
import { renderPage } from '../../cli/explain/html.js';
import { explain } from '../../cli/explain/model.js';
import type { Recording, SamplerRow } from '../../cli/explain/record.js';
import { Sources } from '../../cli/explain/sources.js';
import { renderText } from '../../cli/explain/text.js';
import { needCommand, useScratch } from '../support/index.js';

const scratch = useScratch();
const MARKUP = `print "</code><script>document.title = 'ran'</script><img src=x> &amp; \u001b[2J"; # ${'long '.repeat(60)}`;
const LINES = ['sub hot {', '  $x += 1;', '  eval $code;', '  $y *= $y;', '}', 'sub slow {', `  ${MARKUP}`, '}'];
const file = scratch.write('<b>"odd".pl', LINES.join('\r\n'));

const statement = (line: number, sub: string): SamplerRow => ['statement', `${line}`, `${line}`, file, sub, sub];
const notes = [
  { file, line: 2, kind: 'guard', reason: 'type', op: 'add', count: 0 },
  { file, line: 3, kind: 'fallback', reason: 'stringEval', op: 'entereval' },
  { file, line: 4, kind: 'guard', reason: 'overflow', op: 'multiply', count: 1200 },
] as const;
const units = [{ key: '', entry: 'sub' as const, line: 2, notes: [...notes] }];
const recording: Recording = {
  enabled: true,
  report: {
    compiled: 1,
    subs: [{ name: 'main::hot', file, line: 2, state: 'native', entries: 9, exits: 1200, units }],
  },
  rows: [
    ...[2, 3, 4].map((line) => statement(line, 'main::hot')),
    statement(7, 'main::<i>slow'),
    ['sample', '7', '7', '0', 'main::hot', '600'],
    ['sample', '99', '1', '3', '', '200'],
    ['sample', '7', '7', '0', '', '150'],
    ['sample', '98', '1', '0', '', '50'],
  ],
};
const explanation = explain('<u>prog</u>', recording, new Sources());

let browser: Browser | undefined;
afterAll(() => browser?.close());
beforeEach((context) => needCommand(context, 'chromium', 'chromium'));

async function open(width: number) {
  const executablePath = execaSync('sh', ['-c', 'command -v chromium']).stdout;
  browser ??= await chromium.launch({ executablePath, args: ['--host-resolver-rules=MAP * ~NOTFOUND'] });
  const page = await browser.newPage({ viewport: { width, height: 400 } });
  const events: string[] = [];
  page.on('request', (request) => events.push(request.url())).on('console', (message) => events.push(message.text()));
  const url = pathToFileURL(scratch.write('page.html', renderPage(explanation, new Sources()))).href;
  await page.goto(url);
  expect(events).toEqual([url]);
  return page;
}

test('each state has its colour, deeper where it is hotter', async () => {
  const page = await open(1200);
  const colours = await page.locator('.source').evaluateAll((cells) =>
    cells.map((cell) =>
      getComputedStyle(cell)
        .backgroundColor.match(/[\d.]+/g)!
        .map(Number),
    ),
  );
  const [cold, native, fallback, guard, , , interpreted] = colours;
  expect(new Set([cold, native, fallback, guard, interpreted].map((colour) => `${colour.slice(0, 3)}`)).size).toBe(5);
  expect(native[3]).toBeGreaterThan(interpreted[3]);
  expect(await page.locator('.subs tbody .bar').allInnerTexts()).toEqual(['80.0%', '15.0%']);
  expect(await page.locator('.line.fallback').innerText()).toMatch(/20\.0%[^]*string eval.*Compile the string once/);
  expect(await page.locator('.line.guard').innerText()).toMatch(/guard failed 1,200 times: integer overflow/);
});

test("the program's text stays text", async () => {
  const page = await open(1200);
  expect(await page.title()).toBe('faster explain <u>prog</u>');
  expect(await page.locator('script, img, i, u').count()).toBe(0);
  expect(await page.locator('.source code').allTextContents()).toEqual(LINES);
  expect(await page.locator('h2').innerText()).toBe(file);
  expect(renderText({ ...explanation, command: MARKUP }, true)).not.toContain('\u001b');
});

test('it fits a phone, and links lead to the source', async () => {
  const page = await open(380);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(380);
  await page.getByRole('link', { name: 'slow' }).click();
  expect(await page.locator(':target').innerText()).toMatch(/main::<i>slow interpreted not hot enough/);
});
