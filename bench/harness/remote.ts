// Calls into another process, for the measurements that keep a server and its clients apart.
import { fork } from 'node:child_process';
import type { ChildProcess } from 'node:child_process';

type Methods<T> = Record<keyof T, (...args: never[]) => unknown>;

interface Call {
  readonly method: string;
  readonly args: never[];
}

type Answer = { readonly value: unknown } | { readonly error: string };

const running = new Set<ChildProcess>();
process.on('exit', () => {
  for (const child of running) child.kill('SIGKILL');
});

/** A program that has called {@link expose}. It takes one call at a time, and ends with its parent. */
export class Remote<T extends Methods<T>> {
  readonly #name: string;
  readonly #child: ChildProcess;
  #settle: ((answer: Answer) => void) | undefined;
  /** How the process ended, if it has. */
  #ended: string | undefined;

  /** Starts the program. Errors call it by `name`. */
  constructor(name: string, program: URL) {
    // Whatever it prints goes to stderr, which keeps `--json` parseable.
    const child = fork(program, { execArgv: ['--expose-gc'], stdio: ['ignore', 2, 2, 'ipc'] });
    const end = (cause: string): void => {
      this.#ended ??= `its process ended (${cause})`;
      this.#settle?.({ error: this.#ended });
    };
    running.add(child);
    child.on('message', (answer: Answer) => this.#settle?.(answer));
    child.on('error', (error) => end(error.message));
    child.once('exit', (code, signal) => {
      running.delete(child);
      end(signal ?? `exit code ${code}`);
    });
    this.#name = name;
    this.#child = child;
  }

  /** Runs a method over there. Its arguments and its result travel as JSON. */
  async call<Name extends keyof T & string>(
    method: Name,
    ...args: Parameters<T[Name]>
  ): Promise<Awaited<ReturnType<T[Name]>>> {
    const answer = await new Promise<Answer>((resolve) => {
      if (this.#ended !== undefined) return resolve({ error: this.#ended });
      this.#settle = resolve;
      this.#child.send({ method, args });
    });
    if ('error' in answer) throw new Error(`${this.#name} failed in ${method}: ${answer.error}`);
    return answer.value as Awaited<ReturnType<T[Name]>>;
  }

  /** Lets the process end. */
  stop(): void {
    if (this.#child.connected) this.#child.disconnect();
  }
}

/** Answers the calls of the {@link Remote} that started this process. */
export function expose<T extends Methods<T>>(methods: T): void {
  const answer = async ({ method, args }: Call): Promise<Answer> => {
    try {
      return { value: await methods[method as keyof T](...args) };
    } catch (error) {
      return { error: error instanceof Error ? error.message : String(error) };
    }
  };
  process.on('message', (call: Call) => void answer(call).then((reply) => process.send?.(reply)));
  // Also fires when the parent is killed outright.
  process.on('disconnect', () => process.exit());
}
