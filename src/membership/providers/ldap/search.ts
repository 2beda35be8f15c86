// Searches that give all there is: every page of entries, and every range of an attribute's values.
import {
  BusyError,
  ResultCodeError,
  UnavailableError,
  type Client,
  type Entry,
  type SearchOptions,
} from 'ldapts';
import { RuleFailure } from '../../../claims/rule-language/budget.js';
import { rawValuesOf } from './entries.js';

const PAGE_SIZE = 500;
const RANGE = /^(.+);range=\d+-(\d+|\*)$/i;

/** ldapts decodes whatever is valid UTF-8, unless this list has the attribute just as the server spells it. */
export const ALL_AS_BYTES: string[] = Object.assign([], { includes: () => true });

export const isOutage = (error: unknown): boolean =>
  error instanceof BusyError || error instanceof UnavailableError;

/** For what a directory need not have, or may keep from us. */
export function unlessRefused<T>(search: Promise<T>): Promise<T | undefined> {
  return search.catch((error: unknown) => {
    if (error instanceof ResultCodeError && !isOutage(error)) return undefined;
    throw error;
  });
}

export async function searchAll(
  client: Client,
  base: string,
  options: SearchOptions,
  maxEntries = Infinity,
): Promise<Entry[]> {
  const entries: Entry[] = [];
  for await (const page of client.searchPaginated(base, { ...options, paged: { pageSize: PAGE_SIZE } })) {
    entries.push(...page.searchEntries);
    if (entries.length > maxEntries)
      throw new RuleFailure(`the query finds more than ${maxEntries.toLocaleString('en')} entries`);
  }
  for (const entry of entries) await completeRanges(client, entry, options.explicitBufferAttributes);
  return entries;
}

/** Its values are bytes. A server works some attributes out only when one entry is read by itself. */
export async function readEntry(client: Client, dn: string, attributes: string[]): Promise<Entry> {
  const entry = await readPart(client, dn, attributes, ALL_AS_BYTES);
  return completeRanges(client, entry, ALL_AS_BYTES);
}

async function readPart(
  client: Client,
  dn: string,
  attributes: string[],
  explicitBufferAttributes: string[],
): Promise<Entry> {
  const { searchEntries } = await client.search(dn, { scope: 'base', attributes, explicitBufferAttributes });
  return searchEntries[0] ?? { dn };
}

/** Active Directory gives a long list in parts, from member;range=0-1499 to one such as member;range=3000-*. */
export async function completeRanges(client: Client, entry: Entry, asBytes: string[] = []): Promise<Entry> {
  for (const key of Object.keys(entry)) {
    const [, attribute, firstEnd = '*'] = RANGE.exec(key) ?? [];
    if (attribute === undefined) continue;
    let values = rawValuesOf(entry, key);
    for (let end = firstEnd; end !== '*';) {
      const wanted = `${attribute};range=${Number(end) + 1}-*`;
      const part = await readPart(
        client,
        entry.dn,
        [wanted],
        asBytes.includes(attribute) ? ALL_AS_BYTES : [],
      );
      const given = Object.keys(part).find((name) => RANGE.test(name) && rawValuesOf(part, name).length > 0);
      const nextEnd = RANGE.exec(given ?? '')?.[2];
      if (!given || !nextEnd || Number(nextEnd) <= Number(end))
        throw new Error(`the server did not give the rest of ${attribute}`);
      values = values.concat(rawValuesOf(part, given));
      end = nextEnd;
    }
    for (const name of Object.keys(entry))
      if (name === key || name.toLowerCase() === attribute.toLowerCase()) Reflect.deleteProperty(entry, name);
    entry[attribute] = values as string[] | Buffer[];
  }
  return entry;
}
