// Small file systems of a test's own. Mounting them needs root.
import { randomUUID } from 'node:crypto';
import { mkdir, open, rename, rm, statfs } from 'node:fs/promises';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { createHome, scratchFolder } from '../support/home.js';
import { mustExecute } from '../support/process.js';

/** EXT4_IOC_SHUTDOWN with EXT4_GOING_FLAGS_NOLOGFLUSH: from then on nothing more reaches the device. */
const SHUT_DOWN = `import fcntl, os, struct, sys
fcntl.ioctl(os.open(sys.argv[1], os.O_RDONLY), 0x8004587D, struct.pack('I', 2))`;

async function growToTheLimit(path) {
  const file = await open(path, 'wx');
  const append = (size) =>
    file.appendFile(Buffer.alloc(size)).then(
      () => true,
      () => false,
    );
  for (let size = 1 << 24; size >= 512; size >>= 3) while (await append(size));
  await file.sync();
  await file.close();
}

/** A real ext4 in a file, for the length of the current test. */
export async function createDisk(megabytes) {
  const scratch = await scratchFolder();
  const [image, folder] = [join(scratch, 'image'), join(scratch, 'disk')];
  await mkdir(folder);
  await mustExecute('/usr/sbin/mkfs.ext4', ['-q', '-m', '0', '-b', '4096', image, `${megabytes}M`]);
  const mount = () => mustExecute('mount', ['-o', 'loop', image, folder]);
  await mount();
  onTestFinished(() => mustExecute('umount', ['--lazy', folder]));

  return {
    folder,
    /** Whatever has not been flushed is lost. */
    cutPower: () => mustExecute('python3', ['-c', SHUT_DOWN, folder]),

    /** From a copy, because the kernel may hold on to the dead file system for a moment, and would mount that again. */
    async powerOn() {
      await mustExecute('umount', [folder]);
      await mustExecute('cp', ['--sparse=always', image, `${image}.next`]);
      await rename(`${image}.next`, image);
      await mount();
    },

    /** Takes all free space, and gives a function that frees it. */
    async fill() {
      const files = [];
      // ext4 can keep a last block from a file that would need two to grow; a new file takes it.
      do {
        files.push(join(folder, `ballast-${randomUUID()}`));
        await growToTheLimit(files.at(-1));
      } while ((await statfs(folder)).bavail > 0);
      return () => Promise.all(files.map((file) => rm(file)));
    },
  };
}

/** A new, empty home on the disk. */
export const homeOn = (disk, env) =>
  createHome({ bare: true, embedded: true, env: { TRUSTMINT_HOME: join(disk.folder, 'home'), ...env } });
