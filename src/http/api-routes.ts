import type Router from '@koa/router';
import { z } from 'zod';
import { decodeText } from '../base/encoding.js';
import { bearerOf, parameterOf } from '../base/http-headers.js';
import { Refusal } from '../base/refusal.js';
import { partyOfApiKey } from '../sts/api-keys.js';
import { scopeOf, type Sts } from '../sts/scope.js';
import { validate } from '../sts/validate.js';
import { parseToken } from '../tokens/read.js';
import type { Exchange } from './exchange.js';

const validateRequest = z.object({ token: z.string().min(1) });

export function addApiRoutes(router: Router<Exchange>, sts: Sts): void {
  router.post('/api/v1/validate', async (context) => {
    const { call, readBody } = context.state;
    call.known.operation = 'Validate';
    const body = await readBody();
    const scope = await scopeOf(sts, call);
    const party = partyOfApiKey(scope, bearerOf(context.get('authorization')));
    const token = tokenIn(body);
    const charset = parameterOf(context.get('content-type'), 'charset');
    context.body = await validate(scope, () => parseToken(token, charset), party);
  });
}

/** The body tells its own kind: curl and many libraries send a Content-Type that nobody chose. */
function tokenIn(body: Buffer): Buffer | string {
  const advice = 'The body must be the token as XML, or JSON such as {"token": "<XML or base64>"}.';
  if (body.length === 0) throw new Refusal('invalid_request', advice);
  if (!/^[^<\w]*[{["]/.test(body.toString('latin1', 0, 64))) return body;
  try {
    return validateRequest.parse(JSON.parse(decodeText(body) ?? '')).token;
  } catch {
    throw new Refusal('invalid_request', advice);
  }
}
