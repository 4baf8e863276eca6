// When the sessions of a process get to work. However many there are, they share one microtask, one
// callback at the end of the turn, and one timer for each period.

import { afterTurn, fulfilled, isHolding, SLICE_MS } from '../channel/pace.js';
import { Ring } from '../channel/ring.js';

interface Gatherer {
  gather(): void;
}

interface Flusher {
  flush(): void;
}

/** How long a flush waits for the rest of a burst that the time slice has cut in two. */
const LINGER_MS = 4 * SLICE_MS;

let gatherers: Gatherer[] = [];
const flushers = new Ring<Flusher>();
let flushDue = false;
/** Whether frames have been gathered since a flush last thought of beginning. */
let gathered = false;
const metronomes = new Map<number, { members: Set<() => void>; stop: () => void }>();

function gatherAll(): void {
  const due = gatherers;
  gatherers = [];
  gathered = true;
  for (const gatherer of due) gatherer.gather();
}

/** Each write is a system call, which costs as much as gathering dozens of events (`sse-burst`). */
function awaitBurst(deadline: number): void {
  afterTurn(() => {
    const more = gathered && isHolding() && performance.now() < deadline;
    gathered = false;
    if (more) awaitBurst(deadline);
    else flushSome();
  });
}

/** Writing to thousands of clients takes long, so it stops for timers and I/O after each slice. */
function flushSome(): void {
  const deadline = performance.now() + SLICE_MS;
  try {
    do flushers.shift().flush();
    while (flushers.length > 0 && performance.now() < deadline);
  } finally {
    flushDue = flushers.length > 0;
    if (flushDue) afterTurn(flushSome);
  }
}

/** Calls `gather` once the running code, which may be a publish, has returned. */
export function gatherSoon(gatherer: Gatherer): void {
  if (gatherers.push(gatherer) === 1) void fulfilled.then(gatherAll);
}

/** Calls `flush` at the end of this turn of the event loop, so that a burst is one write. */
export function flushLater(flusher: Flusher): void {
  flushers.push(flusher);
  if (!flushDue) awaitBurst(performance.now() + LINGER_MS);
  flushDue = true;
}

/** Calls `tick` every `period` ms, which keeps no process alive. Returns the undo. */
export function every(period: number, tick: () => void): () => void {
  if (period === Infinity) return () => {};
  const { members, stop } = metronomes.get(period) ?? startMetronome(period);
  members.add(tick);
  return () => {
    if (members.delete(tick) && members.size === 0) stop();
  };
}

function startMetronome(period: number): { members: Set<() => void>; stop: () => void } {
  const members = new Set<() => void>();
  const timer = setInterval(() => members.forEach((tick) => tick()), period);
  timer.unref?.();
  const stop = (): void => {
    clearInterval(timer);
    metronomes.delete(period);
  };
  metronomes.set(period, { members, stop });
  return { members, stop };
}
