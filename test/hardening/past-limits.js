// The test checks that each of these is refused, and the benchmark how fast.
import { mtom } from '../support/mtom.js';
import { buildRequest, NS, usernameToken, wrapIn } from '../support/requests.js';
import { certificateToken, signMessage } from '../support/signing.js';

const repeat = (count, make) => Array.from({ length: count }, (_, index) => make(index)).join('');
const inRequest = (rst) => ({ body: buildRequest({ rst }) });

/** For each limit: a request that passes it by as much as fits in a message, and the refusal to expect. */
export function pastLimits(identity, user = 'alice') {
  const signed = signMessage(
    buildRequest({ user, rst: wrapIn('UseKey', certificateToken(identity)) }),
    identity.key,
  );
  const declarations = (level) => repeat(60, (index) => ` xmlns:p${level}x${index}="urn:x"`);
  return [
    ['size', inRequest('x'.repeat(8_000_000)), 'body_too_large'],
    ['depth', inRequest('<x>'.repeat(300_000)), 'limit_exceeded'],
    ['elements', inRequest('<x/>'.repeat(250_000)), 'limit_exceeded'],
    ['attributes', inRequest(`<x${repeat(90_000, (index) => ` a${index}=""`)}/>`), 'limit_exceeded'],
    ['namespaces', inRequest(repeat(50, (level) => `<x${declarations(level)}>`)), 'limit_exceeded'],
    ['length of a namespace', inRequest(`<x xmlns="urn:${'x'.repeat(900_000)}"/>`), 'limit_exceeded'],
    [
      'entities',
      {
        body: `<!DOCTYPE x [${repeat(30, (index) => `<!ENTITY e${index + 1} "&e${index};&e${index};">`)}]><x>&e30;</x>`,
      },
      'doctype',
    ],
    [
      'signatures',
      { body: buildRequest({ credential: `<Signature xmlns="${NS.dsig}"/>`.repeat(5000) }) },
      'limit_exceeded',
    ],
    [
      'references',
      { body: signed.replace(/<Reference .*?<\/Reference>/, (reference) => reference.repeat(1000)) },
      'bad_message_signature',
    ],
    [
      'MIME parts',
      mtom(buildRequest(), Object.fromEntries(Array.from({ length: 5000 }, (_, index) => [index, 'x']))),
      'limit_exceeded',
    ],
    ['MIME headers', mtom(buildRequest(), { ['x'.repeat(900_000)]: 'x' }), 'bad_mtom'],
    [
      'password length',
      { body: buildRequest({ credential: usernameToken('alice', 'x'.repeat(900_000)) }) },
      'limit_exceeded',
    ],
    [
      'AppliesTo',
      { body: buildRequest({ appliesTo: `https://x${'/x'.repeat(400_000)}` }) },
      'limit_exceeded',
    ],
  ].map(([name, { body, contentType = 'application/soap+xml' }, outcome]) => ({
    name,
    body,
    headers: { 'content-type': contentType },
    outcome,
  }));
}
