import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { promisify } from 'node:util';
import { environment } from './tools.mjs';

/** A reader's shell: it keeps its folder and variables from one command to the next, and runs one server at a time. */
export class Terminal {
  /** What the last server has printed. */
  log = '';
  #server;
  #account;

  constructor(folder, variables, account) {
    this.#account = account;
    this.variables = environment({ ...variables, PWD: folder });
  }

  get folder() {
    return this.variables.PWD;
  }

  /** Gives what the command printed, and throws if it fails. */
  async run(command) {
    const script = `set -aeo pipefail\n${command}\nprintf '\\0'; env -0`;
    const { stdout } = await promisify(execFile)('bash', ['-c', script], {
      ...this.#account,
      cwd: this.folder,
      env: this.variables,
      maxBuffer: 2 ** 26,
    });
    const [printed, ...variables] = stdout.split('\0').slice(0, -1);
    this.variables = Object.fromEntries(variables.map((variable) => variable.split(/=(.*)/s, 2)));
    return printed;
  }

  /** Replaces the running server, and waits until the new one answers on `PORT`. */
  async serve(command) {
    await this.stop();
    // npm starts further processes, so they get a group that can be interrupted as by Ctrl-C.
    const child = spawn('bash', ['-c', command], {
      ...this.#account,
      cwd: this.folder,
      env: this.variables,
      detached: true,
    });
    const kill = () => isRunning(child) && process.kill(-child.pid, 'SIGINT');
    process.on('exit', kill);
    this.#server = { kill, closed: once(child, 'close').finally(() => process.off('exit', kill)) };

    this.log = '';
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (this.log += text));
    const deadline = Date.now() + 600_000;
    while (isRunning(child) && Date.now() < deadline) {
      const url = `http://127.0.0.1:${this.variables.PORT}`;
      if (await fetch(url, { method: 'HEAD' }).catch(() => false)) return;
      await setTimeout(200);
    }
    throw new Error(`The server did not start.\n${this.log}`);
  }

  async stop() {
    this.#server?.kill();
    await this.#server?.closed;
    this.#server = undefined;
  }
}

function isRunning({ exitCode, signalCode }) {
  return exitCode === null && signalCode === null;
}
