//! The fields that need no warning when the reader has not asked for them. Every other unread field gets one.
//!
//! The keys and defaults follow what the serializer of Babylon.js 9 and the exporters write.

use crate::formats::json::FieldRules;

pub(super) const FIELD_RULES: FieldRules = FieldRules { harmless: HARMLESS, defaults: DEFAULTS };

#[rustfmt::skip]
const HARMLESS: &[&str] = &[
    // Labels, ids that nothing refers to, and data for editors and pages.
    "name", "id", "uniqueId", "tags", "metadata", "state", "/producer", "transformNodes/type", "className",
    "internalTextureLabel", "internalTextureUniqueId",

    // Hints on loading, caching and culling.
    "/useDelayedTextureLoading", "/workerCollisions", "/physicsEngine", "/isPBR", "/environmentTextureType",
    "/environmentTextureSize", "checkReadyOnEveryCall", "checkReadyOnlyOnce", "freezeWorldMatrix",
    "alwaysSelectAsActiveMesh", "doNotSyncBoundingInfo", "isUnIndexed", "isBlocking", "optimizeUVAllocation",
    "_useSRGBBuffer", "_creationFlags", "skipOutOfRangeLighting", "_isVertexOutputInvariant", "useLogarithmicDepth",
    "priority", "resolveIncludes", "registerForExtraEvents", "updatable", "positionsUpdatable", "normalsUpdatable",
    "tangentsUpdatable", "uvsUpdatable", "uvs2Updatable", "colorsUpdatable", "matricesIndicesUpdatable",
    "matricesWeightsUpdatable", "disposeOnStop",

    // What follows from other data.
    "boundingBoxMinimum", "boundingBoxMaximum", "hasUVs", "hasUVs2", "hasColors", "hasMatricesIndices",
    "hasMatricesWeights", "matricesIndicesExpanded", "matricesIndicesExtraExpanded", "numBoneInfluencers", "stride",
    "dataType", "matrixBufferSize", "userThinInstance/sizes", "userThinInstance/strides", "meshes/subdivisions",
    "meshes/subdivisionsX", "meshes/subdivisionsY", "meshes/minX", "meshes/maxX", "meshes/minZ", "meshes/maxZ",
    "meshes/width", "meshes/height", "bones/rest", "bones/length", "dimensionsAtRest", "textureMatrix",
    "textureMatrixRefraction", "actions/type", "children/type", "combine/type",

    // Camera controls. The player has its own.
    "cameras/speed", "inertia", "inputsmgr", "attachControls", "inertialAlphaOffset", "inertialBetaOffset",
    "inertialRadiusOffset", "inertialPanningX", "inertialPanningY", "panningInertia", "panningOriginTarget",
    "panningDistanceLimit", "pinchToPanMaxDistance", "zoomOnFactor", "zoomToMouseLocation", "allowUpsideDown",
    "useInputToRestoreState", "restoreStateInterpolationFactor", "lowerAlphaLimit", "upperAlphaLimit", "lowerBetaLimit",
    "upperBetaLimit", "lowerRadiusLimit", "upperRadiusLimit", "lowerTargetYLimit", "maxCameraSpeed",
    "updateUpVectorFromRotation",

    // How Babylon.js clears, sorts, filters and samples. The player makes its own choices.
    "/autoClear", "alphaIndex", "_needDepthPrePass", "separateCullingPass", "anisotropicFilteringLevel", "noMipmap",
    "lodGenerationOffset", "lodGenerationScale", "lodLevelInAlpha", "linearSpecularLOD", "environmentBRDFTexture",
    "brdf", "PBRBRDFConfiguration", "forceIrradianceInFragment", "enableSpecularAntiAliasing", "_applyByPostProcess",
    "_ditheringEnabled", "_ditheringIntensity", "_skipFinalColorClamp", "outputTextureWidth", "outputTextureHeight",
    "panningModel", "soundTrackId",

    // How Babylon.js fits and filters shadow maps.
    "shadowFrustumSize", "shadowOrthoScale", "shadowMinZ", "shadowMaxZ", "shadowAngle", "autoUpdateExtends",
    "autoCalcShadowZBounds", "lights/orthoLeft", "lights/orthoRight", "lights/orthoTop", "lights/orthoBottom",
    "mapSize", "shadowGenerators/bias", "normalBias", "depthScale", "forceBackFacesOnly", "frustumEdgeFalloff",
    "filteringQuality", "blurBoxOffset", "blurKernel", "blurScale", "useKernelBlur", "usePoissonSampling",
    "usePercentageCloserFiltering", "useContactHardeningShadow", "contactHardeningLightSizeUVRatio",
    "useVarianceShadowMap", "useBlurVarianceShadowMap", "useExponentialShadowMap", "useBlurExponentialShadowMap",
    "useCloseExponentialShadowMap", "useBlurCloseExponentialShadowMap", "numCascades", "stabilizeCascades", "lambda",
    "cascadeBlendPercentage", "depthClamp", "autoCalcDepthBounds", "penumbraDarkness",
    "freezeShadowCastersBoundingInfo", "shadowGenerators/minDistance", "shadowGenerators/maxDistance",

    // Parameters of unsupported features. The switch of each feature gets the warning.
    "overlayAlpha", "overlayColor", "parallaxScaleBias", "interaxial_distance", "interaxialDistance",
    "isStereoscopicSideBySide", "projectionTextureLightNear", "projectionTextureLightFar",
    "projectionTextureUpDirection", "textureRepetitionHexTilingParams", "blendingSpeed", "colorCurves",
    "_colorGradingWithGreenDepth", "_colorGradingBGR", "_toneMappingType", "_temperature", "_tint", "vignetteStretch",
    "vignetteCenterX", "vignetteCenterY", "vignetteCentreX", "vignetteCentreY", "vignetteWeight", "vignetteColor",
    "vignetteCameraFov", "_vignetteBlendMode", "uvs3", "uvs4", "uvs5", "uvs6", "noiseStrength", "startSpriteCellID",
    "endSpriteCellID", "spriteCellLoop", "spriteCellChangeSpeed", "spriteCellWidth", "spriteCellHeight",
    "spriteRandomStartCell", "beginAnimationFrom", "beginAnimationTo", "beginAnimationLoop", "preWarmStepOffset",

    // Read wherever they apply, and written everywhere: the mass of a mesh with no impostor, say.
    "/fogColor", "/fogStart", "/fogEnd", "/skyboxBlurLevel", "/environmentIntensity", "/iblIntensity", "/activeCamera",
    "/activeCamera_", "/gravity", "/physicsGravity", "/physicsEnabled", "physicsMass", "physicsFriction",
    "physicsRestitution", "checkCollisions", "applyGravity", "ellipsoid", "ellipsoidOffset", "cameras/alpha",
    "cameras/beta", "cameras/radius", "rotationOffset", "heightOffset", "cameraAcceleration", "renderPriority",
    "_renderPriority", "shadowEnabled", "hasAlpha", "getAlphaFromRGB", "gammaSpace", "coordinatesMode",
    "coordinatesIndex", "samplingMode", "wrapU", "wrapV", "wrapR", "isCube", "targetType", "minEmitBox", "maxEmitBox",

    // Babylon.js itself has no use for these in a file.
    "linkToEmitter", "cameras/Target", "animations/ranges", "animation/ranges",
];

