//! Gives the GPU each batch's matrices, and draws its parts once for each.

use bevy::{
    core_pipeline::core_3d::{AlphaMask3d, Opaque3d},
    ecs::{
        query::ROQueryItem,
        system::{ReadOnlySystemParam, SystemParamItem, lifetimeless::SRes},
    },
    mesh::VertexBufferLayout,
    pbr::*,
    prelude::*,
    render::{
        Extract, RenderApp,
        mesh::{RenderMesh, RenderMeshBufferInfo, allocator::MeshAllocator},
        render_asset::RenderAssets,
        render_phase::*,
        render_resource::{Buffer, BufferDescriptor, BufferUsages, VertexFormat, VertexStepMode},
        renderer::{RenderDevice, RenderQueue},
        sync_world::{MainEntity, MainEntityHashMap},
    },
};

use super::batch::{BatchPart, InstanceBatch};

pub(super) fn plugin(app: &mut App) {
    let render = app.sub_app_mut(RenderApp);
    render.init_resource::<InstanceBuffers>().add_systems(ExtractSchedule, upload_matrices);

    // A `Material` cannot choose its draw function, so Bevy's are replaced by ones that also know of batches.
    let world = render.world_mut();
    replace::<Opaque3d, DrawMaterial, DrawInMainPass>(world);
    replace::<AlphaMask3d, DrawMaterial, DrawInMainPass>(world);
    replace::<Shadow, DrawPrepass, DrawShadow<SetMaterialBindGroup<3>>>(world);
    replace::<Shadow, DrawDepthOnlyPrepass, DrawShadow<SetPrepassEmptyMaterialBindGroup<3>>>(world);
}

/// That of the matrix's first column in `instanced.wgsl`, which comes after all of Bevy's attributes.
const FIRST_LOCATION: u32 = 8;

pub(in crate::player::render) fn instance_buffer_layout() -> VertexBufferLayout {
    VertexBufferLayout::from_vertex_formats(VertexStepMode::Instance, [VertexFormat::Float32x4; 4])
        .offset_locations_by(FIRST_LOCATION)
}

type DrawInMainPass = (
    SetItemPipeline,
    SetMeshViewBindGroup<0>,
    SetMeshViewBindingArrayBindGroup<1>,
    SetMeshBindGroup<2>,
    SetMaterialBindGroup<MATERIAL_BIND_GROUP_INDEX>,
    DrawMeshOrInstances,
);

type DrawShadow<SetMaterial> = (
    SetItemPipeline,
    SetPrepassViewBindGroup<0>,
    SetPrepassViewEmptyBindGroup<1>,
    SetMeshBindGroup<2>,
    SetMaterial,
    DrawMeshOrInstances,
);

fn replace<P: PhaseItem, Old: 'static, New: RenderCommand<P, Param: ReadOnlySystemParam> + Send + Sync + 'static>(
    world: &mut World,
) {
    let function = RenderCommandState::<P, New>::new(world);
    world.resource::<DrawFunctions<P>>().write().add_with::<Old, _>(function);
}

/// For each [`BatchPart`]. The parts of a batch share one buffer.
#[derive(Resource, Default)]
struct InstanceBuffers(MainEntityHashMap<Instances>);

struct Instances {
    buffer: Buffer,
    count: u32,
}

fn upload_matrices(
    batches: Extract<Query<(&InstanceBatch, &Children), Changed<InstanceBatch>>>,
    mut removed_parts: Extract<RemovedComponents<BatchPart>>,
    device: Res<RenderDevice>,
    queue: Res<RenderQueue>,
    mut buffers: ResMut<InstanceBuffers>,
) {
    for part in removed_parts.read() {
        buffers.0.remove(&MainEntity::from(part));
    }

    for (batch, parts) in &batches {
        let known = parts.first().and_then(|&part| buffers.0.get(&MainEntity::from(part)));
        let create = || {
            device.create_buffer(&BufferDescriptor {
                label: Some("oxplay instances"),
                size: (batch.member_count() * size_of::<Mat4>()) as u64,
                usage: BufferUsages::VERTEX | BufferUsages::COPY_DST,
                mapped_at_creation: false,
            })
        };
        let buffer = known.map_or_else(create, |instances| instances.buffer.clone());
        queue.write_buffer(&buffer, 0, bytemuck::cast_slice(&batch.matrices));

        for part in parts.iter() {
            buffers.0.insert(part.into(), Instances { buffer: buffer.clone(), count: batch.matrices.len() as u32 });
        }
    }
}

/// Bevy's `DrawMesh`, except for a [`BatchPart`].
struct DrawMeshOrInstances;

impl<P: PhaseItem> RenderCommand<P> for DrawMeshOrInstances {
    type Param = (SRes<InstanceBuffers>, MeshParam, <DrawMesh as RenderCommand<P>>::Param);
    type ViewQuery = <DrawMesh as RenderCommand<P>>::ViewQuery;
    type ItemQuery = ();

    fn render<'w>(
        item: &P,
        view: ROQueryItem<'w, '_, Self::ViewQuery>,
        entity: Option<()>,
        (buffers, meshes, bevy_param): SystemParamItem<'w, '_, Self::Param>,
        pass: &mut TrackedRenderPass<'w>,
    ) -> RenderCommandResult {
        let Some(instances) = buffers.into_inner().0.get(&item.main_entity()) else {
            return DrawMesh::render(item, view, entity, bevy_param, pass);
        };
        draw_instances(item, instances, meshes, pass)
            .map_or(RenderCommandResult::Skip, |()| RenderCommandResult::Success)
    }
}

type MeshParam = (SRes<RenderMeshInstances>, SRes<RenderAssets<RenderMesh>>, SRes<MeshAllocator>);

/// None if the mesh has not reached the GPU yet.
fn draw_instances<'w>(
    item: &impl PhaseItem,
    instances: &'w Instances,
    (entities, meshes, allocator): SystemParamItem<'w, '_, MeshParam>,
    pass: &mut TrackedRenderPass<'w>,
) -> Option<()> {
    let allocator = allocator.into_inner();
    let mesh = entities.mesh_asset_id(item.main_entity())?;
    let vertices = allocator.mesh_vertex_slice(&mesh)?;
    pass.set_vertex_buffer(0, vertices.buffer.slice(..));
    pass.set_vertex_buffer(1, instances.buffer.slice(..));

    match meshes.get(mesh)?.buffer_info {
        RenderMeshBufferInfo::Indexed { index_format, count } => {
            let indices = allocator.mesh_index_slice(&mesh)?;
            let first = indices.range.start;
            pass.set_index_buffer(indices.buffer.slice(..), index_format);
            pass.draw_indexed(first..first + count, vertices.range.start as i32, 0..instances.count);
        }
        RenderMeshBufferInfo::NonIndexed => pass.draw(vertices.range, 0..instances.count),
    }
    Some(())
}
