import { Injectable, Logger } from '@nestjs/common';
import type { Connection } from '../catalog/entity.js';
import { watchOpenWrites } from '../sql/open-writes.js';
import { WriteEvents } from '../sql/write-events.js';
import { CommittedWrites } from './committed-writes.js';
import { RefreshSchedule } from './refresh-schedule.js';
import { refreshViews } from './refresh-views.js';
import { SharedRows } from './shared-rows.js';
import { type DeclaredView, ViewRegistry } from './view-registry.js';

/** Carries out the `refresh` option of views. */
@Injectable()
export class AutoRefresh {
  private readonly logger = new Logger('ViewService');
  /** In dependency order. */
  private readonly schedules: RefreshSchedule[] = [];
  private readonly openWrites: (() => Promise<unknown>)[] = [];

  constructor(
    private readonly registry: ViewRegistry,
    private readonly events: WriteEvents,
  ) {}

  async start(connection: Connection): Promise<void> {
    const readers = new Map<string, RefreshSchedule[]>();
    for (const view of this.registry.on(connection)) {
      // A live view has taken in a change before it is committed.
      const onChange = view.refresh.onChange && !view.upkeep;
      if (!onChange && !view.refresh.everyMs) continue;
      const schedule = this.schedule(view);
      for (const table of new Set(onChange ? this.registry.storesBehind(view) : []))
        readers.set(table, [...(readers.get(table) ?? []), schedule]);
    }
    if (readers.size === 0) return;

    const shared = new SharedRows(connection);
    await shared.learn();
    const tell = (table: string) =>
      [...new Set([...shared.namesOf(table)].flatMap((name) => readers.get(name) ?? []))].flatMap(
        (schedule) => schedule.changed() ?? [],
      );
    let lateNews: Promise<unknown> = Promise.resolve();
    this.openWrites.push(watchOpenWrites(connection), () => lateNews);
    const writes = new CommittedWrites(connection, shared, (table) => {
      const told = shared.learnOf(table)?.then(async () => void (await Promise.all(tell(table))));
      if (!told) return tell(table);
      lateNews = lateNews.then(() => told);
      return [told];
    });
    this.events.listen((entity, transaction, removes) => {
      if (entity.connection === connection) writes.note(entity.table.name, removes, transaction);
    });
  }

  /**
   * The last moment at which the connection is sure to be open. Requests are still served after it: a write then waits
   * for its refresh, the server waits for the write, and the connection is closed after the server.
   */
  async beforeApplicationShutdown(): Promise<void> {
    for (const schedule of this.schedules) await schedule.stop();
    await Promise.all(this.openWrites.map((ended) => ended()));
  }

  /** For the writes that no request waits for any more. */
  onApplicationShutdown(): Promise<void> {
    return this.beforeApplicationShutdown();
  }

  private schedule(view: DeclaredView): RefreshSchedule {
    const schedule = new RefreshSchedule(
      view.refresh,
      () => refreshViews([view], { transaction: null }),
      (error) => this.logger.error(`Could not refresh "${view.table.name}". ${String(error)}`),
    );
    this.schedules.push(schedule);
    return schedule;
  }
}
