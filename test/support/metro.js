// Messages as Metro lays them out. Their canonical bytes are written by hand, because xml-crypto misplaces the prefix S.
import { createHmac, hash, randomUUID, sign } from 'node:crypto';
import { MINUTE, NS } from './requests.js';
import { EXCLUSIVE } from './signing.js';

const WSS = 'http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss';
const ADDRESSING = NS.addressing['1.0'];
const [S, DS, WSSE, WSU, EXC] = Object.entries({
  S: NS.soap[1.2],
  ds: NS.dsig,
  wsse: NS.wsse,
  wsu: NS.wsu,
  exc14n: EXCLUSIVE,
}).map(([prefix, uri]) => ` xmlns:${prefix}="${uri}"`);
const UNUSED = ` xmlns:ns16="${NS.soap[1.1]}"`;

const wholeSeconds = (time) => new Date(time).toISOString().replace(/\.\d+/, '');

export const metroCertificate = ({ base64 }) =>
  `<wsse:BinarySecurityToken${UNUSED} ValueType="${WSS}-x509-token-profile-1.0#X509v3" ` +
  `EncodingType="${WSS}-soap-message-security-1.0#Base64Binary" wsu:Id="uuid_${randomUUID()}">${base64}</wsse:BinarySecurityToken>`;

/**
 * `key` is PEM, or the bytes of a secret. `listed` respells each PrefixList, and must not add a prefix that is in
 * scope. `alsoSigned` holds further Reference elements in canonical form.
 */
export function metroMessage({ to, action, body, token, key, now = Date.now(), ...options }) {
  const { signsTo = !Buffer.isBuffer(key), listed = (list) => list, alsoSigned = '', keyInfo = '' } = options;
  const dates = `<wsu:Created>${wholeSeconds(now)}</wsu:Created><wsu:Expires>${wholeSeconds(+now + 5 * MINUTE)}</wsu:Expires>`;
  const timestamp = (declared) => `<wsu:Timestamp${declared} wsu:Id="_1">${dates}</wsu:Timestamp>`;
  const toHeader = (declared) => `<To xmlns="${ADDRESSING}"${declared} wsu:Id="_5002">${to}</To>`;

  const exclusive = (name, list) =>
    `<ds:${name} Algorithm="${EXCLUSIVE}"><exc14n:InclusiveNamespaces${EXC} PrefixList="${listed(list)}">` +
    `</exc14n:InclusiveNamespaces></ds:${name}>`;
  const reference = (id, list, canonical) =>
    `<ds:Reference URI="#${id}"><ds:Transforms>${exclusive('Transform', list)}</ds:Transforms>${sha1Digest(canonical)}</ds:Reference>`;
  const content =
    exclusive('CanonicalizationMethod', 'wsse S') +
    `<ds:SignatureMethod Algorithm="${NS.dsig}${Buffer.isBuffer(key) ? 'hmac' : 'rsa'}-sha1"></ds:SignatureMethod>` +
    reference('_1', 'wsu wsse S', timestamp(S + WSSE + WSU)) +
    (signsTo ? reference('_5002', 'S', toHeader(S + WSU)) : '') +
    alsoSigned;
  const canonical = Buffer.from(`<ds:SignedInfo${S}${DS}${WSSE}>${content}</ds:SignedInfo>`);
  const value = Buffer.isBuffer(key)
    ? createHmac('sha1', key).update(canonical).digest()
    : sign('sha1', canonical, key);

  const signedInfo = content.replaceAll(EXC, '').replace(/<([\w:]+)([^<>]*)><\/\1>/g, '<$1$2/>');
  const header = (name, text) => `<${name} xmlns="${ADDRESSING}">${text}</${name}>`;
  const anonymous = `\n    <Address>${ADDRESSING}/anonymous</Address>\n`;
  return (
    `<?xml version='1.0' encoding='UTF-8'?><S:Envelope${S}${WSSE}${WSU}${DS}${EXC}><S:Header>${toHeader('')}` +
    `${header('Action', action)}${header('ReplyTo', anonymous)}${header('FaultTo', anonymous)}` +
    `${header('MessageID', `uuid:${randomUUID()}`)}<wsse:Security S:mustUnderstand="true">${timestamp(UNUSED)}${token}` +
    `<ds:Signature${UNUSED} Id="_2"><ds:SignedInfo>${signedInfo}</ds:SignedInfo>` +
    `<ds:SignatureValue>${value.toString('base64')}</ds:SignatureValue>${keyInfo && `<ds:KeyInfo>${keyInfo}</ds:KeyInfo>`}` +
    `</ds:Signature></wsse:Security></S:Header><S:Body>${body}</S:Body></S:Envelope>`
  );
}

export const sha1Digest = (canonical) =>
  `<ds:DigestMethod Algorithm="${NS.dsig}sha1"></ds:DigestMethod><ds:DigestValue>${hash('sha1', canonical, 'base64')}</ds:DigestValue>`;
