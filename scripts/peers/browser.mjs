// Headless Chromium, on a page that a server on loopback gives the npm packages and one scene's folder to.
import { execFileSync } from "node:child_process";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { createRequire } from "node:module";
import path from "node:path";

export const peer = createRequire(path.join(process.env.PEERS, "package.json"));

const PAGE = `<canvas></canvas><script type="importmap">
  {"imports": {"three": "/npm/three/build/three.module.js", "three/addons/": "/npm/three/examples/jsm/"}}</script>`;
const FLAGS = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-quic", "--disable-background-networking"];

/** Calls `work` with a function that runs one of `page.js`'s functions on a scene. */
export async function withBrowser(work) {
  const folders = { npm: path.join(process.env.PEERS, "node_modules"), here: import.meta.url.replace(/^file:\/\/|\/[^/]*$/g, "") };
  const server = createServer(async (request, response) => {
    const [, top, ...rest] = path.posix.normalize(decodeURIComponent(request.url.split("?")[0]).replaceAll("\\", "/")).split("/");
    const body = top ? await readFile(path.join(folders[top] ?? "/nowhere", ...rest)).catch(() => null) : PAGE;
    const type = !top ? "text/html" : request.url.endsWith(".js") ? "text/javascript" : "application/octet-stream";
    response.writeHead(body ? 200 : 404, { "content-type": type }).end(body);
  });
  await new Promise((listening) => server.listen(0, "127.0.0.1", listening));
  const origin = `http://127.0.0.1:${server.address().port}`;
  const executablePath = process.env.CHROMIUM ?? execFileSync("sh", ["-c", "command -v chromium"]).toString().trim();
  const browser = await peer("playwright-core").chromium.launch({ executablePath, args: FLAGS });
  const run = async (name, file, settings) => {
    folders.scene = path.dirname(file);
    const page = await browser.newPage();
    await page.route((url) => url.origin !== origin, (route) => route.abort());
    await page.goto(origin);
    const call = async ([name, settings]) => (await import("/here/page.js"))[name](settings);
    return page.evaluate(call, [name, { ...settings, name: path.basename(file) }]).finally(() => page.close());
  };
  try {
    return await work(run);
  } finally {
    await browser.close();
    server.close();
  }
}