/// Unsupported fields, each with a value at which it has no effect.
#[rustfmt::skip]
const DEFAULTS: &[(&str, &str)] = &[
    // Nodes.
    ("renderingGroupId", "0"), ("scalingDeterminant", "1"), ("ignoreNonUniformScaling", "false"),
    ("reIntegrateRotationIntoRotationQuaternion", "false"),
   
    ("thinInstances/enablePicking", "false"),

    // Cameras and lights.
    ("cameras/layerMask", "268435455"), ("projectionPlaneTilt", "0"), ("targetScreenOffset", "[0, 0]"),
    ("falloffType", "0"), ("lightmapMode", "0"), ("transparencyShadow", "false"), ("shadowGenerators/debug", "false"),

    // All materials.
    ("cullBackFaces", "true"), ("disableColorWrite", "false"), ("forceDepthWrite", "false"), ("depthFunction", "0"),
    ("pointSize", "1"), ("zOffsetUnits", "0"), ("useParallaxOcclusion", "false"),
    ("applyDecalMapAfterDetailMap", "false"), ("textureRepetitionMode", "0"), ("_colorCurvesEnabled", "false"),
    ("_colorGradingEnabled", "false"), ("_toneMappingEnabled", "false"), ("_vignetteEnabled", "false"),
    ("_whiteBalanceEnabled", "false"),

    // PBR materials.
    ("specularIntensity", "1"), ("baseWeight", "1"), ("materials/reflection", "[1, 1, 1]"),
    ("metallicReflectanceColor", "[1, 1, 1]"), ("disableBumpMap", "false"),
    ("ambientTextureImpactOnAnalyticalLights", "0"), ("forceAlphaTest", "false"), ("forceNormalForward", "false"),
    ("useAlphaFresnel", "false"), ("useLinearAlphaFresnel", "false"), ("useSpecularOverAlpha", "true"),
    ("useRadianceOverAlpha", "true"), ("useHorizonOcclusion", "true"), ("useRadianceOcclusion", "true"),
    ("useMetallicF0FactorFromMetallicTexture", "false"), ("useOnlyMetallicFromMetallicReflectanceTexture", "false"),
    ("useMicroSurfaceFromReflectivityMapAlpha", "false"), ("useAutoMicroSurfaceFromReflectivityMap", "false"),
    ("useAmbientInGrayScale", "false"), ("twoSidedLighting", "false"),

    // Values other than Babylon's default that say what the player does anyway.
    ("useAmbientInGrayScale", "true"), ("twoSidedLighting", "true"),
    ("useMicroSurfaceFromReflectivityMapAlpha", "true"), ("useGltfStyleTextures", "true"),
    ("useAlbedoToTintRefraction", "true"),

    // Clear coat and refraction.
    ("indexOfRefraction", "1.5"), ("useRoughnessFromMainTexture", "true"), ("remapF0OnInterfaceChange", "true"),
    ("isTintEnabled", "false"), ("tintColor", "[1, 1, 1]"), ("tintColorAtDistance", "1"), ("tintThickness", "1"),
    ("isTranslucencyEnabled", "false"), ("isScatteringEnabled", "false"), ("isDispersionEnabled", "false"),
    ("translucencyIntensity", "1"), ("scatteringIntensity", "1"), ("_scatteringDiffusionProfileIndex", "0"),
    ("_volumeIndexOfRefraction", "-1"), ("dispersion", "0"), ("diffusionDistance", "[1, 1, 1]"),
    ("minimumThickness", "0"), ("maximumThickness", "1"), ("invertRefractionY", "false"),
    ("linkRefractionWithTransparency", "false"), ("useAlbedoToTintRefraction", "false"),
    ("useAlbedoToTintTranslucency", "false"), ("useThicknessAsDepth", "false"),
    ("useMaskFromThicknessTexture", "false"), ("useMaskFromThicknessTextureGltf", "false"),
    ("useGltfStyleTextures", "false"), ("applyAlbedoAfterSubSurface", "false"), ("legacyTranslucency", "false"),

    // Textures of reflections and sprites, which have no UV transform, and other kinds of texture.
    ("uOffset", "0"), ("vOffset", "0"), ("uScale", "1"), ("vScale", "1"), ("uAng", "0"), ("vAng", "0"), ("wAng", "0"),
    ("uRotationCenter", "0.5"), ("vRotationCenter", "0.5"), ("wRotationCenter", "0.5"),
    ("homogeneousRotationInUVTransform", "false"), ("invertY", "true"), ("invertZ", "false"), ("level", "1"),
    ("rotationY", "0"), ("is3D", "false"), ("is2DArray", "false"), ("isRenderTarget", "false"),
    ("renderTargetSize", "0"), ("boundingBoxPosition", "[0, 0, 0]"),

    // Animation. A group loops whether or not it asks to.
    ("enableBlending", "false"), ("isAdditive", "false"), ("animationGroups/weight", "-1"),
    ("animationGroups/weight", "1"), ("playOrder", "0"), ("loopAnimation", "false"), ("loopAnimation", "true"),
    ("actions/detached", "false"),

    // Particles.
    ("manualEmitCount", "-1"), ("isLocal", "false"), ("beginAnimationOnStart", "false"), ("startDelay", "0"),
    ("isBillboardBased", "true"), ("particleSystems/billboardMode", "7"), ("minScaleX", "1"), ("maxScaleX", "1"),
    ("minScaleY", "1"), ("maxScaleY", "1"), ("minInitialRotation", "0"), ("maxInitialRotation", "0"),
    ("preWarmCycles", "0"), ("worldOffset", "[0, 0, 0]"),  ("radiusRange", "1"),
    ("directionRandomizer", "0"),
];
