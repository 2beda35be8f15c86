import type Router from '@koa/router';
import type { RefusalCode } from '../base/refusal-catalogue.js';
import { TRUST_ROOTS } from '../sts/own-addresses.js';
import type { Sts } from '../sts/scope.js';
import { ANY_CREDENTIAL, ENDPOINTS, MEX } from '../wstrust/endpoints.js';
import { serveTrust, type Incoming } from '../wstrust/service.js';
import type { Exchange } from './exchange.js';

const BY_PATH = new Map([...ENDPOINTS, ANY_CREDENTIAL, MEX].map((endpoint) => [endpoint.path, endpoint]));

/** WCF reads the body of no error status but 500, so only a status that a client acts on is worth its fault. */
const STATUS_OF_FAULT: Partial<Record<RefusalCode, number>> = { basic_required: 401, overloaded: 503 };

/** AD FS ignores the case of a path, so its clients have every spelling. */
export function locate(path: string): Pick<Incoming, 'root' | 'endpoint' | 'path'> {
  const lowerCase = path.toLowerCase().replace(/\/$/, '');
  const root = TRUST_ROOTS.find((candidate) => lowerCase.startsWith(candidate));
  return { path, root: root ?? TRUST_ROOTS[0], endpoint: root && BY_PATH.get(lowerCase.slice(root.length)) };
}

/** Every path below a root gets a SOAP answer: to WCF, a 404 says only that nobody is listening. */
export function addTrustRoutes(router: Router<Exchange>, sts: Sts): void {
  router.post(
    TRUST_ROOTS.map((root) => `${root}{/*rest}`),
    async (context) => {
      const reply = await serveTrust(sts, context.state.call, {
        ...locate(context.path),
        contentType: context.get('content-type'),
        soapAction: context.get('soapaction'),
        authorization: context.get('authorization'),
        readBody: context.state.readBody,
      });
      context.state.refusal = reply.refusal;
      context.status = reply.refusal ? (STATUS_OF_FAULT[reply.refusal.code] ?? 500) : 200;
      if (context.status === 401) context.set('www-authenticate', 'Basic realm="Trustmint", charset="UTF-8"');
      context.set('content-type', reply.contentType);
      context.body = reply.text;
    },
  );
}
