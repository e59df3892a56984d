import { Injectable } from '@nestjs/common';
import { Catalog } from '../catalog/catalog.js';
import type { Connection } from '../catalog/entity.js';
import { ResourceError } from '../errors/resource-error.js';

/**
 * The exports and `iterate` loops of one connection. Each holds a client for as long as its reader takes, so only a
 * part of the pool is theirs, and a shutdown does not wait for them.
 */
class Streams {
  private readonly open = new Set<AbortController>();
  private readonly waiting = new Set<() => void>();
  private readonly patienceMs: number;
  private freePlaces: number;
  private isShutDown = false;

  constructor({ sequelize, settings }: Connection) {
    const { max = 5, acquire = 60_000 } = (sequelize.config.pool ?? {}) as { max?: number; acquire?: number };
    this.freePlaces = Math.max(1, Math.min(settings.maxStreams ?? Math.ceil(max / 2), max - 1));
    this.patienceMs = acquire;
  }

  /** Whoever begins a stream aborts it once it is over. A shutdown aborts it sooner. */
  begin(): AbortController {
    if (this.isShutDown) throw shuttingDown();
    const stream = new AbortController();
    this.open.add(stream);
    stream.signal.addEventListener('abort', () => this.open.delete(stream));
    return stream;
  }

  /** Waits its turn for as long as the pool would let it wait for a client. `leavePlace` must follow. */
  async takePlace(signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    if (this.freePlaces > 0) return void this.freePlaces--;
    await new Promise<void>((resolve, reject) => {
      const settle = (failure?: Error) => {
        this.waiting.delete(settle);
        clearTimeout(timer);
        signal.removeEventListener('abort', giveUp);
        return failure ? reject(failure) : resolve();
      };
      const giveUp = () => settle(signal.reason as Error);
      const timer = setTimeout(() => settle(tooMany()), this.patienceMs);
      signal.addEventListener('abort', giveUp);
      this.waiting.add(settle);
    });
  }

  leavePlace(): void {
    const [next] = this.waiting;
    if (next) next();
    else this.freePlaces++;
  }

  shutDown(): void {
    this.isShutDown = true;
    for (const stream of this.open) stream.abort(shuttingDown());
  }
}

function tooMany(): ResourceError {
  return new ResourceError(
    'database_unavailable',
    'Too many exports and other streams are running. Try again later.',
  );
}

function shuttingDown(): ResourceError {
  return new ResourceError('database_unavailable', 'The application is shutting down.');
}

const byConnection = new WeakMap<Connection, Streams>();

export function streamsOf(connection: Connection): Streams {
  if (!byConnection.has(connection)) byConnection.set(connection, new Streams(connection));
  return byConnection.get(connection)!;
}

/** Ends the streams before Nest waits for the responses that are under way, and Sequelize for its clients. */
@Injectable()
export class StreamShutdown {
  private readonly connections: Connection[] = [];

  constructor(catalog: Catalog) {
    catalog.onConnection((connection) => void this.connections.push(connection));
  }

  beforeApplicationShutdown(): void {
    for (const connection of this.connections) streamsOf(connection).shutDown();
  }
}
