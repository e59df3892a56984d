// The life of a response that is streamed, on HTTP/1.0, HTTP/1.1 and HTTP/2.
import type { ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import type { Connection } from '../../catalog/entity.js';
import { ResourceError } from '../../errors/resource-error.js';
import { streamsOf } from '../../query/streams.js';

/** A stream that is aborted however the response ends, even if an interceptor never sends it. */
export async function beginDownload(
  outgoing: ServerResponse,
  connection: Connection,
): Promise<AbortController> {
  await turnOnSocket(outgoing);
  const stream = streamsOf(connection).begin();
  const end = () => stream.abort(new ResourceError('database_unavailable', 'The response has ended.'));
  if (isClosed(outgoing)) end();
  else outgoing.once('close', end);
  return stream;
}

/** A pipelined response can send nothing until those before it are done, and is not told if the client leaves meanwhile. */
function turnOnSocket(outgoing: ServerResponse): Promise<void> | undefined {
  const { req: incoming } = outgoing;
  if (outgoing.socket !== null || !(incoming.socket instanceof Socket) || isClosed(outgoing))
    return undefined;
  return new Promise((resolve) => {
    outgoing.once('socket', () => resolve());
    incoming.once('close', () => isClosed(outgoing) && resolve());
  });
}

function isClosed({ destroyed, req }: ServerResponse): boolean {
  return destroyed || req.socket?.destroyed === true;
}

/** Ends a response so that the client sees a failure. Ended in the usual way, half a file would pass for a whole one. */
export function breakOff(outgoing: ServerResponse): void {
  if (outgoing.writableFinished || isClosed(outgoing)) return;
  const { httpVersion, socket } = outgoing.req;
  // Without an error, HTTP/2 resets the stream with the code for "no error".
  if (httpVersion === '2.0') return void outgoing.destroy(new Error('The export broke off.'));
  try {
    // HTTP/1.0 has no chunks: a connection that is merely closed marks the end of the file.
    if (httpVersion === '1.0') socket.resetAndDestroy();
  } catch {
    // Only plain TCP can be reset. TLS shows the break by the lack of its closing message.
  }
  outgoing.destroy();
}
