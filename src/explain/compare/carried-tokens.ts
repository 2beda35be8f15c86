// A log may hold an RST or a header with no envelope around it, of which its reader takes only the assertion.
import { roughText } from '../captures/capture.js';

const CARRIER = String.raw`(?:<|&lt;|%3C|\\u003c)(?<slash>/|%2F)?(?:[\w.-]{1,50}(?::|%3A))?(?:ActAs|OnBehalfOf|(?:Renew|Validate|Cancel)Target|Security)(?![\w:.-])`;
const ID = String.raw`ID\s?(?:=|%3D)\s?(?:\\?["']|&#?\w{2,4};|%2[27]|\\u002[27])(?<id>[\w.-]{1,200})`;

/** The IDs that first appear inside a part of a request, in any of the escapings of a log. */
export function carriedIdsIn(file: Buffer): Set<string> {
  const [seen, carried] = [new Set<string>(), new Set<string>()];
  let isInside = false;
  for (const { groups: { slash, id } = {} } of roughText(file).matchAll(
    new RegExp(`${CARRIER}|${ID}`, 'gi'),
  )) {
    if (id === undefined) isInside = slash === undefined;
    else (isInside && !seen.has(id) ? carried : seen).add(id);
  }
  return carried;
}
