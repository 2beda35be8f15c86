export interface Claim {
  readonly type: string;
  readonly value: string;
}

/** The values of each type, in the order of their first appearance. */
export function groupClaims(claims: readonly Claim[]): Map<string, string[]> {
  const groups = new Map<string, string[]>();
  for (const { type, value } of claims) {
    const values = groups.get(type);
    if (values) values.push(value);
    else groups.set(type, [value]);
  }
  return groups;
}
