export default async function stopServer() {
  await globalThis.scratchServer?.stop();
}
