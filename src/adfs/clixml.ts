// Reads what PowerShell's Export-Clixml writes ([MS-PSRP] section 2.2.5). An export is far larger than any request,
// so this builds its objects straight from the parser's events, with limits of its own.
import { SaxesParser, type SaxesTagPlain } from 'saxes';
import { OperatorError } from '../base/errors/operator-error.js';
import { quote } from '../base/text/text.js';

/** A primitive of any type is its text. */
export type PsValue = PsObject | string | null;

export interface PsObject {
  /** The most specific comes first. */
  types: readonly string[];
  /** What ToString() gave, which for an enum is its name. */
  shown?: string;
  /** An enum's number, or a primitive that PowerShell has wrapped. */
  primitive?: string;
  /** By the name in lower case, as PowerShell ignores case. */
  properties?: Map<string, { readonly name: string; readonly value: PsValue }>;
  /** A list's items, or a dictionary's values. */
  items?: PsValue[];
  isDictionary?: boolean;
}

const MAX_DEPTH = 200;
const MAX_ELEMENTS = 4_000_000;
const MAX_ATTRIBUTES = 16;
/** How many characters references may stand for, beyond a few times the file's own. */
const REFERENCE_ALLOWANCE = 8_000_000;

/** Redirected output of powershell.exe has the second kind, and may have several roots. */
const HEADER = /^\s*<\?xml\s[^>]*>|#< CLIXML(?=\r?\n<Objs)/g;

const LISTS = ['LST', 'IE', 'STK', 'QUE'];

interface Frame {
  readonly tag: SaxesTagPlain;
  readonly children: Child[];
  readonly sizeAtStart: number;
  text: string;
}

interface Child {
  readonly element: string;
  readonly name: string | undefined;
  readonly value: PsValue;
}

/** In one pass, so that an escaped underscore does not begin another escape. */
const unescaped = (text: string): string =>
  text.replace(/_x([0-9A-Fa-f]{4})_/g, (_, code: string) => String.fromCharCode(parseInt(code, 16)));

