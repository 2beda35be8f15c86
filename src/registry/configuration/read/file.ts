// Reads the file as far as that can be done without the database.
import { textOfFile } from '../../../base/files/durable-files.js';
import { shownFieldsIn, whyInexact } from '../../../base/text/shown-fields.js';
import { nearest, quote } from '../../../base/text/text.js';
import type { PartnerRow } from '../../../store/tables/partners.js';
import { EXPORT_MARKS } from '../document.js';
import { PARTIES, PARTNERS, SECTIONS, type PartyDraft, type Section } from './fields.js';
import { Problems, reportOf, type Mistake } from './problems.js';
import { treeOfShown } from './shown.js';
import { treeOf, type Value } from './tree.js';

/** "json" and "text" are the output of "rp show" and its like, which says nothing of other entries. */
export type Form = 'file' | 'json' | 'text';

/** Its mistakes count only if the field differs from what is stored. */
export interface GivenField<Draft> {
  readonly line: number;
  readonly value: Value;
  readonly draft: Partial<Draft> | undefined;
  readonly mistakes: readonly Mistake[];
}

export interface GivenEntry<Draft> {
  readonly line: number;
  readonly fields: ReadonlyMap<string, GivenField<Draft>>;
}

/** A section that the file does not speak of is undefined. */
export interface GivenFile {
  readonly path: string;
  readonly form: Form;
  readonly parties: readonly GivenEntry<PartyDraft>[] | undefined;
  readonly partners: readonly GivenEntry<PartnerRow>[] | undefined;
  readonly mistakes: readonly Mistake[];
}

const unknownName = (name: string, known: readonly string[]): string =>
  `${quote(name)} is not known here. Did you mean ${quote(nearest(name, known) ?? '')}?`;

export function readConfiguration(bytes: Buffer, path: string): GivenFile {
  const source = textOfFile(bytes, path).replace(/\r\n?/g, '\n');
  const problems = new Problems();
  const [[first, last], lines] = [EXPORT_MARKS, source.split('\n').map((line) => line.trim())];
  if (lines.includes(first) && !lines.includes(last))
    problems.add(
      lines.findLastIndex(Boolean) + 1,
      `The export is cut short: "${last}" is missing. If the file is whole, add that line.`,
    );
  const shown = shownFieldsIn(source);
  const root = shown ? treeOfShown(shown, problems) : treeOf(source, problems);
  if (!root) throw reportOf(path, problems.found);

  const isPartner = ({ members }: Value): boolean => Boolean(members?.has('name') && !members.has('realm'));
  const loose =
    root.items ??
    (root.members?.has('realm') || (isPartner(root) && root.members?.has('issuer')) ? [root] : undefined);
  const form = shown ? 'text' : loose ? 'json' : 'file';
  const { relyingParties, partners } = loose
    ? { relyingParties: loose.filter((each) => !isPartner(each)), partners: loose.filter(isPartner) }
    : sectionsOf(root, problems);
  return {
    path,
    form,
    parties: relyingParties?.map((entry) => readEntry(entry, PARTIES, form, problems)),
    partners: partners?.map((entry) => readEntry(entry, PARTNERS, form, problems)),
    mistakes: problems.found,
  };
}

function sectionsOf(root: Value, problems: Problems): Partial<Record<string, readonly Value[]>> {
  const names = Object.keys(SECTIONS);
  const sections: Record<string, readonly Value[]> = {};
  if (root.text?.trimStart().startsWith('<'))
    problems.add(
      root.line,
      'This is XML. For an export of AD FS, apply what "trustmint adfs convert" prints.',
    );
  else if (!root.members?.size && !problems.found[0])
    problems.add(root.line, `The file must have ${names.join(' or ')}, as "trustmint export" prints them.`);
  for (const [name, { line, value }] of root.members ?? []) {
    if (name === '$schema') continue;
    if (!names.includes(name)) problems.add(line, unknownName(name, names));
    else if (value.items) sections[name] = value.items;
    else problems.add(line, `${name} must be a list of entries that each begin with "- ", or [] for none.`);
  }
  return sections;
}

function readEntry<Draft>(
  entry: Value,
  section: Section<Draft>,
  form: Form,
  problems: Problems,
): GivenEntry<Draft> {
  const fields = new Map<string, GivenField<Draft>>();
  const isShown = form !== 'file';
  for (const [given, { line, value }] of entry.members ?? []) {
    if (isShown && section.ignored.includes(given)) continue;
    const name = isShown && given === 'sha256' ? 'certificates' : given;
    const field = Object.hasOwn(section.fields, name) ? section.fields[name] : undefined;
    if (!field) {
      problems.add(line, unknownName(given, Object.keys(section.fields)));
      continue;
    }
    const own = new Problems();
    for (const { text = '', line: at } of form === 'text' ? (value.items ?? [value]) : []) {
      // A YAML rule is shown as JSON, in which an escape has one meaning.
      const problem = name === 'rules' && text.startsWith('{') ? undefined : whyInexact(text);
      if (problem) own.add(at, problem);
    }
    const draft = own.at(value.line, () => field.read(value, { name: given, isShown, problems: own }));
    fields.set(name, { line, value, draft, mistakes: own.found });
  }
  for (const name of section.required)
    if (!fields.has(name)) problems.add(entry.line, `The entry has no "${name}:".`);
  return { line: entry.line, fields };
}
