// When the sessions of a process get to work. However many there are, they share one microtask, one
// callback at the end of the turn, and one timer for each period.

import { afterTurn, fulfilled, SLICE_MS } from '../channel/pace.js';
import { Ring } from '../channel/ring.js';

interface Gatherer {
  gather(): void;
}

interface Flusher {
  flush(): void;
}

let gatherers: Gatherer[] = [];
const flushers = new Ring<Flusher>();
let flushDue = false;
const metronomes = new Map<number, { members: Set<() => void>; stop: () => void }>();

function gatherAll(): void {
  const due = gatherers;
  gatherers = [];
  for (const gatherer of due) gatherer.gather();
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
  if (!flushDue) afterTurn(flushSome);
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
