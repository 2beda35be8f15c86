import { ADDRESSING_10 } from '../../soap/dialect.js';
import { element, type Content, type Xml } from '../../xml/write.js';
import type { NamedEndpoint } from '../endpoints.js';

const SECURITY_POLICY = {
  '13': 'http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200702',
  '2005': 'http://schemas.xmlsoap.org/ws/2005/07/securitypolicy',
} as const;

export const policyIdOf = (endpoint: NamedEndpoint): string => `${endpoint.port}_policy`;

const flags = (...names: string[]): Xml[] => names.map((name) => element(`sp:${name}`, null));
const nested = (...content: Content[]): Xml => element('wsp:Policy', null, content);
const assertion = (name: string, ...content: Content[]): Xml => element(`sp:${name}`, null, nested(content));

/** WS-SecurityPolicy in the shape that MSAL searches for, one policy to a binding. */
export function writePolicy(endpoint: NamedEndpoint, allowSha1: boolean): Xml {
  const is13 = endpoint.version.segment === '13';
  const isBasic = endpoint.security === 'basic';
  const assertions = [
    assertion(
      'TransportBinding',
      assertion(
        'TransportToken',
        is13 ? assertion('HttpsToken') : element('sp:HttpsToken', { RequireClientCertificate: 'false' }),
      ),
      assertion('AlgorithmSuite', flags(allowSha1 ? 'Basic256' : 'Basic256Sha256')),
      assertion('Layout', flags('Strict')),
      !isBasic && flags('IncludeTimestamp'),
    ),
    supportingTokens(endpoint),
    !isBasic && assertion('Wss11', flags('MustSupportRefThumbprint')),
    !isBasic &&
      assertion(
        is13 ? 'Trust13' : 'Trust10',
        flags('MustSupportIssuedTokens', 'RequireClientEntropy', 'RequireServerEntropy'),
      ),
    element('wsaw:UsingAddressing', null),
  ];
  const attributes = {
    'xmlns:sp': SECURITY_POLICY[endpoint.version.segment],
    'wsu:Id': policyIdOf(endpoint),
  };
  return element(
    'wsp:Policy',
    attributes,
    element('wsp:ExactlyOne', null, element('wsp:All', null, assertions)),
  );
}

function supportingTokens({ security, version }: NamedEndpoint): Xml {
  const always = { 'sp:IncludeToken': `${SECURITY_POLICY[version.segment]}/IncludeToken/AlwaysToRecipient` };
  // CXF signs the To header only if the policy asks for it.
  const signedTo = element(
    'sp:SignedParts',
    null,
    element('sp:Header', { Name: 'To', Namespace: ADDRESSING_10.namespace }),
  );
  const issuedToken = (keyType: string, bits: string): Xml => {
    const parameters = [
      element('t:KeyType', null, `${version.namespace}/${keyType}`),
      element('t:KeySize', null, bits),
    ];
    const template = element('sp:RequestSecurityTokenTemplate', { 'xmlns:t': version.namespace }, parameters);
    return element('sp:IssuedToken', always, template, nested(flags('RequireInternalReference')));
  };
  switch (security) {
    case 'username':
      return assertion(
        version.segment === '13' ? 'SignedEncryptedSupportingTokens' : 'SignedSupportingTokens',
        element('sp:UsernameToken', always, nested(flags('WssUsernameToken10'))),
      );
    case 'basic':
      return element('http:BasicAuthentication', {
        'xmlns:http': 'http://schemas.microsoft.com/ws/06/2004/policy/http',
      });
    case 'certificate':
      return assertion(
        'EndorsingSupportingTokens',
        element('sp:X509Token', always, nested(flags('WssX509V3Token10'))),
        signedTo,
      );
    case 'symmetric token':
      return assertion('EndorsingSupportingTokens', issuedToken('SymmetricKey', '256'));
    case 'asymmetric token':
      return assertion('EndorsingSupportingTokens', issuedToken('PublicKey', '2048'), signedTo);
  }
}
