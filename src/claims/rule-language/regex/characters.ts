// .NET's character classes. Like .NET, they see UTF-16 code units.

export type CharacterTest = (code: number) => boolean;

const testOf =
  (pattern: RegExp): CharacterTest =>
  (code) =>
    pattern.test(String.fromCharCode(code));

export const not =
  (test: CharacterTest): CharacterTest =>
  (code) =>
    !test(code);

/** Remembers the answers for ASCII, which nearly all text is. */
export function remembering(test: CharacterTest): CharacterTest {
  const answers = new Int8Array(128);
  return (code) => (code < 128 ? (answers[code] ||= test(code) ? 1 : -1) > 0 : test(code));
}

export const isWordCharacter = remembering(testOf(/[\p{L}\p{Mn}\p{Nd}\p{Pc}]/u));
const isDigit = remembering(testOf(/\p{Nd}/u));
const isSpace = remembering(testOf(/[\t-\r\x85\p{Z}]/u));

export const CLASS_ESCAPES: ReadonlyMap<string, CharacterTest> = new Map([
  ['w', isWordCharacter],
  ['W', not(isWordCharacter)],
  ['d', isDigit],
  ['D', not(isDigit)],
  ['s', isSpace],
  ['S', not(isSpace)],
]);

const CATEGORY = /^(L[ultmo]?|M[nce]?|N[dlo]?|P[cdseifo]?|S[mcko]?|Z[slp]?|C[cfson]?)$/;

/** Undefined for a name that is no general category. */
export function categoryTest(name: string, ignoreCase: boolean): CharacterTest | undefined {
  if (!CATEGORY.test(name)) return undefined;
  return testOf(new RegExp(`\\p{${ignoreCase && /^L[ult]$/.test(name) ? 'LC' : name}}`, 'u'));
}

const singleUnit = (text: string, otherwise: number): number =>
  text.length === 1 ? text.charCodeAt(0) : otherwise;

export function lowerCaseOf(code: number): number {
  if (code < 128) return code >= 65 && code <= 90 ? code + 32 : code;
  return singleUnit(String.fromCharCode(code).toLowerCase(), code);
}

/** Letters are alike if their lower case is, so the Turkish ı is no I. */
export function ignoringCase(test: CharacterTest): CharacterTest {
  return (code) => {
    const lower = lowerCaseOf(code);
    const upper = singleUnit(String.fromCharCode(lower).toUpperCase(), lower);
    return test(code) || test(lower) || (lowerCaseOf(upper) === lower && test(upper));
  };
}
