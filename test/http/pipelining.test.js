import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { connect, get, post, postInChunks, repliesOn, TRANSPORTS } from '../support/raw-http.js';
import { buildRequest } from '../support/requests.js';
import { serverForFile } from '../support/server.js';

const sts = serverForFile({ settings: { trustedProxies: ['127.0.0.1'] } });
const LAST = get('/healthz', 'Connection: close\r\n');
const issue = (context, padding = '') => buildRequest({ context }) + padding;

describe.each(TRANSPORTS)('over %s', (transport) => {
  async function exchange(send) {
    const socket = await connect(sts, transport);
    const replies = repliesOn(socket);
    await send(socket);
    return replies;
  }
  const statusesOf = async (send) => (await exchange(send)).map(({ status }) => status);

  test('pipelined requests of every kind are all answered, in order', async () => {
    const round = (n) => [
      [get('/trust?wsdl'), 200, 'definitions'],
      [post('/trust', issue(`plain-${n}`)), 200, `plain-${n}`],
      [get('/nothing'), 404, ''],
      [postInChunks('/trust', issue(`chunks-${n}`)), 200, `chunks-${n}`],
      [post('/trust', issue(`large-${n}`, '\r\n'.repeat(40_000))), 200, `large-${n}`],
      [post('/healthz', 'unread'.repeat(20_000)), 405, ''],
      [postInChunks('/healthz', 'unread'.repeat(1000)), 405, ''],
      [`\r\n${get('/healthz', 'Expect: nothing\r\n')}`, 417, ''],
      [post('/trust', issue(`expect-${n}`), 'Expect: 100-continue\r\n'), 100, ''],
      ['', 200, `expect-${n}`],
      [get('/readyz', `Padding: ${'x'.repeat(5000)}\r\n`), 200, 'Keep-Alive: timeout=125'],
    ];
    const steps = [...[1, 2, 3].flatMap(round), [LAST, 200, 'alive']];
    expect(await exchange((socket) => socket.write(steps.map(([request]) => request).join('')))).toEqual(
      steps.map(([, status, text]) => ({ status, text: expect.stringContaining(text) })),
    );
  });

  test('wherever the packets are cut', async () => {
    const text = get('/readyz') + postInChunks('/healthz', 'ab') + post('/healthz', 'ab') + LAST;
    for (const size of [1, 2, 3, 5, 42]) {
      const statuses = await statusesOf(async (socket) => {
        for (let at = 0; at < text.length; at += size)
          await nextTurn(socket.write(text.slice(at, at + size)));
      });
      expect(statuses).toEqual([200, 405, 405, 200]);
    }
  });

  test('a bad request is refused after those before it are answered', async () => {
    const text = `${get('/trust?wsdl').repeat(3)}nonsense\r\n\r\n${get('/healthz')}`;
    expect(await statusesOf((socket) => socket.write(text))).toEqual([200, 200, 200, 400]);
  });

  test('a client that has ended its side gets every reply', async () => {
    expect(await statusesOf((socket) => socket.end(get('/assets/icon.svg').repeat(50)))).toEqual(
      Array(50).fill(200),
    );
  });
});
