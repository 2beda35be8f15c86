import type { Settings } from '../../settings/schema.js';
import { ADDRESSING_10, type SoapVersion } from '../../soap/dialect.js';
import { WSU } from '../../soap/namespaces.js';
import { element, type Xml } from '../../xml/write.js';
import { POLICY_2004 } from '../applies-to.js';
import { contractOf, ENDPOINTS, type NamedEndpoint } from '../endpoints.js';
import {
  isWrapped,
  requestAction,
  TOKEN_OPERATIONS,
  TRUST_VERSIONS,
  type TrustVersion,
} from '../versions.js';
import { policyIdOf, writePolicy } from './policy.js';

export const WSDL = 'http://schemas.xmlsoap.org/wsdl/';

/** AD FS's names, which CXF clients have in their settings. */
export const SERVICE_NAMESPACE = 'http://schemas.microsoft.com/ws/2008/06/identity/securitytokenservice';
export const SERVICE_NAME = 'SecurityTokenService';

const [RST, RSTR, RSTRC] = [
  'RequestSecurityToken',
  'RequestSecurityTokenResponse',
  'RequestSecurityTokenResponseCollection',
];

/**
 * One whole document with no imports, which CXF would not follow, and with one SOAP version:
 * MSAL for Python crashes on a SOAP 1.1 binding. `base` is the public URL with a root.
 */
export function writeWsdl(base: string, soap: SoapVersion, settings: Settings): Xml {
  const prefix = soap.name === '1.2' ? 'soap12' : 'soap';
  const namespaces = {
    'xmlns:wsdl': WSDL,
    [`xmlns:${prefix}`]: `${WSDL}${prefix}/`,
    'xmlns:xsd': 'http://www.w3.org/2001/XMLSchema',
    'xmlns:wsp': POLICY_2004,
    // MSAL for Java looks for this very prefix.
    'xmlns:wsu': WSU,
    'xmlns:wsa10': ADDRESSING_10.namespace,
    'xmlns:wsaw': 'http://www.w3.org/2006/05/addressing/wsdl',
    'xmlns:tns': SERVICE_NAMESPACE,
    ...Object.fromEntries(TRUST_VERSIONS.map((version) => [`xmlns:t${version.segment}`, version.namespace])),
  };
  return element(
    'wsdl:definitions',
    { ...namespaces, name: SERVICE_NAME, targetNamespace: SERVICE_NAMESPACE },
    ENDPOINTS.map((endpoint) => writePolicy(endpoint, settings.allowSha1)),
    element('wsdl:types', null, TRUST_VERSIONS.map(schema)),
    TRUST_VERSIONS.map(messages),
    TRUST_VERSIONS.map((version) => portType(version, settings.bareReplies)),
    ENDPOINTS.map((endpoint) => binding(endpoint, prefix)),
    element(
      'wsdl:service',
      { name: SERVICE_NAME },
      ENDPOINTS.map((endpoint) => port(endpoint.port, endpoint, prefix, base + endpoint.path)),
      // CXF needs a port with the very address that it was given, and node-soap calls the last port by default.
      ENDPOINTS.slice(0, 1).map((endpoint) => port('Default', endpoint, prefix, base)),
    ),
  );
}

function schema(version: TrustVersion): Xml {
  const complex = (name: string, particle: Xml, attribute?: Xml): Xml =>
    element(
      'xsd:element',
      { name },
      element('xsd:complexType', null, element('xsd:sequence', null, particle), attribute),
    );
  const anything = element('xsd:any', {
    namespace: '##any',
    processContents: 'lax',
    minOccurs: '0',
    maxOccurs: 'unbounded',
  });
  const context = element('xsd:attribute', { name: 'Context', type: 'xsd:anyURI' });
  const responses = element('xsd:element', { ref: `t${version.segment}:${RSTR}`, maxOccurs: 'unbounded' });
  return element(
    'xsd:schema',
    { targetNamespace: version.namespace, elementFormDefault: 'qualified' },
    [RST, RSTR].map((name) => complex(name, anything, context)),
    version.wrapsReplies && complex(RSTRC, responses),
  );
}

function messages({ segment, wrapsReplies }: TrustVersion): Xml[] {
  return (wrapsReplies ? [RST, RSTR, RSTRC] : [RST, RSTR]).map((name) =>
    element(
      'wsdl:message',
      { name: name + segment },
      element('wsdl:part', { name: 'body', element: `t${segment}:${name}` }),
    ),
  );
}

function portType(version: TrustVersion, bareReplies: boolean): Xml {
  const operations = TOKEN_OPERATIONS.map((operation) => {
    const reply = isWrapped(version, operation, bareReplies) ? RSTRC : RSTR;
    return element(
      'wsdl:operation',
      { name: operation },
      element('wsdl:input', {
        'wsaw:Action': requestAction(version, operation),
        message: `tns:${RST}${version.segment}`,
      }),
      element('wsdl:output', {
        'wsaw:Action': version.replyActions[operation],
        message: `tns:${reply}${version.segment}`,
      }),
    );
  });
  return element('wsdl:portType', { name: `${contractOf(version)}Async` }, operations);
}

/** MSAL reads only the first operation, which must be Issue. */
function binding(endpoint: NamedEndpoint, prefix: string): Xml {
  const literal = element(`${prefix}:body`, { use: 'literal' });
  return element(
    'wsdl:binding',
    { name: endpoint.port, type: `tns:${contractOf(endpoint.version)}Async` },
    element('wsp:PolicyReference', { URI: `#${policyIdOf(endpoint)}` }),
    element(`${prefix}:binding`, { transport: 'http://schemas.xmlsoap.org/soap/http', style: 'document' }),
    TOKEN_OPERATIONS.map((operation) =>
      element(
        'wsdl:operation',
        { name: operation },
        element(`${prefix}:operation`, {
          soapAction: requestAction(endpoint.version, operation),
          style: 'document',
        }),
        element('wsdl:input', null, literal),
        element('wsdl:output', null, literal),
      ),
    ),
  );
}

function port(name: string, endpoint: NamedEndpoint, prefix: string, address: string): Xml {
  return element(
    'wsdl:port',
    { name, binding: `tns:${endpoint.port}` },
    element(`${prefix}:address`, { location: address }),
    element('wsa10:EndpointReference', null, element('wsa10:Address', null, address)),
  );
}
