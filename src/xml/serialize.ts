import { namespacesInScopeOf, type XmlElement, type XmlName } from './tree.js';
import { escapeAttribute, escapeText, fragment, type Content, type Xml } from './write.js';

/** Gives what is to stand in a part's place, or undefined to keep the part. */
export type Rewrite = (part: XmlElement | string) => Content;

type AttributeName = Pick<XmlName, 'uri' | 'local'>;

type Bindings = Readonly<Record<string, string | undefined>>;

interface Form {
  /** The prefixes to declare on an element, in order, unless an element around it has done so. */
  readonly prefixesOf: (element: XmlElement) => string[];
  readonly rewrite: Rewrite | undefined;
}

/** Exclusive canonical form: the same for every way of writing the same content. A signer may name prefixes to keep. */
export function canonicalXml(
  root: XmlElement,
  rewrite?: Rewrite,
  inclusivePrefixes: readonly string[] = [],
): Xml {
  const prefixesOf = (element: XmlElement): string[] => {
    const used = [element.prefix];
    for (const { prefix } of element.attributes) if (prefix !== '') used.push(prefix);
    if (inclusivePrefixes.length > 0)
      used.push(...newInScope(element, root).filter((prefix) => inclusivePrefixes.includes(prefix)));
    return used.length > 1 ? used.sort(byCodePoint) : used;
  };
  return writeRoot(root, { prefixesOf, rewrite });
}

/** The element lifted out of its document, with every namespace that was in scope there. */
export function standaloneXml(root: XmlElement, rewrite?: Rewrite): Xml {
  return writeRoot(root, { prefixesOf: (element) => newInScope(element, root), rewrite });
}

/** What the element declares; for the root of what is written, also what it inherits. */
function newInScope(element: XmlElement, root: XmlElement): string[] {
  return Object.keys(element === root ? namespacesInScopeOf(root) : (element.declared ?? {}));
}

function writeRoot(root: XmlElement, form: Form): Xml {
  return { markup: write(root, { '': '', ...namespacesInScopeOf(root.parent) }, { '': '' }, form) };
}

function write(element: XmlElement, inherited: Bindings, writtenOutside: Bindings, form: Form): string {
  const inScope = element.declared ? { ...inherited, ...element.declared } : inherited;
  let written = writtenOutside;
  let markup = `<${element.name}`;
  for (const prefix of form.prefixesOf(element)) {
    const uri = inScope[prefix];
    if (prefix === 'xml' || uri === undefined || written[prefix] === uri) continue;
    written = { ...written, [prefix]: uri };
    markup += ` xmlns${prefix && ':'}${prefix}="${escapeAttribute(uri)}"`;
  }
  const attributes =
    element.attributes.length > 1 ? element.attributes.toSorted(canonicalOrder) : element.attributes;
  for (const { name, value } of attributes) markup += ` ${name}="${escapeAttribute(value)}"`;
  markup += '>';
  for (const part of element.content) {
    const replacement = form.rewrite?.(part);
    if (replacement !== undefined) markup += fragment(replacement).markup;
    else markup += typeof part === 'string' ? escapeText(part) : write(part, inScope, written, form);
  }
  return `${markup}</${element.name}>`;
}

export function canonicalOrder(a: AttributeName, b: AttributeName): number {
  return byCodePoint(a.uri, b.uri) || byCodePoint(a.local, b.local);
}

/** The order of Canonical XML, section 2.2. JavaScript's own puts a surrogate pair before U+E000 to U+FFFF. */
export function byCodePoint(a: string, b: string): number {
  let at = 0;
  while (at < a.length && a.charCodeAt(at) === b.charCodeAt(at)) at++;
  return (a.codePointAt(at) ?? -1) - (b.codePointAt(at) ?? -1);
}
