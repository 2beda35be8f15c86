// A browser gets a reply in the hidden field of a page, and posts it on as the field of a form.
import { unescape } from 'node:querystring';
import { decodeBase64, decodeText } from '../../base/text/encoding.js';
import { markedAsUtf8 } from '../captures/capture.js';
import { withoutEntities } from '../captures/escaped.js';

const FORM_FIELD = /\b(wresult|SAMLResponse)=([^\s&"'<\\]+)/g;
/** As a browser's developer tools show a form. */
const SHOWN_FIELD = /^SAMLResponse:\s+(\S+)/gm;
const INPUT = /<input\s(?:[^<>"']|"[^"]*"|'[^']*'){1,500}>/gi;

function attributeOf(tag: string, name: string): string {
  const [, double, single] =
    new RegExp(String.raw`\s${name}\s*=\s*(?:"([^"]*)"|'([^']*)')`, 'i').exec(tag) ?? [];
  return withoutEntities(double ?? single ?? '');
}

/** The XML of each `wresult` of WS-Federation and each `SAMLResponse` of SAML's POST binding. */
export function postedMessagesIn(body: Buffer): Buffer[] {
  const text = decodeText(body) ?? body.toString('latin1');
  if (!/wresult|SAMLResponse/.test(text)) return [];
  const fields = [
    ...Array.from(text.matchAll(FORM_FIELD), ([, name, value = '']) => ({
      name,
      // In base64, a plus that was not escaped is still a plus.
      value: unescape(name === 'wresult' ? value.replaceAll('+', ' ') : value),
    })),
    ...Array.from(text.matchAll(SHOWN_FIELD), ([, value = '']) => ({
      name: 'SAMLResponse',
      value: unescape(value),
    })),
    ...Array.from(text.matchAll(INPUT), ([tag]) => ({
      name: attributeOf(tag, 'name'),
      value: attributeOf(tag, 'value'),
    })),
  ];
  return fields.flatMap(({ name, value }) => {
    if (name === 'wresult') return [markedAsUtf8(Buffer.from(value))];
    const bytes = name === 'SAMLResponse' && decodeBase64(value);
    return bytes ? [bytes] : [];
  });
}
