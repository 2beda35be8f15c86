import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import Koa from 'koa';
import { element } from '../../src/client/index.js';
import { callerOf } from './caller.js';

/**
 * A relying service that answers each SOAP call with the caller's name and roles. Requests pass through the
 * middlewares in its `guards`, which a test may change. With `identity`, a PEM of certificate and key, it speaks TLS.
 */
export async function startService(identity) {
  const app = new Koa()
    .use((context, next) => service.guards.reduceRight((rest, guard) => () => guard(context, rest), next)())
    .use(({ state: { soap, token } }) =>
      soap.reply(element('Caller', { roles: token.roles.join(), token: token.id }, token.subject)),
    );
  app.silent = true;
  const server = identity
    ? createTlsServer({ cert: identity, key: identity }, app.callback())
    : createServer(app.callback());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const origin = identity ? 'https://localhost' : 'http://127.0.0.1';
  const service = {
    ...callerOf(`${origin}:${server.address().port}`),
    guards: [],
    stop: () => void server.close(),
  };
  return service;
}
