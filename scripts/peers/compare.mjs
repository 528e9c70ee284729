// The work of `scripts/compare`.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import path from "node:path";
import { withBrowser } from "./browser.mjs";

const [oxplay, folder, ...files] = process.argv.slice(2);
const [size, time] = [[480, 300], Number(process.env.TIME ?? 0.496)];
const run = (...words) => execFileSync(oxplay, words, { maxBuffer: 1 << 28, stdio: ["ignore", "pipe", "ignore"] });

/** The view that was asked for, or a .babylon's own, or one of the whole from a corner. */
function viewOf(file) {
  if (process.env.CAMERA) return { camera: process.env.CAMERA.split(",").map(Number), lookAt: (process.env.LOOK_AT ?? "0,0,0").split(",").map(Number) };
  const { format, counts, bounds } = JSON.parse(run("info", file, "--json"));
  if (format === "babylon" && counts.cameras) return null;
  const lookAt = bounds.min.map((low, axis) => (low + bounds.max[axis]) / 2);
  const reach = Math.hypot(...bounds.min.map((low, axis) => bounds.max[axis] - low));
  return { camera: [0.4, 0.35, 1].map((way, axis) => lookAt[axis] + way * reach), lookAt };
}

mkdirSync(path.join(folder, "halves"), { recursive: true });
await withBrowser(async (draw) => {
  for (const file of files.map((file) => path.resolve(file))) {
    const [view, name] = [viewOf(file), `${path.basename(path.dirname(file))}-${path.parse(file).name}`];
    const [ours, theirs] = ["oxplay", "peer"].map((side) => path.join(folder, "halves", `${name}-${side}.png`));
    const aim = view ? ["--camera", view.camera.join(), "--look-at", view.lookAt.join()] : [];
    run("render", file, "-o", ours, "--size", size.join("x"), "--time", `${time}`, ...aim);
    // The peer's picture is kept, since only ours changes from run to run.
    if (!existsSync(theirs)) {
      const picture = await draw(file.endsWith(".babylon") ? "babylon" : "three", file, { size, time, view }).catch((error) => console.error(`${name}: ${error.message.split("\n")[0]}`));
      if (picture) writeFileSync(theirs, Buffer.from(picture.split(",")[1], "base64"));
    }
    execFileSync("convert", [...[ours, theirs].filter(existsSync), "-alpha", "off", "+append", path.join(folder, `${name}.png`)]);
    console.log(path.join(folder, `${name}.png`));
  }
});