/** Gives the objects at the top. They hold no cycle, and a walk through all of them is bounded by the file's size. */
export function readClixml(source: string, path: string): PsValue[] {
  const parser = new SaxesParser({ fragment: true, xmlns: false });
  const failure = (problem: string): OperatorError =>
    new OperatorError(`${path}, line ${parser.line}: ${problem}`);
  const output: PsValue[] = [];
  const open: Frame[] = [];
  const objects = new Map<string | undefined, { object: PsObject; size: number }>();
  const typeNames = new Map<string | undefined, PsObject>();
  let [elements, attributes, referenced] = [0, 0, 0];
  const size = (): number => parser.position + referenced;

  function referredTo<T>(known: ReadonlyMap<string | undefined, T>, { name, attributes }: SaxesTagPlain): T {
    const found = attributes.RefId === undefined ? undefined : known.get(attributes.RefId);
    if (found) return found;
    throw failure(`A ${name} refers to nothing before it. Was a part cut out? Export the trusts again.`);
  }

  function valueOf({ tag, children, text, sizeAtStart }: Frame): PsValue {
    switch (tag.name) {
      case 'Nil':
        return null;
      case 'Ref': {
        const found = referredTo(objects, tag);
        referenced += found.size;
        if (referenced > REFERENCE_ALLOWANCE + 4 * source.length)
          throw failure('Its references stand for far more data than any export of trusts has.');
        return found.object;
      }
      case 'TNRef':
        return referredTo(typeNames, tag);
      case 'TN': {
        const types = children.slice(0, 10).flatMap(({ value }) => (typeof value === 'string' ? value : []));
        const named = { types: types.map((type) => type.slice(0, 200)) };
        typeNames.set(tag.attributes.RefId, named);
        return named;
      }
      case 'Obj': {
        const object = objectFrom(children);
        objects.set(tag.attributes.RefId, { object, size: size() - sizeAtStart });
        return object;
      }
      case 'Props':
      case 'MS':
        return { types: [], properties: propertiesFrom(children, failure) };
      case 'En':
        return children.find(({ name }) => name === 'Value')?.value ?? null;
      case 'SS':
        return { types: ['System.Security.SecureString'] };
      default:
        if (tag.name === 'DCT' || LISTS.includes(tag.name))
          return { types: [], items: children.map(({ value }) => value), isDictionary: tag.name === 'DCT' };
        return children[0] ? { types: [] } : unescaped(text);
    }
  }

  const addText = (text: string): void => {
    const frame = open.at(-1);
    if (frame) frame.text += frame.children[0] ? '' : text;
    else if (text.trim() !== '') throw failure('There is text outside the element Objs.');
  };
  parser.on('text', addText);
  parser.on('cdata', addText);
  parser.on('attribute', () => {
    if (++attributes > MAX_ATTRIBUTES) throw failure('An element has more attributes than CLIXML uses.');
  });
  parser.on('opentag', (tag) => {
    attributes = 0;
    if (++elements > MAX_ELEMENTS)
      throw failure(`There are more than ${MAX_ELEMENTS} elements. Export the trusts into several files.`);
    if (open.length >= MAX_DEPTH) throw failure(`The XML has more than ${MAX_DEPTH} levels.`);
    if ((open.length === 0) !== (tag.name === 'Objs'))
      throw failure(`The element ${quote(tag.name, 60)} does not belong here.`);
    // A reference to an object from inside it finds this blank.
    if (tag.name === 'Obj') objects.set(tag.attributes.RefId, { object: { types: [] }, size: 0 });
    open.push({ tag, children: [], text: '', sizeAtStart: size() });
  });
  parser.on('closetag', () => {
    const frame = open.pop();
    const parent = open.at(-1);
    if (!frame || !parent) return [objects, typeNames].forEach((known) => known.clear());
    const { N: name, S: stream = 'output' } = frame.tag.attributes;
    const value = valueOf(frame);
    if (open[1]) parent.children.push({ element: frame.tag.name, name: name && unescaped(name), value });
    else if (stream.toLowerCase() === 'output') output.push(value);
    else if (stream.toLowerCase() === 'error')
      throw failure('PowerShell reported an error here, so trusts may be missing. Export them again.');
  });

  try {
    parser.write(source.replace(HEADER, (header) => header.replace(/[^\n]/g, '')));
    if (open[0]) throw failure('The file ends too early. Copy it again, or export the trusts again.');
    parser.close();
  } catch (error) {
    // The parser's own message may quote the file, which could be one that holds keys.
    throw error instanceof OperatorError ? error : failure('The XML is not well-formed.');
  }
  return output;
}

function objectFrom(children: readonly Child[]): PsObject {
  const object: PsObject = { types: [] };
  for (const { element, value } of children) {
    if (typeof value === 'string') object[element === 'ToString' ? 'shown' : 'primitive'] = value;
    else if (element === 'TN' || element === 'TNRef') object.types = value?.types ?? [];
    else if (value?.items) Object.assign(object, { items: value.items, isDictionary: value.isDictionary });
    else if (value?.properties && (element === 'Props' || element === 'MS')) {
      // MS comes last, and in PowerShell too its members hide those of the .NET object.
      object.properties ??= new Map();
      for (const [key, property] of value.properties) object.properties.set(key, property);
    }
  }
  return object;
}

function propertiesFrom(
  children: readonly Child[],
  failure: (problem: string) => OperatorError,
): NonNullable<PsObject['properties']> {
  const properties: PsObject['properties'] = new Map();
  for (const { name, value } of children) {
    if (name === undefined) throw failure('A property has no name.');
    if (properties.has(name.toLowerCase())) throw failure(`The property ${quote(name, 60)} is there twice.`);
    properties.set(name.toLowerCase(), { name, value });
  }
  return properties;
}

export const propertyOf = (value: PsValue | undefined, name: string): PsValue | undefined =>
  typeof value === 'object' ? value?.properties?.get(name.toLowerCase())?.value : undefined;

/** The text of a primitive, an enum or a Uri. */
export function textOf(value: PsValue | undefined): string | undefined {
  if (typeof value !== 'object') return value;
  const isShown = value?.types.some((type) => /^(Deserialized\.)*System\.(Enum|Uri)$/.test(type));
  return (isShown ? value?.shown : undefined) ?? value?.primitive;
}

/** PowerShell makes a list of one into that one, so a single value counts as a list. */
export function itemsOf(value: PsValue | undefined): readonly PsValue[] {
  if (value === undefined || value === null || value === '') return [];
  return (typeof value === 'object' ? value.items : undefined) ?? [value];
}
