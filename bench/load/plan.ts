import { parseArgs } from 'node:util';
import { UsageError } from '../harness/command.js';

/** The load to put on the server. */
export interface Plan {
  readonly clients: number;
  /** How long it publishes, in seconds. */
  readonly duration: number;
  /** Events a second. Each goes to every client. */
  readonly rate: number;
  /** Decides when each reconnecting client leaves and comes back. */
  readonly seed: number;
}

/** A checked command line. */
export interface Options {
  readonly plan: Plan;
  readonly json: boolean;
  readonly report: boolean;
}

/** The text of `--help`. */
export const usage = `Usage: npm run bench:load -- [options]

  --clients n   how many, of which a tenth stall and a tenth reconnect (default 10000)
  --duration s  how many seconds to publish for (default 30)
  --rate n      events a second, each to every client (default 2)
  --seed n      decides when clients leave and come back (default 1)
  --json        print JSON instead of a table
  --report      write the figures and their method into docs/

Exits with 1 if any event was lost or repeated.`;

/** A reconnecting client stays for a random time of up to this many ms. */
export const longestStay = 8_000;

/** It is then away for a random time of up to this many ms. */
export const longestAbsence = 2_000;

/** How many clients stall. As many reconnect, and the rest are steady. */
export function tenthOf(clients: number): number {
  return Math.floor(clients / 10);
}

/** Reads the command line, or throws a {@link UsageError} that names the fault. */
export function parseOptions(args: string[]): Options | 'help' {
  const { help, json, report, clients, duration, rate, seed } = tokenize(args);
  if (help) return 'help';
  const plan = {
    clients: wholeNumber('clients', clients, 10, 1_000_000),
    duration: wholeNumber('duration', duration, 1, 86_400),
    rate: wholeNumber('rate', rate, 1, 1_000_000),
    seed: wholeNumber('seed', seed, 0, Number.MAX_SAFE_INTEGER),
  };
  checkFileLimit(plan.clients);
  return { plan, json, report };
}

function tokenize(args: string[]) {
  try {
    return parseArgs({
      args,
      options: {
        clients: { type: 'string', default: '10000' },
        duration: { type: 'string', default: '30' },
        rate: { type: 'string', default: '2' },
        seed: { type: 'string', default: '1' },
        json: { type: 'boolean', default: false },
        report: { type: 'boolean', default: false },
        help: { type: 'boolean', short: 'h' },
      },
    }).values;
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
    throw new UsageError(`${error.message}\n\n${usage}`);
  }
}

function wholeNumber(name: string, text: string, least: number, most: number): number {
  const value = /^\d+$/.test(text) ? Number(text) : NaN;
  if (value >= least && value <= most) return value;
  throw new UsageError(`--${name} must be a whole number from ${least} to ${most}, not "${text}"`);
}

function checkFileLimit(clients: number): void {
  // The server may hold a reconnecting client's old socket beside its new one, and Node has its own.
  const needed = clients + tenthOf(clients) + 100;
  const { userLimits } = process.report.getReport() as {
    userLimits?: { open_files: { soft: number | 'unlimited' } };
  };
  const limit = userLimits?.open_files.soft;
  if (typeof limit !== 'number' || limit >= needed) return;
  throw new UsageError(
    `${clients} clients need ${needed} open files in a process, but the limit is ${limit}; ` +
      `raise it with "ulimit -n ${needed}", or pass fewer --clients`,
  );
}
