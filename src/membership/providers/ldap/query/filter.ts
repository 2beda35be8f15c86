// ldapts's own parser takes each \xx for a character, where RFC 4515 means a byte, and does not know OIDs.
import { isUtf8 } from 'node:buffer';
import {
  AndFilter,
  ApproximateFilter,
  EqualityFilter,
  ExtensibleFilter,
  GreaterThanEqualsFilter,
  LessThanEqualsFilter,
  NotFilter,
  OrFilter,
  PresenceFilter,
  SubstringFilter,
  type Filter,
} from 'ldapts';
import { RuleFailure } from '../../../../claims/rule-language/budget.js';

const ITEM = /^([\w.-]+)(:dn)?(?::([\w.]+))?([:~<>]?)=(.*)$/is;

/** For a filter whose syntax has been checked. */
export function parseFilter(text: string): Filter {
  const tokens = text.match(/\([&|!]|\([^()]*\)|\)/g) ?? [];
  function next(): Filter {
    const token = tokens.shift() ?? '';
    if (!/^\([&|!]$/.test(token)) return itemOf(token.slice(1, -1));
    const filter = next();
    const filters = [filter];
    while (tokens[0] !== ')') filters.push(next());
    tokens.shift();
    if (token === '(!') return new NotFilter({ filter });
    return token === '(&' ? new AndFilter({ filters }) : new OrFilter({ filters });
  }
  return next();
}

function itemOf(item: string): Filter {
  const [, attribute, dn, rule = '', operator, value = ''] = ITEM.exec(item) ?? [];
  if (attribute === undefined) throw new RuleFailure("the query's filter cannot be read");
  if (operator === ':')
    return new ExtensibleFilter({ matchType: attribute, dnAttributes: !!dn, rule, value: textOf(value) });
  if (operator === '~') return new ApproximateFilter({ attribute, value: textOf(value) });
  if (operator === '<') return new LessThanEqualsFilter({ attribute, value: textOf(value) });
  if (operator === '>') return new GreaterThanEqualsFilter({ attribute, value: textOf(value) });
  if (!value.includes('*')) return new EqualityFilter({ attribute, value: bytesOf(value) });
  if (/^\*+$/.test(value)) return new PresenceFilter({ attribute });
  const [initial = '', ...any] = value.split('*').map(textOf);
  const final = any.pop() ?? '';
  return new SubstringFilter({ attribute, initial, any: any.filter(Boolean), final });
}

const bytesOf = (value: string): Buffer =>
  Buffer.concat(
    value.split(/\\([\da-f]{2})/i).map((piece, index) => Buffer.from(piece, index % 2 ? 'hex' : 'utf8')),
  );

function textOf(value: string): string {
  const bytes = bytesOf(value);
  if (!isUtf8(bytes))
    throw new RuleFailure("the query's filter can compare a binary value only as a whole, with =");
  return bytes.toString();
}
