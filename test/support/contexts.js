import { buildRequest, dates, entropy, MINUTE, NS } from './requests.js';
import { signMessage } from './signing.js';

/** Added to a request, this asks for a security context. */
export const OPEN_CONTEXT = { action: `${NS.trust[13]}/RST/SCT` };

export const contextIn = (reply) => ({
  token: reply.token,
  key: Buffer.from(reply.textOf('BinarySecret'), 'base64'),
});

/** Entropy as WCF in .NET Framework, CXF and Metro write it. */
export const nonceEntropy = (bytes, trust = '13') =>
  entropy(bytes).replace('<t:BinarySecret', `$& Type="${NS.trust[trust]}/Nonce"`);

let messages = 0;

/** Signs the request. Each Timestamp has an ID of its own, so two of one millisecond are no replay. */
export function askSigned(server, key, request) {
  const [now, id] = [server.now?.() ?? new Date(), `_t${messages++}`];
  const stamp = `<u:Timestamp u:Id="${id}">${dates(now, now.getTime() + 5 * MINUTE)}</u:Timestamp>`;
  const message = buildRequest({ stamp, to: `${server.url}/trust`, ...request });
  return server.post(signMessage(message, key, { ids: Buffer.isBuffer(key) ? [id] : [id, '_1'] }));
}

export const askThrough = (server, { token, key }, request) =>
  askSigned(server, key, { credential: token, ...request });
