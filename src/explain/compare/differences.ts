import type { NameId } from '../../tokens/assertion.js';
import type { Claim } from '../../tokens/claim.js';
import { TRANSIENT, type TokenFacts } from './token-facts.js';

export interface Difference {
  /** A claim type, or the name of a part. */
  readonly about: string;
  readonly theirs: string | null;
  readonly ours: string | null;
  /** Set where the two would look the same to a reader. */
  readonly only?: 'case' | 'spaces' | 'case and spaces' | undefined;
  /** What made our value. */
  readonly origin?: string | undefined;
}

export interface ClaimDifferences {
  readonly onlyTheirs: readonly Claim[];
  /** `theirType` is set if they have the type, but for its case or spaces. */
  readonly onlyOurs: readonly (Claim & { origin: string | undefined; theirType?: string | undefined })[];
  readonly values: readonly Difference[];
  readonly nameFormats: readonly Difference[];
  readonly sameCount: number;
}

const withoutSpaces = (text: string): string => text.replace(/[\s\u200b]+/g, '');
const folded = (text: string): string => withoutSpaces(text).toLowerCase();

function slightly(theirs: string, ours: string): Difference['only'] {
  if (theirs.toLowerCase() === ours.toLowerCase()) return 'case';
  if (withoutSpaces(theirs) === withoutSpaces(ours)) return 'spaces';
  return folded(theirs) === folded(ours) ? 'case and spaces' : undefined;
}

export function differing(about: string, theirs?: string, ours?: string, origin?: string): Difference[] {
  if (theirs === ours) return [];
  const only = theirs === undefined || ours === undefined ? undefined : slightly(theirs, ours);
  return [{ about, theirs: theirs ?? null, ours: ours ?? null, only, origin }];
}

export function nameIdDifferences(theirs?: NameId, ours?: NameId, origin?: string): Difference[] {
  const value = differing('value', theirs?.value, ours?.value, origin);
  if (!theirs || !ours) return value;
  return [
    // A transient one is new in every token.
    ...(theirs.format === TRANSIENT && ours.format === TRANSIENT ? [] : value),
    ...differing('Format', theirs.format, ours.format),
    ...differing('NameQualifier', theirs.nameQualifier, ours.nameQualifier),
    ...differing('SPNameQualifier', theirs.spNameQualifier, ours.spNameQualifier),
    ...differing('SPProvidedID', theirs.spProvidedId, ours.spProvidedId),
  ];
}

/** Order plays no part, and nor does a value that is repeated. */
export function claimDifferences(
  theirs: TokenFacts,
  ours: TokenFacts,
  originOf: (claim: Claim) => string | undefined = () => undefined,
): ClaimDifferences {
  const onlyTheirs: Claim[] = [];
  const onlyOurs: ClaimDifferences['onlyOurs'][number][] = [];
  const values: Difference[] = [];
  const nameFormats: Difference[] = [];
  let sameCount = 0;
  const theirTypes = [...theirs.attributes.keys()];
  for (const type of new Set([...theirTypes, ...ours.attributes.keys()])) {
    const [their, our] = [theirs.attributes.get(type), ours.attributes.get(type)];
    const [missing, extra] = [new Set(their?.values), new Set(our?.values)];
    const isSingle = missing.size === 1 && extra.size === 1;
    for (const value of missing) if (extra.delete(value) && missing.delete(value)) sameCount++;
    const extraByLook = new Map(Array.from(extra, (value) => [folded(value), value]));
    for (const value of missing) {
      const counterpart = isSingle ? [...extra][0] : extraByLook.get(folded(value));
      if (counterpart !== undefined && extra.delete(counterpart))
        values.push(...differing(type, value, counterpart, originOf({ type, value: counterpart })));
      else onlyTheirs.push({ type, value });
    }
    const theirType = their ? undefined : theirTypes.find((other) => folded(other) === folded(type));
    for (const value of extra) onlyOurs.push({ type, value, origin: originOf({ type, value }), theirType });
    if (their && our) nameFormats.push(...differing(type, their.nameFormat, our.nameFormat));
  }
  return { onlyTheirs, onlyOurs, values, nameFormats, sameCount };
}

export const countOf = ({ onlyTheirs, onlyOurs, values, nameFormats }: ClaimDifferences): number =>
  onlyTheirs.length + onlyOurs.length + values.length + nameFormats.length;

export function envelopeDifferences(theirs: TokenFacts, ours: TokenFacts): Difference[] {
  return [
    ...Object.entries(theirs.envelope).flatMap(([part, value]) =>
      differing(part, value, ours.envelope[part]),
    ),
    ...[...theirs.attributes].flatMap(([type, their]) => {
      const our = ours.attributes.get(type);
      if (!our) return [];
      return [
        ...differing(`FriendlyName of ${type}`, their.friendlyName, our.friendlyName),
        ...differing(`OriginalIssuer of ${type}`, their.originalIssuer, our.originalIssuer),
      ];
    }),
  ];
}
