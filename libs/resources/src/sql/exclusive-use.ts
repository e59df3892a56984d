// Savepoints must nest, and rolling back to one undoes all that was sent since, whoever sent it. So a call that sets one
// has the client to itself: other calls and the application's own statements wait, and only its hooks pass.
import { AsyncLocalStorage } from 'node:async_hooks';
import type { Client } from 'pg';
import type { Transaction } from 'sequelize';
import { interceptClient } from '../sequelize/interception.js';
import { committingClientOf } from '../sequelize/transactions.js';
import { queueOf } from './statement-queue.js';

/** A call that has sent nothing for so long may be waiting for the very thing that waits for it. */
export const PATIENCE_MS = 5_000;

export interface Turn {
  readonly transaction: Transaction;
  readonly enclosing: Turn | undefined;
  /** Why others must not be let in early, if they must not. */
  readonly refusal: (() => Error) | undefined;
  /** Others were let in, so their statements are under its savepoint. */
  isShared: boolean;
}

interface Waiter {
  /** The turn that it was started in. */
  readonly from: Turn | undefined;
  start(): void;
  fail(error: Error): void;
}

const currentTurn = new AsyncLocalStorage<Turn>();
const gates = new WeakMap<Client, Gate>();

/** Runs `work` with the client to itself, once those before it are done. */
export function takeTurn<Result>(
  client: Client,
  { transaction, refusal }: Pick<Turn, 'transaction' | 'refusal'>,
  work: (turn: Turn) => Promise<Result>,
): Promise<Result> {
  if (!gates.has(client)) gates.set(client, new Gate(client));
  const turn = { transaction, refusal, enclosing: currentTurn.getStore(), isShared: false };
  return gates.get(client)!.hold(turn, () => currentTurn.run(turn, work, turn));
}

/** Runs `send` once no other call has the client to itself. */
export function inTurn<Result>(client: Client, send: () => Promise<Result>): Promise<Result> {
  return gates.get(client)?.admit(send) ?? send();
}

/** Whether some call has the client to itself. */
export function isTaken(client: Client): boolean {
  return gates.has(client);
}

/** The innermost turn on this client that the running code is part of. */
export function ownTurn(client: Client): Turn | undefined {
  return gates.get(client)?.holders.findLast((turn) => isWithin(currentTurn.getStore(), turn));
}

export function isInTurn(turn: Turn): boolean {
  return isWithin(currentTurn.getStore(), turn);
}

function isWithin(inner: Turn | undefined, turn: Turn): boolean {
  return inner !== undefined && (inner === turn || isWithin(inner.enclosing, turn));
}

/** Stands before one client for as long as some call holds it. */
class Gate {
  /** Outermost first. */
  readonly holders: Turn[] = [];
  private waiting: Waiter[] = [];
  private running = 0;
  private timer: NodeJS.Timeout | undefined;
  private readonly remove: () => void;

  constructor(private readonly client: Client) {
    // The queue stays when the gate is gone, so it must be the inner one.
    queueOf(client);
    this.remove = interceptClient(client, (send) => this.admit(send));
  }

  admit<Result>(send: () => Promise<Result>): Promise<Result> {
    return this.when(currentTurn.getStore(), () => this.pass(send));
  }

  hold<Result>(turn: Turn, work: () => Promise<Result>): Promise<Result> {
    const granted = this.when(turn.enclosing, () => Promise.resolve(void this.holders.push(turn)));
    return granted.then(() => work().finally(() => this.release(turn)));
  }

  private when<Result>(from: Turn | undefined, start: () => Promise<Result>): Promise<Result> {
    if (this.admits(from)) return start();
    return new Promise((resolve, fail) => {
      this.waiting.push({ from, start: () => resolve(start()), fail });
      if (!this.timer) this.watchForStall();
    });
  }

  private admits(from: Turn | undefined): boolean {
    const holder = this.holders.at(-1);
    if (!holder || isWithin(from, holder)) return true;
    // A COMMIT always waits: it would store half of the call.
    return holder.isShared && !committingClientOf(holder.transaction);
  }

  private async pass<Result>(send: () => Promise<Result>): Promise<Result> {
    this.running++;
    try {
      return await send();
    } finally {
      this.running--;
      this.watchForStall();
    }
  }

  private release(turn: Turn): void {
    this.holders.splice(this.holders.indexOf(turn), 1);
    this.admitWaiting();
    if (this.holders.length > 0) return;
    this.remove();
    gates.delete(this.client);
  }

  private admitWaiting(): void {
    this.waiting = this.waiting.filter((waiter) => {
      const isAdmitted = this.admits(waiter.from);
      if (isAdmitted) waiter.start();
      return !isAdmitted;
    });
    this.watchForStall();
  }

  private watchForStall(): void {
    clearTimeout(this.timer);
    this.timer = this.waiting.length > 0 ? setTimeout(() => this.endStall(), PATIENCE_MS) : undefined;
  }

  private endStall(): void {
    const holder = this.holders.at(-1)!;
    if (this.running === 0 && !committingClientOf(holder.transaction)) {
      if (!holder.refusal) holder.isShared = true;
      else for (const waiter of this.waiting.splice(0)) waiter.fail(holder.refusal());
    }
    this.admitWaiting();
  }
}
