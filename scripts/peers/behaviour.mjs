// The work of `scripts/compare-behaviour`.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { GraphPlayer, TICK, version } from "./babylon-graph.mjs";
import { peer } from "./browser.mjs";

/** Each step is followed by this many seconds, and then the states are compared. */
const STEP_SECONDS = 2;
/** Babylon.js delivers a custom event a frame later, so a moving node may be this many ticks ahead or behind. */
const SLACK_TICKS = 3;
const TOLERANCE = 2e-3;
const FIRST_VIEWER = [0, 1.6, 9];

const folder = mkdtempSync(path.join(tmpdir(), "oxplay-behaviour-"));
const options = { maxBuffer: 1 << 30, stdio: ["ignore", "pipe", "pipe"], encoding: "utf8" };
const oxplay = (...words) => execFileSync(process.env.OXPLAY, words, options);

/** The oid of the first element with an event for a key. */
function elementForKey(scene, key) {
  const hasKey = ({ events }) => events.some((event) => event.type === "key" && event.key.toLowerCase() === key.toLowerCase());
  return JSON.parse(readFileSync(scene, "utf8")).scene.interaction.events.find(hasKey)?.element;
}

/** The steps of a script that a GLB can take as well. glTF has no keys, so a key's element is clicked instead. */
function readSteps(scene, script) {
  const steps = [];
  for (const line of readFileSync(script, "utf8").split("\n")) {
    const [command, ...words] = (line.match(/"[^"]*"|#.*|\S+/g) ?? []).filter((word) => !word.startsWith("#"));
    const argument = words.join(" ").replaceAll('"', "");
    const clicked = command === "key" && elementForKey(scene, argument);
    if (clicked) steps.push({ command: "click", argument: clicked });
    if (["click", "hover", "ray", "viewer", "wait"].includes(command)) steps.push({ command, argument });
  }
  return steps;
}

/** Pairs each element with its node in the GLB, where the elements come first and in their order. */
function pairElements(scene, gltf) {
  const elements = JSON.parse(oxplay("info", scene, "--json")).nodes;
  const first = gltf.nodes.findIndex((_, start) => elements.every(({ name }, at) => (gltf.nodes[start + at]?.name ?? "") === name));
  if (first < 0) throw new Error("the GLB lacks some of the elements");
  return elements.map((element, position) => ({ ...element, index: first + position }));
}

/** The node for a name in a script: an element, or `element/part`. */
function findNode(name, elements, gltf) {
  const element = (wanted) => elements.find(({ id }) => id === wanted) ?? elements.find(({ name }) => name === wanted);
  if (element(name)) return element(name).index;

  const [owner, part] = name.split("/");
  const subtree = (index) => [index, ...(gltf.nodes[index].children ?? []).flatMap(subtree)];
  const found = element(owner) && subtree(element(owner).index).find((index) => gltf.nodes[index].name === part);
  if (found === undefined) throw new Error(`there is no element or part "${name}"`);
  return found;
}

const vector = (text) => text.split(",").map(Number);
const ticksOf = ({ command, argument }) => Math.round((command === "wait" ? Number(argument) : STEP_SECONDS) / TICK);

/** Runs the steps in oxplay, and returns its state at every tick, and the lines that say what happened. */
function playInOxplay(file, steps, nameOf) {
  const lines = steps.flatMap((step) => {
    if (step.command === "wait") return [`wait ${ticksOf(step) * TICK}`];
    const argument = ["click", "hover"].includes(step.command) && step.argument ? `"${nameOf(step.argument)}"` : step.argument;
    return [`${step.command} ${argument}`, `wait ${(ticksOf(step) - 1) * TICK}`];
  });
  const script = path.join(folder, "steps.script");
  writeFileSync(script, [...lines, `wait ${SLACK_TICKS * TICK}`].join("\n"));

  const camera = ["--camera", FIRST_VIEWER.join(), "--look-at", "0,1,0"];
  const output = oxplay("run", file, "--script", script, "--every", `${TICK}`, ...camera).trimEnd().split("\n");
  const states = new Map();
  for (const line of output.filter((line) => line.includes('"nodes":'))) states.set(Math.round(parseFloat(line.slice(5)) / TICK), line);
  const stateAt = (tick) => new Map(JSON.parse(states.get(tick)).nodes.map((node) => [node.id, node]));
  return { stateAt, actions: output.filter((line) => line.includes('"action":')).map((line) => JSON.parse(line)) };
}

/**
 * glTF cannot move the viewer. So in all three runs, each `setCamera` is followed by a step that puts the viewer where
 * that camera is, and the GLB is compared after that step.
 */
function followCameras(scene, steps, elements) {
  const { actions } = playInOxplay(scene, steps, (name) => name);
  let end = 0;
  return steps.flatMap((step) => {
    const start = end;
    end += ticksOf(step);
    const isInStep = ({ t }) => Math.round(t / TICK) >= start && Math.round(t / TICK) < end;
    const move = actions.findLast((action) => action.action === "setCamera" && isInStep(action));
    if (!move) return [step];
    const camera = elements.find(({ name }) => name === move.node);
    return [{ ...step, movesViewer: true }, { command: "viewer", argument: camera.position.join() }];
  });
}

/** The keys that differ between an element's state and a GLB node's. */
function differences(wanted, found) {
  const isClose = (a, b) => a.every((value, axis) => Math.abs(value - b[axis]) <= TOLERANCE);
  const isSame = {
    visible: wanted.visible === found.visible,
    position: isClose(wanted.position, found.position),
    scale: isClose(wanted.scale, found.scale),
    rotation: isClose(wanted.rotation, found.rotation) || isClose(wanted.rotation, found.rotation.map((value) => -value)),
    text: !wanted.visible || found.text === undefined || wanted.text === found.text,
  };
  return Object.keys(isSame).filter((key) => !isSame[key]);
}

/** A node's state, with the text of the planes that it shows if it is a label that changes. */
function stateWithText(index, gltf, stateOf) {
  const children = (parent) => gltf.nodes[parent].children ?? [];
  const planes = children(index).filter((child) => !gltf.nodes[child].name).flatMap(children);
  const texts = planes.filter((plane) => gltf.nodes[plane].extras?.text !== undefined);
  const shown = texts.filter((plane) => stateOf(plane).visible).map((plane) => gltf.nodes[plane].extras.text);
  return { ...stateOf(index), text: texts.length ? shown.join(" AND ") : undefined };
}

async function validate(bytes) {
  const { issues } = await peer("gltf-validator").validateBytes(new Uint8Array(bytes), { maxIssues: 0 });
  const errors = issues.messages.filter(({ severity }) => severity === 0);
  return { summary: `${issues.numErrors} errors and ${issues.numWarnings} warnings`, faults: errors.map(({ pointer, message }) => `${pointer}: ${message}`) };
}

/** Returns the faults. */
async function compare(scene, script) {
  const file = path.join(folder, "scene.glb");
  execFileSync(process.env.OXPLAY_CONVERT ?? process.env.OXPLAY, ["convert", scene, file], options);
  const bytes = readFileSync(file);
  const gltf = JSON.parse(bytes.subarray(20, 20 + bytes.readUInt32LE(12)));
  const { summary, faults } = await validate(bytes);

  const elements = pairElements(scene, gltf);
  const nodeOf = (name) => findNode(name, elements, gltf);
  const steps = followCameras(scene, [{ command: "wait", argument: "0.5" }, ...readSteps(scene, script)], elements);
  const source = playInOxplay(scene, steps, (name) => name);
  const exported = playInOxplay(file, steps, nodeOf);
  const babylon = await GraphPlayer.open(file, FIRST_VIEWER);

  const otherNodes = [...gltf.nodes.keys()].filter((node) => !elements.some(({ index }) => index === node));
  let [tick, checks, changes, previous] = [0, 0, 0, source.stateAt(0)];
  const check = (step) => {
    const statesAround = (run) => Array.from({ length: 2 * SLACK_TICKS + 1 }, (_, offset) => run.stateAt(tick + offset - SLACK_TICKS));
    const [inSource, inExport] = [source, exported].map(statesAround);
    const expect = (name, candidates, player, found) => {
      const wrong = candidates.map((wanted) => differences(wanted, found)).reduce((a, b) => a.filter((key) => b.includes(key)));
      const describe = (key) => `${key} ${JSON.stringify(found[key])} instead of ${JSON.stringify(candidates[SLACK_TICKS][key])}`;
      const when = `${(tick * TICK).toFixed(2)} s, after ${step.command} ${step.argument}`;
      if (wrong.length) faults.push(`${when}: in ${player}, ${name} has ${wrong.map(describe).join(", ")}`);
    };

    for (const { id, name, index } of elements) {
      const candidates = inSource.map((state) => state.get(id));
      expect(name, candidates, "oxplay", stateWithText(index, gltf, (node) => inExport[SLACK_TICKS].get(`${node}`)));
      expect(name, candidates, "Babylon.js", stateWithText(index, gltf, (node) => babylon.state(node)));
      changes += differences(previous.get(id), candidates[SLACK_TICKS]).length > 0;
    }
    // An OXF's state lacks the parts of its models, so for those the two players of the GLB are compared.
    for (const index of otherNodes) {
      expect(gltf.nodes[index].name ?? `node ${index}`, inExport.map((state) => state.get(`${index}`)), "Babylon.js", babylon.state(index));
    }
    previous = inSource[SLACK_TICKS];
    checks += 1;
  };

  let hovered = null;
  for (const step of steps) {
    if (step.command === "viewer") babylon.moveViewer(vector(step.argument));
    if (step.command === "ray") babylon.clickRay(...step.argument.split(" ").map(vector));
    if (step.command === "hover") hovered = step.argument ? nodeOf(step.argument) : null;
    if (step.command === "click") babylon.click(nodeOf(step.argument));

    // The states are compared while things still move, and just before the next step.
    const length = ticksOf(step);
    for (let elapsed = 1; elapsed <= length; elapsed++) {
      babylon.hover(hovered);
      babylon.tick();
      tick += 1;
      if (!step.movesViewer && (elapsed === 25 || elapsed === length - SLACK_TICKS - 1)) check(step);
    }
  }

  const verdict = faults.length ? `${faults.length} faults` : "the same in all three";
  console.log(`${path.relative(".", scene)}: gltf-validator finds ${summary}.`);
  console.log(`  ${steps.length} steps, ${elements.length} elements and ${otherNodes.length} other nodes compared ${checks} times, ${changes} changes of elements: ${verdict}`);
  return faults;
}

const files = process.argv.slice(2);
try {
  if (files.length % 2) throw new Error("each scene needs a script");
  console.log(`Babylon.js ${version}`);
  while (files.length) {
    const faults = await compare(...files.splice(0, 2));
    for (const fault of faults.slice(0, 20)) console.log(`  ${fault}`);
    if (faults.length) process.exitCode = 1;
  }
} finally {
  rmSync(folder, { recursive: true });
}
process.exit();
