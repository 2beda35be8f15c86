import { existsSync, readFileSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';

const importsByFile = new Map();

function importsOf(file) {
  if (!importsByFile.has(file)) {
    const targets = [...readFileSync(file, 'utf8').matchAll(/(?:from |import\()'(\.[^']+)\.js'/g)];
    importsByFile.set(
      file,
      targets.map((match) => resolve(dirname(file), `${match[1]}.ts`)).filter(existsSync),
    );
  }
  return importsByFile.get(file);
}

function pathBack(file, goal, seen) {
  for (const next of importsOf(file)) {
    if (next === goal) return [next];
    if (seen.has(next)) continue;
    seen.add(next);
    const rest = pathBack(next, goal, seen);
    if (rest) return [next, ...rest];
  }
  return undefined;
}

/** An ESLint rule: no source file may reach itself through its imports, type imports included. */
export const noImportCycles = {
  create: (context) => ({
    Program(node) {
      const cycle = pathBack(context.filename, context.filename, new Set());
      if (!cycle) return;
      context.report({
        node,
        message: `Import cycle: ${cycle.map((file) => relative('.', file)).join(' -> ')}`,
      });
    },
  }),
};
