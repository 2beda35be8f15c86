import { FORMATS } from '../../tokens/formats.js';
import { indented } from '../../xml/indent.js';
import { element, type Content, type Xml } from '../../xml/write.js';
import { writeAppliesTo } from '../applies-to.js';
import { ENDPOINTS, MEX } from '../endpoints.js';
import { PASSWORD_PATH } from '../issue-request.js';
import { SERVICE_NAME, SERVICE_NAMESPACE } from '../metadata/wsdl.js';
import { TRUST_13 } from '../versions.js';
import { serviceAddressOf, type ClientTarget } from './target.js';

/** For App.config in .NET Framework, where the federation binding fetches and presents the token by itself. */
export function wcfSettings({ publicUrl, realm, keyType, format, authority }: ClientTarget): string {
  const binding = (kind: string, name: string, message: Xml): Xml =>
    element(
      kind,
      null,
      element(
        'binding',
        { name, maxReceivedMessageSize: '1048576' },
        element('security', { mode: 'TransportWithMessageCredential' }, message),
      ),
    );
  const address = serviceAddressOf(realm);
  const issuedToken = element(
    'message',
    {
      issuedKeyType: keyType === 'bearer' ? 'BearerKey' : 'SymmetricKey',
      issuedTokenType: FORMATS[format].profileType,
      establishSecurityContext: 'false',
    },
    element('issuer', {
      address: publicUrl + PASSWORD_PATH,
      binding: 'ws2007HttpBinding',
      bindingConfiguration: 'trustmint',
    }),
    element('issuerMetadata', { address: `${publicUrl}/trust${MEX.path}` }),
    // Otherwise WCF asks for a token for the service's address.
    address !== realm && element('tokenRequestParameters', null, writeAppliesTo({ address: realm })),
  );
  const settings = element(
    'system.serviceModel',
    null,
    element(
      'bindings',
      null,
      binding(
        'ws2007HttpBinding',
        'trustmint',
        element('message', { clientCredentialType: 'UserName', establishSecurityContext: 'false' }),
      ),
      binding('ws2007FederationHttpBinding', 'federated', issuedToken),
    ),
    element(
      'client',
      null,
      element('endpoint', {
        address,
        binding: 'ws2007FederationHttpBinding',
        bindingConfiguration: 'federated',
        contract: 'YOUR.IContract',
      }),
    ),
  );
  const trust = authority
    ? '\n     Put keys/tls-ca.crt into Trusted Root Certification Authorities on the client.'
    : '';
  return `<!-- For App.config in .NET Framework. In code, set ClientCredentials.UserName, and SupportInteractive = false.${trust} -->\n${indented(settings)}`;
}

export function cxfSettings({ publicUrl, realm, keyType, format, authority }: ClientTarget): string {
  const property = (name: string, value: string): Xml => element('property', { name, value });
  const entry = (key: string, value: string): Xml => element('entry', { key, value });
  const login = element(
    'map',
    null,
    entry('security.username', '${sts.user}'),
    entry('security.password', '${sts.password}'),
  );
  const stsClient: Content = [
    element('constructor-arg', { ref: 'cxf' }),
    property('wsdlLocation', `${publicUrl}/trust?wsdl`),
    property('serviceName', `{${SERVICE_NAMESPACE}}${SERVICE_NAME}`),
    property('endpointName', `{${SERVICE_NAMESPACE}}${ENDPOINTS[0]?.port ?? ''}`),
    property('tokenType', FORMATS[format].profileType),
    property('keyType', keyType === 'bearer' ? TRUST_13.bearerKeyType : `${TRUST_13.namespace}/SymmetricKey`),
    element('property', { name: 'properties' }, login),
  ];
  const client = element(
    'jaxws:client',
    {
      id: 'service',
      address: serviceAddressOf(realm),
      serviceClass: 'YOUR.ServiceInterface',
      wsdlLocation: 'YOUR-SERVICE.wsdl',
    },
    element(
      'jaxws:properties',
      null,
      entry('security.sts.applies-to', realm),
      element(
        'entry',
        { key: 'security.sts.client' },
        element('bean', { class: 'org.apache.cxf.ws.security.trust.STSClient' }, stsClient),
      ),
    ),
  );
  const beans = element(
    'beans',
    { xmlns: 'http://www.springframework.org/schema/beans', 'xmlns:jaxws': 'http://cxf.apache.org/jaxws' },
    client,
  );
  const trust = authority ? "\n     Add keys/tls-ca.crt to the client's trust store with keytool." : '';
  return `<!-- For a Spring context with Apache CXF 3.1 or later: copy the jaxws:client into yours.${trust} -->\n${indented(beans)}`;
}
