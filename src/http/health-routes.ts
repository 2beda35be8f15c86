import type Router from '@koa/router';
import type { Sts } from '../sts/scope.js';
import type { Exchange } from './exchange.js';

/** These answer plain HTTP too, because a load balancer's probe seldom trusts our certificate. */
export function addHealthRoutes(router: Router<Exchange>, sts: Sts): void {
  router.get('/healthz', (context) => {
    context.body = { status: 'alive' };
  });
  router.get('/readyz', async (context) => {
    await sts.registry();
    context.body = { status: 'ready' };
  });
}
