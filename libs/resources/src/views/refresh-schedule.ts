import type { RefreshPolicy } from './view.decorator.js';

const DEFAULT_DEBOUNCE_MS = 250;
const MOST_DEBOUNCES = 20;
const LONGEST_RETRY_MS = 60_000;

/** Decides when one view refreshes: one at a time, once for a burst of changes, and again after a failure. */
export class RefreshSchedule {
  private readonly debounceMs: number;
  private readonly interval: NodeJS.Timeout | undefined;
  private timer: NodeJS.Timeout | undefined;
  private running: Promise<void> | undefined;
  /** When the oldest change came that no refresh has begun to read. */
  private staleSince: number | undefined;
  private failures = 0;
  private stopped = false;

  constructor(
    { everyMs, debounceMs = DEFAULT_DEBOUNCE_MS }: RefreshPolicy,
    private readonly refresh: () => Promise<void>,
    private readonly report: (error: unknown) => void,
  ) {
    this.debounceMs = debounceMs;
    this.interval = everyMs ? setInterval(() => this.tick(), everyMs).unref() : undefined;
  }

  /** Once stopped, it refreshes at once, and returns the promise of that. */
  changed(): Promise<void> | undefined {
    this.staleSince ??= performance.now();
    if (this.stopped) return this.catchUp();
    // A refresh that is running, or waiting to be retried, sets the next timer itself.
    if (!this.running && this.failures === 0) this.wait();
    return undefined;
  }

  /** No timer runs after this. A change that was still waiting gets its refresh now, since no one else knows of it. */
  async stop(): Promise<void> {
    this.stopped = true;
    clearInterval(this.interval);
    clearTimeout(this.timer);
    await this.running;
    await (this.failures === 0 ? this.catchUp() : this.running);
  }

  /** Resolves after a refresh that has read every change so far. Those who wait together share one. */
  private async catchUp(): Promise<void> {
    await this.running;
    await (this.running ?? (this.staleSince === undefined ? undefined : this.start()));
  }

  private tick(): void {
    if (!this.running && this.failures === 0) void this.start();
  }

  private wait(): void {
    if (this.stopped || this.staleSince === undefined) return;
    const patience = this.staleSince + this.debounceMs * MOST_DEBOUNCES - performance.now();
    const delay =
      this.failures > 0
        ? Math.min(this.debounceMs * 2 ** this.failures, LONGEST_RETRY_MS)
        : Math.max(0, Math.min(this.debounceMs, patience));
    clearTimeout(this.timer);
    this.timer = setTimeout(() => void this.start(), delay).unref();
  }

  private start(): Promise<void> {
    clearTimeout(this.timer);
    this.staleSince = undefined;
    return (this.running = this.run());
  }

  private async run(): Promise<void> {
    try {
      await this.refresh();
      this.failures = 0;
    } catch (error) {
      this.failures++;
      this.staleSince ??= performance.now();
      this.report(error);
    }
    this.running = undefined;
    this.wait();
  }
}
