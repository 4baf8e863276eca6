/** Prints a line to stderr for each step, and a dot for each second that it takes. */
export class Progress {
  #dots: NodeJS.Timeout | undefined;
  #ended = false;

  /** Ends the last step and begins another. */
  step(name: string): void {
    if (this.#ended) return;
    this.#endLine();
    process.stderr.write(`${name} `);
    this.#dots = setInterval(() => process.stderr.write('.'), 1000);
  }

  /** Ends the last step. A run that was given up on prints no more. */
  end(): void {
    this.#ended = true;
    this.#endLine();
  }

  #endLine(): void {
    if (this.#dots) process.stderr.write('\n');
    clearInterval(this.#dots);
    this.#dots = undefined;
  }
}
