// The JavaScript peers' side of `scripts/bench`. Times are printed in seconds.
import { readFileSync, writeFileSync } from "node:fs";
import { peer, withBrowser } from "./browser.mjs";

const [work, file, out] = process.argv.slice(2);
if (work === "load") {
  const BABYLON = peer("babylonjs");
  const scene = new BABYLON.Scene(new BABYLON.NullEngine());
  const start = performance.now();
  await BABYLON.AppendSceneAsync(`data:${readFileSync(file, "utf8")}`, scene, { pluginExtension: ".babylon" });
  const seconds = (performance.now() - start) / 1000;
  if (!scene.meshes[0]?.getTotalIndices()) throw new Error("nothing was loaded");
  console.log(seconds);
  process.exit();
} else if (work === "graph") {
  const { GraphPlayer } = await import("./babylon-graph.mjs");
  const player = await GraphPlayer.open(file, [0, 0, 0]);
  const timeTick = () => {
    const start = performance.now();
    player.tick();
    return (performance.now() - start) / 1000;
  };
  // The first half warms the JIT compiler, and the median of the rest counts.
  const times = Array.from({ length: 200 }, timeTick).slice(100).sort((a, b) => a - b);
  console.log(JSON.stringify({ seconds: times[50], variables: player.variables() }));
  process.exit();
} else if (work === "picture") {
  const picture = await withBrowser((run) => run("threeBare", file, { size: [800, 600] }));
  writeFileSync(out, Buffer.from(picture.split(",")[1], "base64"));
} else {
  console.log(JSON.stringify(await withBrowser((run) => run("threeCrowd", file, { count: 10000 }))));
}
