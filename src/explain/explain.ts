import type { Call } from '../base/call.js';
import { asRefusal, Refusal } from '../base/refusal.js';
import { serveValidation, tokenIn } from '../http/validation.js';
import { VALIDATE_PATH } from '../http/api-schemas.js';
import { refusalOfBody } from '../soap/body.js';
import { parseMessage } from '../soap/encodings.js';
import { openEnvelope, readMessage } from '../soap/envelope.js';
import { findRelyingParty } from '../sts/relying-party.js';
import { scopeOf, type Scope, type Sts } from '../sts/scope.js';
import { isAssertion, isEncryptedToken, parseToken } from '../tokens/read.js';
import { rehearse, type Trustmint } from '../wiring.js';
import { locate } from '../wstrust/endpoints.js';
import { serveTrust, type Incoming } from '../wstrust/service.js';
import { textOf, type XmlElement } from '../xml/tree.js';
import { readCapture, type Capture } from './capture.js';
import { checkEnvelope, checkFault, checkResponse, isReplyBody, tokenInReply } from './reply.js';
import { failureOf, invalidToken, type Finding } from './report.js';
import { explainToken } from './token.js';

export interface Explanation {
  readonly kind: 'request' | 'reply' | 'token';
  readonly passed: boolean;
  readonly findings: readonly Finding[];
}

/**
 * Runs the server's own steps on a captured message, inside a transaction that is rolled back, so that nothing
 * changes and no nonce is used up. `realm` is the audience that a token is checked against, if any.
 */
export function explain(
  trustmint: Trustmint,
  file: Buffer,
  circumstances: Call,
  realm: string | undefined,
): Promise<Explanation> {
  const capture = readCapture(file);
  const root = unlessRefused(() => parseMessage(capture.body, capture.header('content-type')));
  const kind = kindOf(capture, root);
  const findings: Finding[] = [];
  const call: Call = { ...circumstances, trace: (step, text) => findings.push({ step, mark: 'pass', text }) };

  return rehearse(trustmint, async (sts) => {
    try {
      const scope = await scopeOf(sts, call);
      const party = realm === undefined ? undefined : findRelyingParty(scope.registry.relyingParties, realm);
      if (kind === 'request') findings.push(...(await explainRequest(sts, call, capture, root)));
      if (kind === 'reply') findings.push(...(await explainReply(scope, capture)));
      const token = kind === 'reply' && root && tokenInReply(payloadOf(root) ?? root);
      const read = token ? () => token : kind === 'token' && (() => parseToken(tokenIn(capture.body)));
      if (read)
        findings.push(...(await explainToken(scope, read, { party, mayBeForeign: kind === 'reply' })));
    } catch (error) {
      findings.push(failureOf(asRefusal(error)));
    }
    return { kind, findings, passed: findings.every(({ mark }) => mark !== 'fail') };
  });
}

function unlessRefused<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof Refusal) return undefined;
    throw error;
  }
}

const partOf = (parent: XmlElement | undefined, name: string): XmlElement | undefined =>
  parent?.children.find(({ local }) => local === name);
const payloadOf = (root: XmlElement): XmlElement | undefined => partOf(root, 'Body')?.children[0];

function kindOf({ target, status, body }: Capture, root: XmlElement | undefined): Explanation['kind'] {
  if (target !== undefined) return 'request';
  if (status !== undefined || (root && isReplyBody(payloadOf(root) ?? root))) return 'reply';
  if (root) return isAssertion(root) || isEncryptedToken(root) ? 'token' : 'request';
  // What cannot be parsed is a request if it looks like one at all.
  const text = body.toString('latin1').replaceAll('\0', '');
  return text.includes('Envelope') || text.trim() === '' ? 'request' : 'token';
}

async function explainRequest(
  sts: Sts,
  call: Call,
  { target, header, body }: Capture,
  root: XmlElement | undefined,
): Promise<Finding[]> {
  const incoming: Incoming = {
    path: pathOf(target, root),
    contentType: header('content-type'),
    soapAction: header('soapaction'),
    authorization: header('authorization'),
    readBody() {
      const refusal = target?.startsWith('http:')
        ? new Refusal('plain_http')
        : refusalOfBody(body.length, header('content-encoding'));
      return refusal ? Promise.reject(refusal) : Promise.resolve(body);
    },
  };
  if (incoming.path.endsWith(VALIDATE_PATH)) {
    await serveValidation(sts, call, incoming);
  } else {
    const { refusal } = await serveTrust(sts, call, incoming);
    if (refusal) throw refusal;
  }
  return call.known.invalid ? [invalidToken(call.known.invalid)] : [];
}

/** A bare message went where its To header says, if that is an endpoint of ours. */
function pathOf(target: string | undefined, root: XmlElement | undefined): string {
  const withoutHost = (address: string): string => address.trim().replace(/^\w+:\/\/[^/]*|\?.*/g, '');
  if (target !== undefined) return withoutHost(target);
  const to = partOf(partOf(root, 'Header'), 'To');
  const path = withoutHost(to ? textOf(to) : '');
  const { endpoint } = locate(path);
  // The Basic route needs a header that a bare message cannot show.
  return endpoint?.version && endpoint.security !== 'basic' ? path : '/trust';
}

async function explainReply(scope: Scope, capture: Capture): Promise<Finding[]> {
  const root = parseMessage(capture.body, capture.header('content-type'));
  const message = isReplyBody(root) ? undefined : readMessage(openEnvelope(root));
  const body = message?.payload ?? root;
  const content = body.local === 'Fault' ? [await checkFault(scope, body)] : checkResponse(body, message);
  return [...(message ? checkEnvelope(message, capture) : []), ...content];
}
