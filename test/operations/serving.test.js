import { once } from 'node:events';
import { readFile, writeFile } from 'node:fs/promises';
import { request } from 'node:https';
import { text as readAll } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { callerOf } from '../support/caller.js';
import { scratchFolder } from '../support/home.js';
import { buildRequest } from '../support/requests.js';
import { serverForTest } from '../support/server.js';
import { writeTlsFiles } from '../support/tls-files.js';

test("the operator's TLS files are reloaded without a restart, a bad one is ignored, and metrics take a token", async () => {
  const folder = await scratchFolder();
  const files = await writeTlsFiles(folder, ['localhost']);
  const sts = await serverForTest({
    settings: { tls: { certFile: files.cert, keyFile: files.key }, metrics: { token: 'scrape' } },
  });
  const status = async (path, headers) =>
    callerOf(sts.url, await readFile(files.ca))
      .send(path, { agent: false, headers })
      .then(
        (reply) => reply.status,
        (error) => error.code,
      );
  expect(await status('/healthz')).toBe(200);

  await writeTlsFiles(folder, ['localhost']);
  await expect.poll(() => status('/healthz'), { timeout: 20_000 }).toBe(200);
  expect(sts.logText()).toContain('TLS certificate reloaded');
  await writeFile(files.key, 'half a file');
  await expect.poll(() => sts.logText(), { timeout: 20_000 }).toContain('holds no key');

  expect([await status('/metrics'), await status('/metrics', { authorization: 'Bearer scrape' })]).toEqual([
    403, 200,
  ]);
});

test('a stop lets the request in flight finish, and the embedded database says that it has no workers', async () => {
  const sts = await serverForTest({ embedded: true });
  expect((await sts.run(['serve', '--workers', '2'])).stderr).toContain('--workers needs PostgreSQL');

  const outgoing = request(`${sts.url}/trust`, {
    method: 'POST',
    ca: sts.ca,
    headers: { expect: '100-continue' },
  });
  await once(outgoing, 'continue');
  const stopped = sts.stop();
  await expect
    .poll(() => sts.send('/healthz', { agent: false }).catch((error) => error.code))
    .toBe('ECONNREFUSED');
  const [response] = await once(outgoing.end(buildRequest()), 'response');
  expect([response.statusCode, await readAll(response), await stopped]).toEqual([
    200,
    expect.stringContaining('>alice<'),
    0,
  ]);
});
