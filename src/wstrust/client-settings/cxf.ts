import { FORMATS } from '../../tokens/formats.js';
import { indented } from '../../xml/indent.js';
import { element, type Content, type Xml } from '../../xml/write.js';
import { ENDPOINTS } from '../endpoints.js';
import { SERVICE_NAME, SERVICE_NAMESPACE } from '../metadata/wsdl.js';
import { TRUST_13 } from '../versions.js';
import { serviceAddressOf, type ClientTarget } from './target.js';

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
