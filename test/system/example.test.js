import { expect, test } from 'vitest';
import { execute } from '../support/process.js';

test('the HR example runs with one command, and each caller logs in once', async () => {
  const { code, stdout, stderr } = await execute(process.execPath, ['docs/examples/hr/run.mjs']);
  expect(code, stderr).toBe(0);
  expect(stderr).not.toContain('warning');
  expect(stdout).toBe(
    `alice: GetEmployee, 20 times: Employee One, Employee Two
alice: GetSalary: 52000
bob: GetEmployee, 20 times: Employee One, Employee Two
bob: GetSalary: The role "hr" is required.
Tokens issued: 2
`,
  );
});
