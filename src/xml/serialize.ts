import { namespacesInScopeOf, type XmlAttribute, type XmlElement } from './tree.js';
import { escapeAttribute, escapeText, fragment, type Content, type Xml } from './write.js';

/** Gives what is to stand in a part's place, or undefined to keep the part. */
export type Rewrite = (part: XmlElement | string) => Content;

type Bindings = Readonly<Record<string, string | undefined>>;

interface Form {
  readonly namespacesOf: (element: XmlElement) => [prefix: string, uri: string][];
  readonly rewrite: Rewrite | undefined;
}

const NO_BINDINGS: Bindings = { '': '' };

/** Exclusive canonical form: the same for every way of writing the same content. A signer may name prefixes to keep. */
export function canonicalXml(
  root: XmlElement,
  rewrite?: Rewrite,
  inclusivePrefixes: readonly string[] = [],
): Xml {
  const namespacesOf = (element: XmlElement): [string, string][] => {
    const used: [string, string][] = [[element.prefix, element.uri]];
    for (const { prefix, uri } of element.attributes) if (prefix !== '') used.push([prefix, uri]);
    if (inclusivePrefixes.length > 0)
      used.push(...newInScope(element, root).filter(([prefix]) => inclusivePrefixes.includes(prefix)));
    return used.length > 1 ? used.sort(([a], [b]) => compare(a, b)) : used;
  };
  return { markup: write(root, NO_BINDINGS, { namespacesOf, rewrite }) };
}

/** The element lifted out of its document, with every namespace that was in scope there. */
export function standaloneXml(root: XmlElement, rewrite?: Rewrite): Xml {
  return {
    markup: write(root, NO_BINDINGS, { namespacesOf: (element) => newInScope(element, root), rewrite }),
  };
}

/** What the element declares; for the root of what is written, also what it inherits. */
function newInScope(element: XmlElement, root: XmlElement): [string, string][] {
  return Object.entries(element === root ? namespacesInScopeOf(root) : (element.declared ?? {}));
}

function write(element: XmlElement, outer: Bindings, form: Form): string {
  let bindings = outer;
  let markup = `<${element.name}`;
  for (const [prefix, uri] of form.namespacesOf(element)) {
    if (prefix === 'xml' || bindings[prefix] === uri) continue;
    bindings = { ...bindings, [prefix]: uri };
    markup += ` xmlns${prefix && ':'}${prefix}="${escapeAttribute(uri)}"`;
  }
  const attributes =
    element.attributes.length > 1 ? element.attributes.toSorted(canonicalOrder) : element.attributes;
  for (const { name, value } of attributes) markup += ` ${name}="${escapeAttribute(value)}"`;
  markup += '>';
  for (const part of element.content) {
    const replacement = form.rewrite?.(part);
    if (replacement !== undefined) markup += fragment(replacement).markup;
    else markup += typeof part === 'string' ? escapeText(part) : write(part, bindings, form);
  }
  return `${markup}</${element.name}>`;
}

function canonicalOrder(a: XmlAttribute, b: XmlAttribute): number {
  return compare(a.uri, b.uri) || compare(a.local, b.local);
}

function compare(a: string, b: string): number {
  return Number(a > b) - Number(a < b);
}
