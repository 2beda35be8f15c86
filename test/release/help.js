// Reads a program's commands, arguments and flags from its --help.

/** The entries under a heading, each as its term and its description. */
function entriesUnder(heading, help) {
  const [, body = ''] = new RegExp(`^${heading}:\\n((?: .*\\n)+)`, 'm').exec(help) ?? [];
  return body
    .split(/^ {2}(?=\S)/m)
    .filter(Boolean)
    .map((entry) => {
      const [term, ...description] = entry.trim().split(/\s{2,}/);
      return [term, description.join(' ')];
    });
}

/** `<name>` and `[names...]`, without the name, which no caller depends on. */
const shapeOf = (placeholder) => ({
  required: placeholder.startsWith('<'),
  many: placeholder.includes('...'),
});

function flagsIn(help) {
  const flags = {};
  for (const [term, description] of ['Options', 'Global Options'].flatMap((each) =>
    entriesUnder(each, help),
  )) {
    const placeholder = /[<[].*/.exec(term)?.[0];
    const choices = /\(choices: ((?:"[^"]*"(?:, )?)+)/.exec(description)?.[1].match(/[^", ]+/g);
    const flag = {
      value: placeholder ? shapeOf(placeholder) : null,
      choices,
      default: /default: "([^"]*)"/.exec(description)?.[1],
    };
    for (const name of term.match(/(?<=^|, )--?[\w-]+/g)) flags[name] = flag;
  }
  return flags;
}

/** Gives nothing if the program has no such command. */
export async function commandAt(home, path) {
  const { stdout: help } = await home.run([...path, '--help']);
  const usage = /^Usage: .*/.exec(help)?.[0].split(' ').slice(2) ?? [];
  // For a command that it does not know, a program prints the help of the one above.
  if (!path.every((name, index) => usage[index]?.split('|').includes(name))) return undefined;
  return {
    path,
    arguments: usage.filter((word) => /^[<[](?!options]|command])/.test(word)).map(shapeOf),
    flags: flagsIn(help),
    subcommands: entriesUnder('Commands', help)
      .flatMap(([term]) => term.split(' ')[0].split('|'))
      .filter((name) => name !== 'help'),
  };
}

export async function commandsUnder(home, path = []) {
  const command = await commandAt(home, path);
  const commands = [command];
  for (const name of command.subcommands) commands.push(...(await commandsUnder(home, [...path, name])));
  return commands;
}

/** Help does not show these. A missing flag is reported before an unknown one, which keeps the command from running. */
export async function requiredFlagsOf(home, { path, flags }) {
  const required = [];
  for (;;) {
    const given = required.flatMap((name) =>
      flags[name].value ? [name, flags[name].choices?.[0] ?? '1'] : name,
    );
    const { stderr } = await home.run([...path, ...given, '--no-such-flag']);
    if (stderr.includes("unknown option '--no-such-flag'")) return required;
    const missing = /required option '(?:-\w, )?(--[\w-]+)/.exec(stderr)?.[1];
    if (!missing) throw new Error(`Cannot tell which flags "${path.join(' ')}" requires: ${stderr}`);
    required.push(missing);
  }
}
