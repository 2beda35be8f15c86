/**
 * The form in which realms are compared. As in AD FS, the case of a URL's scheme and host, its query and a
 * trailing slash make no difference. Dot segments and needless escapes are resolved, as a service would.
 */
export function realmKeyOf(realm: string): string {
  const url = /^[a-z][a-z0-9+.-]*:\/\//i.test(realm) && URL.canParse(realm) ? new URL(realm) : undefined;
  if (!url) return withoutTrailing(realm.replace(/^[a-z][a-z0-9+.-]*:/i, (scheme) => scheme.toLowerCase()));
  const path = url.pathname.replace(/%[0-9a-f]{2}/gi, (escape) => {
    const character = String.fromCharCode(parseInt(escape.slice(1), 16));
    return /[\w.~-]/.test(character) ? character : escape.toUpperCase();
  });
  return withoutTrailing(`${url.protocol}//${url.host.toLowerCase()}${path}`);
}

function withoutTrailing(key: string): string {
  let end = key.length;
  while (key[end - 1] === '/' || key[end - 1] === ':') end--;
  return key.slice(0, end);
}

/** A URL falls under the longest registered prefix that ends at a path segment. Other realms match whole. */
export function longestMatch<T>(byRealmKey: ReadonlyMap<string, T>, realmKey: string): T | undefined {
  const hostStart = realmKey.indexOf('://') + 3;
  for (let key = realmKey; ; key = key.slice(0, key.lastIndexOf('/'))) {
    const found = byRealmKey.get(key);
    if (found !== undefined || hostStart < 3 || key.lastIndexOf('/') < hostStart) return found;
  }
}
