// A query of the Active Directory store: "filter;attributes;DOMAIN\account". It is taken apart before any parameter
// goes in, so a parameter is only ever text.
import { escapeFilterValue } from '../../base/text/ldap-filter.js';
import { quote } from '../../base/text/text.js';
import { Budget, RuleFailure } from './budget.js';
import { RuleError, type StoreAction } from './syntax.js';

export interface DirectoryQuery {
  /** As RFC 4515 writes it. Without one, the query is about the account. */
  readonly filter: string | undefined;
  /** Each is an attribute's name, or `tokenGroups` with a form in brackets. */
  readonly attributes: readonly string[];
  readonly domain: string;
  readonly account: string;
}

/** Gives the values of each attribute, of all the entries that are found. */
export type AttributeStore = (query: DirectoryQuery) => Promise<readonly (readonly string[])[]>;

export const TOKEN_GROUPS = /^tokenGroups(?:\((domainQualifiedName|longDomainQualifiedName|SID)\))?$/i;
const ATTRIBUTE = /^([a-z][a-z\d-]*|\d+(\.\d+)+)$/i;
const MAX_DEPTH = 30;
const STEPS_PER_CHARACTER = 10;

/** Text, and the numbers of parameters. */
type Template = readonly (string | number)[];

/** Fills in the parameters. */
export type PreparedQuery = (values: readonly string[], budget: Budget) => DirectoryQuery;

/** Throws RuleError. */
export function prepareQuery({ query, types, parameters }: StoreAction, line: number): PreparedQuery {
  const fail = (reason: string): never => {
    throw new RuleError(line, reason);
  };
  if (typeof query !== 'string')
    return fail(
      "The query is built from a claim, which could change its meaning. Pass the claim's value with param.",
    );
  const [filter = '', list = '', account, extra] = query.split(';').map((part) => part.trim());
  if (!account || extra !== undefined)
    return fail(`The query ${quote(query)} must have three parts: filter;attributes;DOMAIN\\account.`);
  const attributes = list.split(',').map((attribute) => attribute.trim());
  const unknown = attributes.find((attribute) => !ATTRIBUTE.test(attribute) && !TOKEN_GROUPS.test(attribute));
  if (unknown !== undefined)
    fail(`The query asks for ${quote(unknown)}, which is not the name of an attribute.`);
  if (attributes.length !== types.length)
    fail(`The query needs one attribute for each type, and has ${attributes.length} for ${types.length}.`);

  const templateOf = (text: string): Template =>
    text.split(/(\{\{|\}\}|\{\d+\}|[{}])/).map((piece, index) => {
      if (index % 2 === 0) return piece;
      if (piece.length < 3)
        return piece[1] ?? fail(`The query has a single ${piece}. Write two for the character itself.`);
      const number = Number(piece.slice(1, -1));
      return number < parameters.length ? number : fail(`The query uses ${piece}, but has no such param.`);
    });
  const filterPieces = (filter === '' ? [] : readFilter(filter, fail)).map((piece) =>
    typeof piece === 'string' ? piece : templateOf(piece.value),
  );
  const accountTemplate = templateOf(account);

  if (accountTemplate.length === 1 && !/^[^\\]+\\/.test(account))
    fail(`The query's account ${quote(account)} must be DOMAIN\\name.`);

  return (values, budget) => {
    const valueAt = (number: number): string => {
      const value = values[number] ?? '';
      budget.spend(STEPS_PER_CHARACTER * value.length);
      return value;
    };
    const name = fill(accountTemplate, valueAt);
    const slash = name.indexOf('\\');
    if (slash < 1) throw new RuleFailure(`the query's account is ${quote(name)}, which is not DOMAIN\\name`);
    const pieces = filterPieces.map((piece) =>
      typeof piece === 'string' ? piece : filterValue(piece, valueAt),
    );
    return {
      filter: pieces.join('') || undefined,
      attributes,
      domain: name.slice(0, slash),
      account: name.slice(slash + 1),
    };
  };
}

const fill = (template: Template, valueAt: (number: number) => string): string =>
  template.map((piece) => (typeof piece === 'string' ? piece : valueAt(piece))).join('');

function filterValue(template: Template, valueAt: (number: number) => string): string {
  const value = fill(template, (number) => escapeFilterValue(valueAt(number)));
  // With an empty parameter, {0}* would match everybody. No entry holds a NUL.
  return /^\**$/.test(value) && template.some((piece) => typeof piece === 'number') ? '\\00' : value;
}

type FilterPiece = string | { readonly value: string };

/** Windows also takes a filter without its outer brackets, spaces between filters, and (!a=b). */
function readFilter(filter: string, fail: (reason: string) => never): FilterPiece[] {
  let rest = filter.startsWith('(') ? filter : `(${filter})`;
  const pieces: FilterPiece[] = [];
  const unreadable = (): never =>
    fail(`The query's filter cannot be read at ${quote(rest, 40)}. A parameter may stand only in a value.`);
  const take = (pattern: RegExp): RegExpExecArray | null => {
    const found = pattern.exec(rest);
    if (found) rest = rest.slice(found[0].length).trimStart();
    return found;
  };

  function readItem(): void {
    const [, attribute, operator, value = ''] =
      take(/^\s*([\w.-]+(?::dn)?(?::[\w.]+)?)\s*([:~<>]?=)((?:[^()\\]|\\[\da-f]{2})+)(?=\))/i) ??
      unreadable();
    pieces.push(`${attribute ?? ''}${operator ?? ''}`, { value });
  }

  function readBracketed(depth: number): void {
    const [, operator = ''] = (depth < MAX_DEPTH ? take(/^\(\s*([&|!]?)/) : null) ?? unreadable();
    pieces.push(`(${operator}`);
    if (operator === '') readItem();
    else if (operator === '!' && !rest.startsWith('(')) {
      pieces.push('(');
      readItem();
      pieces.push(')');
    } else {
      do readBracketed(depth + 1);
      while (operator !== '!' && rest.startsWith('('));
    }
    pieces.push((take(/^\)/) ?? unreadable())[0]);
  }

  readBracketed(0);
  return rest === '' ? pieces : unreadable();
}
