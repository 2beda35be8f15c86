import { randomUUID } from 'node:crypto';
import { ADDRESSING_10, SOAP_12 } from '../soap/dialect.js';
import { USERNAME_PROFILE, WSSE, WSU } from '../soap/namespaces.js';
import { readTime, writeTimestamp } from '../soap/timestamp.js';
import { decodeXml, parseXml } from '../xml/parse.js';
import { canonicalXml } from '../xml/serialize.js';
import { subtree, textOf, type XmlElement } from '../xml/tree.js';
import { element, toText } from '../xml/write.js';
import { writeAppliesTo } from '../wstrust/answer.js';
import { POLICY_2004 } from '../wstrust/token-request.js';
import { requestAction, requestType, TRUST_13 } from '../wstrust/versions.js';
import { send, TrustmintError, type Connection, type HttpReply } from './https.js';

export interface TokenOptions extends Connection {
  /** The server's public URL, such as https://sts.example.com. */
  readonly url: string;
  readonly realm: string;
  readonly user: string;
  readonly password: string;
}

export interface Token {
  readonly id: string;
  /** The assertion, to be passed on unchanged. */
  readonly xml: string;
  readonly issuedAt: Date;
  readonly expiresAt: Date;
}

export function writeTokenRequest({ realm, user, password }: TokenOptions, to: string, now: Date): string {
  const mandatory = { 's:mustUnderstand': '1' };
  const usernameToken = element(
    'o:UsernameToken',
    null,
    element('o:Username', null, user),
    element('o:Password', { Type: `${USERNAME_PROFILE}#PasswordText` }, password),
  );
  const header = element(
    's:Header',
    null,
    element('a:Action', mandatory, requestAction(TRUST_13, 'Issue')),
    element('a:MessageID', null, `urn:uuid:${randomUUID()}`),
    element('a:To', mandatory, to),
    element('o:Security', { 'xmlns:o': WSSE, ...mandatory }, writeTimestamp(now), usernameToken),
  );
  const rst = element(
    't:RequestSecurityToken',
    { 'xmlns:t': TRUST_13.namespace },
    element('t:RequestType', null, requestType(TRUST_13, 'Issue')),
    writeAppliesTo({ address: realm, policyNamespace: POLICY_2004, addressingNamespace: undefined }),
    element('t:KeyType', null, TRUST_13.bearerKeyType),
  );
  const namespaces = { 'xmlns:s': SOAP_12.namespace, 'xmlns:a': ADDRESSING_10.namespace, 'xmlns:u': WSU };
  return toText(element('s:Envelope', namespaces, header, element('s:Body', null, rst)));
}

/** Asks for one token. */
export async function requestToken(options: TokenOptions): Promise<Token> {
  const address = `${options.url.replace(/\/$/, '')}/trust/13/usernamemixed`;
  const headers = { 'content-type': `${SOAP_12.mediaType}; charset=utf-8` };
  return readTokenReply(
    await send(address, options, headers, writeTokenRequest(options, address, new Date())),
  );
}

function readTokenReply({ status, body }: HttpReply): Token {
  const badReply = new TrustmintError(
    `The server's answer (HTTP ${status}) is not a WS-Trust reply.`,
    'bad_reply',
  );
  let parts: XmlElement[];
  try {
    parts = subtree(parseXml(decodeXml(body)), ({ local }) => local !== 'RequestedSecurityToken');
  } catch {
    throw badReply;
  }
  const named = (name: string): XmlElement | undefined => parts.findLast(({ local }) => local === name);
  const textNamed = (name: string): string =>
    parts
      .filter(({ local }) => local === name)
      .map(textOf)
      .at(-1) ?? '';
  if (named('Fault')) throw new TrustmintError(textNamed('Text'), textNamed('Code') || 'bad_reply');

  const token = named('RequestedSecurityToken')?.children[0];
  const [issuedAt, expiresAt] = [
    readTime(named('Lifetime'), 'Created'),
    readTime(named('Lifetime'), 'Expires'),
  ];
  if (!token || !issuedAt || !expiresAt) throw badReply;
  return { id: textNamed('KeyIdentifier'), xml: toText(canonicalXml(token)), issuedAt, expiresAt };
}
