#!/usr/bin/env node
// CommonJS, because the size of the thread pool must be set before its first use, and loading a module uses it.
// Password hashing may take a thread for each core and one more, and signing needs one for each core.
process.env.UV_THREADPOOL_SIZE ??= String(
  Math.max(4, 2 * process.getBuiltinModule('node:os').availableParallelism() + 1),
);

void import('./process.js').then(({ runInThisProcess }) => runInThisProcess());
