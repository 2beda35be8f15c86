import { expect, test } from 'vitest';
import { mustExecute } from '../support/process.js';

test('the HR example runs with one command, and each caller logs in once', async () => {
  expect(await mustExecute(process.execPath, ['docs/examples/hr/run.mjs'])).toBe(
    `alice: GetEmployee, 20 times: Employee One, Employee Two
alice: GetSalary: 52000
bob: GetEmployee, 20 times: Employee One, Employee Two
bob: GetSalary: The role "hr" is required.
Tokens issued: 2
`,
  );
});
