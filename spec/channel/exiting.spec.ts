import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';

const entry = new URL('../../lib/index.ts', import.meta.url).href;

/** What a program prints. One that is kept alive is killed, which rejects. */
async function run(program: string): Promise<string> {
  const source = `import { Channel, select, ticker, timeout } from ${JSON.stringify(entry)};${program}`;
  const flags = ['--import', 'tsx', '--input-type=module', '--eval', source];
  const { stdout } = await promisify(execFile)(process.execPath, flags, { timeout: 20_000 });
  return stdout.trim();
}

test('A losing timeout, a stopped ticker and idle waiters do not keep the process alive', async () => {
  const output = await run(`
    const jobs = new Channel();
    const selecting = select({ jobs, idle: timeout(3_600_000) });
    await jobs.send('job');
    for await (const _ of ticker(1)) break;
    new Channel().receive();
    new Channel().send('unread');
    select({ jobs, never: timeout(Infinity) });
    console.log((await selecting).value);
  `);
  expect(output).toBe('job');
});

test('A process that yields to the event loop finishes its work and then exits', async () => {
  const output = await run(`
    const channel = new Channel();
    let turns = 0;
    setInterval(() => turns++, 1).unref();
    (async () => {
      while (turns < 10) await channel.send(1);
      channel.close();
    })();
    for await (const _ of channel);
    console.log('finished');
  `);
  expect(output).toBe('finished');
});

test('A timeout that is being waited for keeps the process alive until it fires', async () => {
  expect(await run(`console.log((await select({ idle: timeout(50) })).key);`)).toBe('idle');
});
