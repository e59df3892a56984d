import type { Client } from 'pg';
import { DatabaseError } from 'sequelize';
import { EarlierFailure, endsSession, serverReport } from '../errors/database-failure.js';
import { OutdatedStatement } from '../errors/stale-description.js';
import { precedeQueries } from '../sequelize/interception.js';
import { discardClient } from '../sequelize/statements.js';
import { type Answer, sendPipeline, type PipelineResult, type Request } from './pipeline.js';
import { PreparedStatements } from './prepared.js';

interface Waiting extends Request {
  readonly resolve: (answer: Answer) => void;
  readonly reject: (error: Error) => void;
}

const queues = new WeakMap<Client, StatementQueue>();

export function queueOf(client: Client): StatementQueue {
  let queue = queues.get(client);
  if (!queue) queues.set(client, (queue = new StatementQueue(client)));
  return queue;
}

/**
 * Our statements for one client, in order. They wait here until an answer is needed, and then go in one pipeline.
 * Whatever else is sent on the client, such as a hook's query, sends them first, so nobody can tell that they waited.
 */
export class StatementQueue {
  /** How many statements others have sent on this client. */
  foreignCount = 0;
  private waiting: Waiting[] = [];
  private lastPipeline: Promise<void> | undefined;
  private status: string | undefined;
  /** Why the server ended the session while no statement was running. pg tells later ones only that it is over. */
  private lastWords: Error | undefined;
  private readonly prepared = new PreparedStatements();
  private readonly query: (config: object) => unknown;

  constructor(private readonly client: Client) {
    this.query = precedeQueries(client, () => {
      this.foreignCount++;
      return this.flush();
    });
    client.once('error', (error: Error) => (this.lastWords = serverReport(error) && error));
    const { connection: wire } = client as Partial<Client>;
    wire?.prependListener('readyForQuery', ({ status }: { status: string }) => (this.status = status));
  }

  /** Whether the server is known to be in a transaction that can still commit. */
  get isInSoundTransaction(): boolean {
    // An error reaches its caller before the server has said what state it left.
    const { readyForQuery } = this.client as { readyForQuery?: boolean };
    return this.waiting.length === 0 && !this.lastPipeline && readyForQuery === true && this.status === 'T';
  }

  get isWaiting(): boolean {
    return this.waiting.length > 0;
  }

  /** The answer is the failure of an earlier statement, if that kept this one from running. */
  add({ text, values, reuse, sections }: Request): Promise<Answer> {
    return new Promise((resolve, reject) =>
      this.waiting.push({ text, values, reuse, sections, resolve, reject }),
    );
  }

  /** Sends what is waiting. It resolves when all that was added has its answer, and is undefined if that is so already. */
  flush(): Promise<void> | undefined {
    const { waiting } = this;
    if (waiting.length === 0) return this.lastPipeline;
    this.waiting = [];
    const send = () =>
      sendPipeline(this.client, this.query, waiting, this.prepared)
        .catch((error: Error): PipelineResult => ({ answers: [], error }))
        .then((result) => {
          if (this.lastPipeline === pipeline) this.lastPipeline = undefined;
          this.deliver(waiting, result);
        });
    // pg wants a client idle before it is sent more, and callers may share a transaction between parallel calls.
    const pipeline: Promise<void> = this.lastPipeline?.then(send) ?? send();
    return (this.lastPipeline = pipeline);
  }

  private deliver(waiting: readonly Waiting[], { answers, error, isOutdated }: PipelineResult): void {
    // An error after the last answer, such as a lost socket, leaves the last statement in doubt.
    const answered = error ? Math.min(answers.length, waiting.length - 1) : waiting.length;
    for (let index = 0; index < answered; index++) {
      const { text, resolve, reject } = waiting[index]!;
      const answer = answers[index]!;
      if (answer.parserError) reject(new DatabaseError(Object.assign(answer.parserError, { sql: text })));
      else resolve(answer);
    }
    if (!error) return;
    // Only an ordinary error from the server leaves the client fit for more.
    const said = serverReport(error);
    if (!said || endsSession(said)) discardClient(this.client);
    const [failed, ...skipped] = waiting.slice(answered);
    const report = Object.assign(this.lastWords ?? error, { sql: failed!.text });
    const failure = new DatabaseError(report);
    failed!.reject(isOutdated ? new OutdatedStatement(failure) : failure);
    for (const { reject } of skipped) reject(new EarlierFailure(report));
  }
}
