/** Text from outside, made fit to stand in a message: quoted, short, and free of control characters. */
export function quote(text: string, limit = 200): string {
  const shown = text.length > limit ? `${text.slice(0, limit)}…` : text;
  return `"${printable(shown)}"`;
}

export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\uFFFE\uFFFF]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function shellWord(text: string): string {
  return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** The form in which names are compared: letter case and Unicode composition make no difference. */
export function foldName(name: string): string {
  // Going through upper case joins ß with ss and both sigmas, but would also join Turkish ı with i.
  const folded = name
    .normalize('NFD')
    .toLowerCase()
    .replace(/[^\p{ASCII}ı]/gu, (letter) => letter.toUpperCase().toLowerCase());
  return folded.normalize('NFC');
}

/** The candidate that takes the fewest edits to reach, for "did you mean". */
export function nearest(wanted: string, candidates: Iterable<string>): string | undefined {
  let best: { candidate: string; distance: number } | undefined;
  for (const candidate of candidates) {
    const distance = editDistance(wanted.slice(0, 100).toLowerCase(), candidate.slice(0, 100).toLowerCase());
    if (!best || distance < best.distance) best = { candidate, distance };
  }
  return best?.candidate;
}

function editDistance(from: string, to: string): number {
  const row = Uint16Array.from({ length: to.length + 1 }, (_, column) => column);
  for (let line = 0; line < from.length; line++) {
    let diagonal = line;
    let left = line + 1;
    for (let column = 1; column <= to.length; column++) {
      const above = row[column] ?? 0;
      left = row[column] = Math.min(above + 1, left + 1, diagonal + (from[line] === to[column - 1] ? 0 : 1));
      diagonal = above;
    }
  }
  return to === '' ? from.length : (row[to.length] ?? 0);
}
