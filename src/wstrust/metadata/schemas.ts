// The XML schemas of the WSDL. They leave the content open, as those of the standard do.
import { element, type Attributes, type Content, type Xml } from '../../xml/write.js';
import { TRUST_13, TRUST_2005, type TrustVersion } from '../versions.js';

export const XSD = 'http://www.w3.org/2001/XMLSchema';

export const [RST, RSTR, RSTRC] = [
  'RequestSecurityToken',
  'RequestSecurityTokenResponse',
  'RequestSecurityTokenResponseCollection',
];

const ANYTHING = element('xsd:any', {
  namespace: '##any',
  processContents: 'lax',
  minOccurs: '0',
  maxOccurs: 'unbounded',
});

const complexType = (attributes: Attributes | null, particle: Xml, attribute?: Xml): Xml =>
  element('xsd:complexType', attributes, element('xsd:sequence', null, particle), attribute);

const schema = (prefix: string, targetNamespace: string, content: Content): Xml =>
  element(
    'xsd:schema',
    {
      'xmlns:xsd': XSD,
      [`xmlns:${prefix}`]: targetNamespace,
      targetNamespace,
      elementFormDefault: 'qualified',
    },
    content,
  );

/** AD FS names its types, and code that was generated from its WSDL has classes of those names. */
export function writeSchema({ prefix, namespace, wrapsReplies }: TrustVersion, asAdfs: boolean): Xml {
  const declare = (name: string, particle: Xml, attribute?: Xml): Content =>
    asAdfs
      ? [
          element('xsd:element', { name, type: `${prefix}:${name}Type` }),
          complexType({ name: `${name}Type` }, particle, attribute),
        ]
      : element('xsd:element', { name }, complexType(null, particle, attribute));
  const context = element('xsd:attribute', { name: 'Context', type: 'xsd:anyURI' });
  const responses = element('xsd:element', { ref: `${prefix}:${RSTR}`, maxOccurs: 'unbounded' });
  return schema(prefix, namespace, [
    [RST, RSTR].map((name) => declare(name, ANYTHING, context)),
    wrapsReplies && declare(RSTRC, responses),
  ]);
}

/** By the value of `?xsd=`. A saved copy of AD FS's WSDL imports these each time that it is loaded. */
export const ADFS_SCHEMAS: ReadonlyMap<string, Xml> = new Map([
  [
    'xsd0',
    schema('tns', 'http://schemas.microsoft.com/Message', complexType({ name: 'MessageBody' }, ANYTHING)),
  ],
  ['xsd1', writeSchema(TRUST_2005, true)],
  ['xsd2', writeSchema(TRUST_13, true)],
]);
