import { Injectable, Logger } from '@nestjs/common';
import { Takes } from '../access/service-arguments.js';
import { Catalog } from '../catalog/catalog.js';
import { ResourceError } from '../errors/resource-error.js';
import { ViewService } from '../views/view.service.js';
import { checkConnection } from './check-connection.js';
import type { SchemaFinding } from './finding.js';

/** Options of `SchemaService.check`. */
export interface SchemaCheckOptions {
  /** The name of the connection to check. Default: every connection. */
  readonly connection?: string;
}

/**
 * Compares the entities with the live database.
 *
 * @example
 * ```ts
 * const findings = await schema.check();
 * const migration = findings.map((finding) => finding.sql).join('\n');
 * ```
 */
@Injectable()
export class SchemaService {
  private readonly logger = new Logger(SchemaService.name);

  /** @internal */
  constructor(
    private readonly catalog: Catalog,
    private readonly views: ViewService,
  ) {}

  /**
   * Lists what differs, in an order in which the mending SQL can run. It changes nothing, and what it cannot check
   * is a finding too.
   *
   * @example
   * ```ts
   * for (const { place, message } of await schema.check()) console.warn(`${place}: ${message}`);
   * ```
   */
  @Takes({ parameters: ['options'], options: ['connection'] })
  async check(options: SchemaCheckOptions = {}): Promise<SchemaFinding[]> {
    const chosen = this.catalog.chosen(options, 'SchemaService');
    return (await Promise.all(chosen.map((one) => checkConnection(one, this.views)))).flat();
  }

  /** @internal */
  async onApplicationBootstrap(): Promise<void> {
    for (const { name, settings } of this.catalog.connections) {
      if (!settings.check) continue;
      const findings = await this.check({ connection: name });
      const faults = findings.filter(({ advice }) => !advice);
      if (settings.check === 'error' && faults.length > 0) throw mismatchError(name, faults);
      for (const finding of findings) this.logger.warn(describe(finding));
    }
  }
}

function mismatchError(connection: string, findings: readonly SchemaFinding[]): ResourceError {
  const heading = `The database of the connection "${connection}" differs from its entities.`;
  return new ResourceError('invalid_declaration', [heading, ...findings.map(describe)].join('\n'), {
    errors: findings.map((finding) => ({ pointer: '', code: finding.kind, message: describe(finding) })),
  });
}

function describe({ place, message, sql }: SchemaFinding): string {
  return `${place}: ${message}${sql && `\n${sql.replace(/^/gm, '    ')}`}`;
}
