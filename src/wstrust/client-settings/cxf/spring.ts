// The parts of a Spring XML file.
import { indented } from '../../../xml/indent.js';
import { element, type Attributes, type Content, type Xml } from '../../../xml/write.js';

/** Spring would take `${` in a value for a placeholder, and would run what follows `#{`. */
export const literal = (text: string): string => text.replace(/([$#])\{/g, "#{'$1'}{");

const holding = (name: string, attributes: Attributes, value: string | Xml): Xml =>
  typeof value === 'string' ? element(name, { ...attributes, value }) : element(name, attributes, value);

export const property = (name: string, value: string | Xml): Xml => holding('property', { name }, value);
export const entry = (key: string, value: string | Xml): Xml => holding('entry', { key }, value);
export const argument = (value: string | Xml): Xml => holding('constructor-arg', {}, value);
export const reference = (id: string): Xml => element('ref', { bean: id });
export const bean = (attributes: Attributes, ...content: Content[]): Xml =>
  element('bean', attributes, content);

/** In place of a comment, which could not hold the `--` of a flag. It must come first in its parent. */
export const description = (...lines: (string | false)[]): Xml =>
  element('description', null, lines.filter((line) => line !== false).join('\n'));

export function layOut(beans: Xml): string {
  return indented(beans)
    .replace(/^<beans [^>]*>/, (tag) =>
      tag.replace(/(?<=") (?=x)/g, '\n    ').replace(/(?<=\.xsd) /g, '\n        '),
    )
    .replace(/^( *)<description>([^<]*)<\/description>/gm, (_, margin: string, text: string) =>
      [`${margin}<description>`, text.replace(/^(?=.)/gm, `${margin}  `), `${margin}</description>`].join(
        '\n',
      ),
    );
}
