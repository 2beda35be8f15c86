import { parse, YAMLParseError } from 'yaml';
import { OperatorError } from '../base/errors/operator-error.js';
import { textOfFile } from '../base/files/durable-files.js';

const PROBLEMS: Readonly<Record<string, string>> = {
  TAB_AS_INDENT: 'indent with spaces, not tabs',
  DUPLICATE_KEY: 'this name appears twice',
  MULTIPLE_DOCS: 'a second document begins here; remove the "---" or "..." line between the two',
  BAD_DQ_ESCAPE: 'a backslash in double quotes starts an escape; use single quotes',
};

export const yamlProblem = (code = ''): string =>
  PROBLEMS[code] ?? 'check the indentation, and quote values that hold : # * or &';

/** Reads YAML or JSON. A mistake is reported by its place and never quoted: the line may hold a password. */
export function parseYaml(bytes: Buffer, path: string, schema: 'core' | 'failsafe' = 'core'): unknown {
  const source = textOfFile(bytes, path).replace(/\r\n?/g, '\n');
  try {
    return parse(source, { logLevel: 'error', schema });
  } catch (error) {
    const known = error instanceof YAMLParseError ? error : undefined;
    const place = known?.linePos ? ` at line ${known.linePos[0].line}, column ${known.linePos[0].col}` : '';
    throw new OperatorError(`${path} is not valid YAML${place}: ${yamlProblem(known?.code)}.`);
  }
}
