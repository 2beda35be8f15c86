// Gives each identifier to one party, so that no request meant for one trust is answered by another's rules.
import { OperatorError } from '../base/errors/operator-error.js';
import { quote } from '../base/text/text.js';
import { storableRealm } from '../registry/policy-values.js';
import { longestMatch, realmKeyOf } from '../tokens/realms.js';
import { itemsOf, textOf } from './clixml.js';
import { HOW_TO_EXPORT } from './export-file.js';
import type { Trust } from './trust.js';

/** What is left of a list that lay deeper than -Depth. */
const FLATTENED = /^System\.(Collections\.|\w+\[\]$)/;

export const isUrl = (identifier: string): boolean => realmKeyOf(identifier).includes('://');

/** Throws if they are not known, since the trust's requests could then fall to any other party. */
export function identifiersOf(trust: Trust): string[] {
  const value = trust.value('Identifier');
  const identifiers = itemsOf(value).map(textOf);
  const isReadable = (each: string | undefined): each is string =>
    each !== undefined && !FLATTENED.test(each);
  if (value !== undefined && identifiers.every(isReadable)) return identifiers;
  throw new OperatorError(
    `${trust.path} has lost the Identifier of the trust ${quote(trust.name)}, through Select-Object, a conversion or too low a -Depth. ${HOW_TO_EXPORT}`,
  );
}

/** The first of each trust's is its realm. A trust may be left with none. */
export function assignIdentifiers(trusts: readonly Trust[]): Map<Trust, string[]> {
  const holders = new Map<string, Trust>();
  const assigned = new Map<Trust, string[]>();
  const unstored: [Trust, string][] = [];
  for (const trust of trusts) {
    const own: string[] = [];
    assigned.set(trust, own);
    for (const given of new Set(identifiersOf(trust))) {
      const identifier = storable(trust, given);
      if (identifier === undefined) {
        unstored.push([trust, given]);
        continue;
      }
      const holder = holders.get(realmKeyOf(identifier));
      if (!holder) {
        holders.set(realmKeyOf(identifier), trust);
        own.push(identifier);
      } else if (holder !== trust) {
        const message = `The trusts ${quote(holder.name)} and ${quote(trust.name)} both answer to ${quote(identifier)}. Only the first has it here.`;
        for (const each of [holder, trust]) each.report('closed', message);
      }
    }
  }
  for (const [trust, identifier] of unstored) {
    // No party's key is longer than this, even with every character escaped.
    const enclosing = longestMatch(holders, realmKeyOf(identifier.trim()).slice(0, 10_000));
    if (enclosing && enclosing !== trust)
      enclosing.report(
        'closed',
        `It would get the requests for ${quote(identifier)}, which belong to the trust ${quote(trust.name)}.`,
      );
  }
  return assigned;
}

function storable(trust: Trust, given: string): string | undefined {
  // Requests for a URL with a space match it in this form, and so do not fall to the party above.
  const spelled = isUrl(given.trim()) ? given.trim().replaceAll(' ', '%20') : given.trim();
  try {
    const identifier = storableRealm(spelled);
    if (identifier !== given.trim())
      trust.report('warning', `The identifier ${quote(given)} is stored as ${quote(identifier)}.`);
    if (isUrl(identifier) && identifier.includes('#'))
      trust.report(
        'closed',
        `Trustmint ignores the fragment of ${quote(identifier)}, so it would answer for more addresses than AD FS does.`,
      );
    return identifier;
  } catch (error) {
    if (!(error instanceof OperatorError)) throw error;
    trust.report('warning', `An identifier is left out, and requests for it are refused. ${error.message}`);
    return undefined;
  }
}
