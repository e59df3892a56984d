export default function stopServer() {
  globalThis.scratchServer?.stop();
}
