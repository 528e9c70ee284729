// Plays a GLB's behaviour graph in Babylon.js, with no browser and on a clock that only `tick` advances.
import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { peer } from "./browser.mjs";

const load = (name) => import(pathToFileURL(peer.resolve(name)));
const BABYLON = await load("@babylonjs/core/index.js");
await load("@babylonjs/loaders/glTF/2.0/index.js");
await load("@babylonjs/loaders/glTF/glTFFileLoader.js");
const { GetKHRInteractivityImportResult } = await load("@babylonjs/loaders/glTF/2.0/Extensions/KHR_interactivity.js");
BABYLON.Logger.LogLevels = BABYLON.Logger.ErrorLogLevel;

export const TICK = 0.01;
export const version = BABYLON.Engine.Version;

// Babylon.js times its delays by the date, and its animations by the engine's frames.
let milliseconds = 0;
Date.now = () => milliseconds;

/** Nodes go by their index in the file. */
export class GraphPlayer {
  static async open(file, viewer) {
    const player = new GraphPlayer();
    const engine = new BABYLON.NullEngine();
    engine.getDeltaTime = () => TICK * 1000;
    const scene = (player.scene = new BABYLON.Scene(engine));
    scene.useRightHandedSystem = true;
    const camera = (player.camera = new BABYLON.FreeCamera("viewer", BABYLON.Vector3.FromArray(viewer), scene));

    await BABYLON.AppendSceneAsync(new Uint8Array(readFileSync(file)), scene, { pluginExtension: ".glb" });
    await scene.whenReadyAsync();
    scene.activeCamera = camera;

    const imported = GetKHRInteractivityImportResult(scene);
    if (!imported?.graphs[0]?.flowGraph) throw new Error(`Babylon.js has no graph for ${file}`);
    player.nodes = imported.glTF.nodes ?? [];
    player.context = imported.graphs[0].flowGraph.getContext(0);
    return player;
  }

  /** All of a frame but the drawing. */
  tick() {
    milliseconds += TICK * 1000;
    this.scene.incrementRenderId();
    this.scene._animate(TICK * 1000);
    this.scene.onBeforeRenderObservable.notifyObservers(this.scene);
  }

  moveViewer(position) {
    this.camera.position.fromArray(position);
  }

  #transform(index) {
    return this.nodes[index]._babylonTransformNode;
  }

  /** What a pointer would hit at this node: a mesh of its own if it has one, and else the node itself. */
  #target(index, isEnabled) {
    const node = this.#transform(index);
    const isNamed = (child) => this.nodes.some((other) => other._babylonTransformNode === child && other.name);
    const ownMeshes = (parent) => [
      ...(parent.getTotalVertices?.() ? [parent] : []),
      ...parent.getChildren().filter((child) => !isNamed(child)).flatMap(ownMeshes),
    ];
    const meshes = ownMeshes(node);
    return meshes.length ? meshes.find(isEnabled) : node.isVisible ? node : undefined;
  }

  #pick(pickInfo) {
    const info = new BABYLON.PointerInfo(BABYLON.PointerEventTypes.POINTERPICK, { pointerId: 0 }, pickInfo);
    if (pickInfo.pickedMesh) this.scene.onPointerObservable.notifyObservers(info, info.type);
  }

  click(index) {
    const pickedMesh = this.#target(index, (mesh) => mesh.isPickable);
    this.#pick(Object.assign(new BABYLON.PickingInfo(), { hit: true, pickedMesh }));
  }

  /** Clicks what a ray hits. As the specification has it, only `selectable` lets the ray through, and not `visible`. */
  clickRay(origin, direction) {
    const ray = new BABYLON.Ray(BABYLON.Vector3.FromArray(origin), BABYLON.Vector3.FromArray(direction).normalize());
    for (const mesh of this.scene.meshes) mesh.computeWorldMatrix(true);
    this.#pick(this.scene.pickWithRay(ray, (mesh) => mesh.isPickable));
  }

  /** Rests the pointer on a node, or with null on nothing. */
  hover(index) {
    const mesh = index === null ? null : (this.#target(index, (mesh) => mesh._isPointerMovePickable !== false) ?? null);
    this.scene.onMeshUnderPointerUpdatedObservable.notifyObservers({ mesh, pointerId: 0 });
  }

  /** The values of the graph's variables, in the file's order. */
  variables() {
    return Object.entries(this.context.userVariables).filter(([name]) => name.startsWith("staticVariable_")).map(([, value]) => value);
  }

  /** As a node is in the output of `oxplay run`. */
  state(index) {
    const node = this.#transform(index);
    const [scale, rotation, position] = [new BABYLON.Vector3(), new BABYLON.Quaternion(), new BABYLON.Vector3()];
    node.computeWorldMatrix(true).decompose(scale, rotation, position);
    return { visible: Boolean(node.isVisible), position: position.asArray(), rotation: rotation.asArray(), scale: scale.asArray() };
  }
}
