import type Router from '@koa/router';
import type { Sts } from '../sts/scope.js';
import { ENDPOINTS, TRUST_ROOTS } from '../wstrust/endpoints.js';
import { serveTrust } from '../wstrust/service.js';
import type { Exchange } from './exchange.js';

export function addTrustRoutes(router: Router<Exchange>, sts: Sts): void {
  for (const endpoint of ENDPOINTS) {
    router.post(
      TRUST_ROOTS.map((root) => root + endpoint.path),
      async (context) => {
        const reply = await serveTrust(sts, context.state.call, endpoint, {
          contentType: context.get('content-type'),
          soapAction: context.get('soapaction'),
          authorization: context.get('authorization'),
          readBody: context.state.readBody,
        });
        context.state.refusal = reply.refusal;
        // WCF reads the body of no error status but 500.
        context.status = !reply.refusal ? 200 : reply.refusal.code === 'overloaded' ? 503 : 500;
        context.set('content-type', reply.contentType);
        context.body = reply.text;
      },
    );
  }
}
