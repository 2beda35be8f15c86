// One trust of an export: its properties, and what the conversion finds to say about it.
import { quote } from '../base/text/text.js';
import { itemsOf, propertyOf, textOf, type PsObject, type PsValue } from './clixml.js';

export type TrustKind = 'relying party' | 'claims provider';

export interface Finding {
  /** `closed` is a reason why the trust lets nobody in. */
  readonly level: 'closed' | 'warning' | 'note';
  readonly message: string;
  /** The text of the rule that it is about. */
  readonly rule?: string;
}

export class Trust {
  readonly findings: Finding[] = [];
  readonly name: string;
  /** Whether AD FS decides access by something that is not carried over. Enabling the party must not open it. */
  hasLostAccessRules = false;
  private readonly taken = new Set<string>();

  constructor(
    readonly kind: TrustKind,
    readonly object: PsObject,
    readonly path: string,
  ) {
    this.name = textOf(this.value('Name')) || (textOf(itemsOf(propertyOf(object, 'Identifier'))[0]) ?? '');
  }

  get isClosed(): boolean {
    return this.findings.some(({ level }) => level === 'closed');
  }

  report(level: Finding['level'], message: string, rule?: string): void {
    this.findings.push({ level, message, ...(rule !== undefined && { rule }) });
  }

  /** Lets nobody in, even once the party is enabled. */
  denyAll(message: string, rule?: string): void {
    this.hasLostAccessRules = true;
    this.report('closed', message, rule);
  }

  /** Undefined if the export has no such property. */
  value(name: string): PsValue | undefined {
    this.taken.add(name.toLowerCase());
    return propertyOf(this.object, name);
  }

  /** Empty if it is missing or null. */
  text(name: string): string {
    const value = this.value(name) ?? '';
    const text = textOf(value);
    if (text === undefined) this.denyAll(`${name} cannot be read: it is not text.`);
    return text ?? '';
  }

  flag(name: string): boolean | undefined {
    const text = this.text(name).trim().toLowerCase();
    if (['true', '1', 'false', '0'].includes(text)) return text === 'true' || text === '1';
    if (text !== '') this.denyAll(`${name} cannot be read: ${quote(text, 40)} is neither true nor false.`);
    return undefined;
  }

  requireEnabled(): void {
    const enabled = this.flag('Enabled');
    if (enabled === undefined) this.report('closed', 'The export does not say whether the trust is enabled.');
    if (enabled === false) this.report('closed', 'The trust is disabled in AD FS.');
  }

  /** The properties that nothing has asked for yet. */
  rest(): { readonly name: string; readonly value: PsValue }[] {
    return [...(this.object.properties ?? [])].flatMap(([key, each]) => (this.taken.has(key) ? [] : each));
  }
}
