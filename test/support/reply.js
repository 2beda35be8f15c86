import { DOMParser } from '@xmldom/xmldom';

export const parseDom = (text) => new DOMParser().parseFromString(text, 'text/xml');

export const childElements = (node) => Array.from(node.childNodes).filter(({ nodeType }) => nodeType === 1);

/** Reads XML with a parser other than the server's. */
export function readXml(text) {
  const document = parseDom(text);
  const all = (local) => Array.from(document.getElementsByTagNameNS('*', local));
  return { document, all, first: (local) => all(local)[0], textOf: (local) => all(local)[0]?.textContent };
}

export function readReply(response) {
  const xml = readXml(response.text);
  return {
    ...response,
    ...xml,
    // Cut out as text, as MSAL does.
    token: /<\w+:RequestedSecurityToken>([^]*)<\/\w+:RequestedSecurityToken>/.exec(response.text)?.[1],
    fault: xml.first('Fault') && readFault(xml),
    /** The refusal's code, or `ok`. */
    outcome: xml.first('Fault') ? xml.all('Code').at(-1).textContent : 'ok',
  };
}

function readFault({ all, first, textOf }) {
  const value = first('faultcode') ?? all('Value').at(-1);
  const [prefix, local] = value.textContent.split(':');
  return {
    namespace: value.lookupNamespaceURI(prefix),
    local,
    reason: textOf('faultstring') ?? textOf('Text'),
  };
}
