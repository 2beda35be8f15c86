import type Router from '@koa/router';
import type { RefusalCode } from '../base/refusal-catalogue.js';
import { TRUST_ROOTS } from '../sts/own-addresses.js';
import type { Sts } from '../sts/scope.js';
import { serveTrust } from '../wstrust/service.js';
import { incomingOf, type Exchange } from './exchange.js';

/** WCF reads the body of no error status but 500, so only a status that a client acts on is worth its fault. */
const STATUS_OF_FAULT: Partial<Record<RefusalCode, number>> = { basic_required: 401, overloaded: 503 };

/** Every path below a root gets a SOAP answer: to WCF, a 404 says only that nobody is listening. */
export function addTrustRoutes(router: Router<Exchange>, sts: Sts): void {
  router.post(
    TRUST_ROOTS.map((root) => `${root}{/*rest}`),
    async (context) => {
      const reply = await serveTrust(sts, context.state.call, incomingOf(context));
      context.state.refusal = reply.refusal;
      context.status = reply.refusal ? (STATUS_OF_FAULT[reply.refusal.code] ?? 500) : 200;
      if (context.status === 401) context.set('www-authenticate', 'Basic realm="Trustmint", charset="UTF-8"');
      context.set('content-type', reply.contentType);
      context.body = reply.text;
    },
  );
}
