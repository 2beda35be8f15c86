import { describe, expect, test } from 'vitest';
import { callerOf } from '../support/caller.js';
import { serverForFile } from '../support/server.js';

const plainCaller = (sts) => callerOf(`http://127.0.0.1:${sts.banner.port}`);

describe('with no proxy', () => {
  const sts = serverForFile({ flags: ['--public-url', 'https://sts.example.com/'] });

  test('a password over plain HTTP is refused, whatever the headers claim', async () => {
    const reply = await plainCaller(sts).ask({}, { headers: { 'x-forwarded-proto': 'https' } });
    expect([reply.outcome, reply.fault.reason]).toEqual([
      'plain_http',
      expect.stringContaining('trustedProxies'),
    ]);
  });

  test('so is an API key', async () => {
    await expect(plainCaller(sts).validate(await sts.token(), sts.apiKey)).rejects.toThrow(/403.*plain_http/);
  });

  test('neither Host nor X-Forwarded-For is believed', async () => {
    const reply = await sts.ask(
      {},
      { servername: 'localhost', headers: { host: 'evil.test', 'x-forwarded-for': '203.0.113.9' } },
    );
    expect([reply.textOf('Issuer'), sts.logOf(reply).address]).toEqual([
      'https://sts.example.com/trust',
      '127.0.0.1',
    ]);
  });

  test.each(['localhost', 'sts.example.com'])(
    'the generated certificate is good for %s',
    async (servername) => {
      expect((await sts.send('/healthz', { servername })).status).toBe(200);
    },
  );

  test('probes need no TLS', async () => {
    expect((await plainCaller(sts).send('/readyz')).json()).toEqual({ status: 'ready' });
  });

  test('a wrong path or method gets a problem document that names the right one', async () => {
    expect((await sts.send('/api/v2/validate', { body: '' })).json()).toMatchObject({ status: 404 });
    expect((await sts.send('/api/v1/validate')).json()).toMatchObject({
      status: 405,
      detail: 'This path takes POST.',
    });
  });
});

describe('behind a trusted proxy', () => {
  const sts = serverForFile({ settings: { trustedProxies: ['127.0.0.0/8', '10.0.0.7'] } });

  test('plain HTTP passes, unless the proxy says that its client used it too', async () => {
    const outcome = async (scheme) =>
      (await plainCaller(sts).ask({}, { headers: { 'x-forwarded-proto': scheme } })).outcome;
    expect([await outcome('https'), await outcome('http'), await outcome('https, http')]).toEqual([
      'ok',
      'plain_http',
      'plain_http',
    ]);
  });

  test.each([
    ['198.51.100.1, 203.0.113.9', '203.0.113.9'],
    ['198.51.100.1, 203.0.113.9:50123, 10.0.0.7', '203.0.113.9'],
    ['[2001:db8::1]:443', '2001:db8::1'],
    ['198.51.100.1, not an address', '127.0.0.1'],
  ])('X-Forwarded-For %s means %s', async (header, address) => {
    expect(
      sts.logOf(await plainCaller(sts).ask({}, { headers: { 'x-forwarded-for': header } })).address,
    ).toBe(address);
  });
});
