//! Finishes a valid graph: resolves its pointers, and lists the instructions that each flow node needs.

use std::collections::HashMap;

use super::GraphReader;
use crate::{
    formats::{
        gltf::{
            buffers::Buffers,
            object_model::{self, MutableProperty, Target},
        },
        json::Field,
    },
    scene::{
        Clip, Code, Property, PropertyPath,
        graph::{Address, Animation, Binding, FlowOp, Graph, Index, ObjectKind, Pointee, Pointer, ValueType},
    },
    source::limits::GRAPH_DEPENDENCIES,
};

/// The pointer of one node, before it is resolved.
pub(super) struct PointerUse<'a> {
    pub(super) field: Field<'a>,
    pub(super) pattern: String,
    pub(super) indices: Vec<Index>,
    pub(super) kind: ValueType,
    pub(super) is_read: bool,
}

/// What has been resolved so far, so that all nodes which name one property share its binding.
#[derive(Default)]
struct Resolved<'p> {
    pointees: HashMap<(&'p str, [usize; 2]), Option<Pointee>>,
    tables: HashMap<&'p str, usize>,
}

impl<'a> GraphReader<'a, '_> {
    /// `None` if the graph is too large, which has had its warning.
    pub(super) fn link(mut self, field: Field, buffers: &Buffers<'a>) -> Option<Graph> {
        self.link_pointers(buffers)?;
        self.schedule(field)?;

        let mut graph = self.graph;
        graph.location = field.location();
        graph.objects = self.model.objects.clone();
        graph.node_handlers.sort_by_key(|handler| (handler.trigger, handler.node));
        let animations = buffers.root.get("animations").items().zip(&self.scene.clips);
        graph.animations = animations.map(|(animation, clip)| read_animation(buffers.root, animation, clip)).collect();
        Some(graph)
    }

    fn link_pointers(&mut self, buffers: &Buffers) -> Option<()> {
        let uses = std::mem::take(&mut self.pointers);
        let mut resolved = Resolved::default();
        for pointer in &uses {
            let address = self.address(pointer, &mut resolved, buffers)?;
            if let Address::Fixed(None) = address {
                pointer.field.note(Code::NoEffect, "the pointer leads to no property of this file");
            }
            self.graph.pointers.push(Pointer { kind: pointer.kind, address });
        }

        // A property that is only ever set need not be read back from the scene.
        let Graph { pointers, pointer_tables, bindings, .. } = &mut self.graph;
        let mut is_table_read = vec![false; pointer_tables.len()];
        let mut read = Vec::new();
        for (pointer, _) in pointers.iter().zip(&uses).filter(|(_, pointer)| pointer.is_read) {
            match pointer.address {
                Address::Fixed(pointee) => read.push(pointee),
                Address::Table { table, .. } if !std::mem::replace(&mut is_table_read[table], true) => {
                    read.extend(pointer_tables[table].iter().flatten());
                }
                Address::Table { .. } | Address::Delay(_) | Address::Event(_) => {}
            }
        }
        for pointee in read {
            if let Some(Pointee::Property(binding)) = pointee {
                bindings[binding].is_read = true;
            }
        }
        Some(())
    }

    fn address<'p>(
        &mut self,
        pointer: &'p PointerUse,
        resolved: &mut Resolved<'p>,
        buffers: &Buffers,
    ) -> Option<Address> {
        let indices = match pointer.indices[..] {
            [] => [Index::Fixed(0); 2],
            [first] => [first, Index::Fixed(0)],
            [first, second] => [first, second],
            _ => return Some(Address::Fixed(None)),
        };

        Some(match (pointer.pattern.strip_suffix("/{}").and_then(ObjectKind::of_list), indices) {
            (Some(ObjectKind::Delay), _) => Address::Delay(indices[0]),
            (Some(ObjectKind::Event), _) => Address::Event(indices[0]),
            (_, [Index::Fixed(first), Index::Fixed(second)]) => {
                Address::Fixed(self.pointee(pointer, [first, second], resolved, buffers)?)
            }
            _ => Address::Table { table: self.table(pointer, resolved, buffers)?, indices },
        })
    }

    /// Resolves a pattern for all of its indices.
    fn table<'p>(&mut self, pointer: &'p PointerUse, resolved: &mut Resolved<'p>, buffers: &Buffers) -> Option<usize> {
        let pattern = pointer.pattern.as_str();
        if let Some(&table) = resolved.tables.get(pattern) {
            return Some(table);
        }

        let mut arrays = pattern.match_indices("/{}").map(|(end, _)| &pattern[..end]);
        let row_count = arrays.next().map_or(0, |array| self.model.array_length(array, 0, self.scene));
        let inner_array = arrays.next();
        buffers.spend(pointer.field, row_count * size_of::<Vec<Pointee>>())?;

        let mut table = Vec::new();
        for first in 0..row_count {
            let column_count = inner_array.map_or(1, |array| self.model.array_length(array, first, self.scene));
            let row = (0..column_count).map(|second| self.pointee(pointer, [first, second], resolved, buffers));
            table.push(row.collect::<Option<_>>()?);
        }
        resolved.tables.insert(pattern, self.graph.pointer_tables.len());
        self.graph.pointer_tables.push(table);
        Some(self.graph.pointer_tables.len() - 1)
    }

    /// The outer `None` means that the scene's memory budget is used up.
    fn pointee<'p>(
        &mut self,
        pointer: &'p PointerUse,
        indices: [usize; 2],
        resolved: &mut Resolved<'p>,
        buffers: &Buffers,
    ) -> Option<Option<Pointee>> {
        const ENTRY_BYTES: usize = 256;
        let key = (pointer.pattern.as_str(), indices);
        if let Some(&known) = resolved.pointees.get(&key) {
            return Some(known);
        }

        buffers.spend(pointer.field, ENTRY_BYTES + pointer.pattern.len())?;
        let pointee = match self.model.resolve(&pointer.pattern, indices, self.scene) {
            Some(Target::ReadOnly(pointee)) => Some(pointee),
            Some(Target::Mutable(property)) => {
                buffers.spend(pointer.field, property.paths.len() * size_of::<PropertyPath>())?;
                Some(self.bind(property))
            }
            Some(Target::Weights(_)) | None => None,
        };
        resolved.pointees.insert(key, pointee);
        Some(pointee)
    }

    fn bind(&mut self, MutableProperty { kind, paths, scale, initial }: MutableProperty) -> Pointee {
        let is_rotation = paths.first().is_some_and(|path| path.property == Property::Rotation);
        let binding = Binding { kind, paths, scale, slot: self.allocate(&initial), is_read: false, is_rotation };
        self.graph.memory.extend(initial.iter().map(|&component| f64::from(binding.to_scene(component))));
        self.graph.bindings.push(binding);
        Pointee::Property(self.graph.bindings.len() - 1)
    }

    /// Lists for each flow node all the instructions that its inputs depend on.
    fn schedule(&mut self, field: Field) -> Option<()> {
        let Graph { flow_nodes, schedules, instructions, .. } = &mut self.graph;
        // The last node whose schedule has each instruction.
        let mut scheduled_for = vec![usize::MAX; instructions.len()];
        let mut visits = 0;

        for (index, (node, pending)) in flow_nodes.iter_mut().zip(&mut self.node_inputs).enumerate() {
            if let FlowOp::Inert = node.op {
                continue;
            }

            let start = schedules.len();
            while let Some(instruction) = pending.pop() {
                visits += 1;
                if std::mem::replace(&mut scheduled_for[instruction], index) != index {
                    schedules.push(instruction as u32);
                    pending.extend(&self.instruction_inputs[instruction]);
                }
            }
            *pending = Vec::new();
            // Values only come from earlier nodes, so the file's order is an order of evaluation.
            schedules[start..].sort_unstable();
            node.schedule = start..schedules.len();

            if visits > GRAPH_DEPENDENCIES {
                let message = format!("the graph's nodes have over {GRAPH_DEPENDENCIES} dependencies; it does not run");
                field.warn(Code::Limit, message);
                return None;
            }
        }
        Some(())
    }
}

/// An animation's time range is that of its samplers' inputs, even for channels that animate nothing in the scene.
fn read_animation(root: Field, animation: Field, clip: &Clip) -> Animation {
    let mut times = Vec::new();
    for channel in animation.get("channels").items() {
        let Some(sampler) = object_model::index(channel.peek("sampler")) else { continue };
        let sampler = animation.get("samplers").peek_item(sampler);
        let Some(input) = object_model::index(sampler.peek("input")) else { continue };
        let accessor = root.get("accessors").peek_item(input);

        for bound in ["min", "max"] {
            times.extend(object_model::number(accessor.peek(bound).peek_item(0)));
        }
    }

    // Some files lack the bounds that glTF demands.
    if times.is_empty() {
        let ends = clip.channels.iter().flat_map(|channel| [channel.times.first(), channel.times.last()]);
        times.extend(ends.flatten().copied().map(f64::from));
    }
    Animation {
        channels: clip.channels.clone(),
        min_time: times.iter().copied().fold(f64::NAN, f64::min),
        max_time: times.iter().copied().fold(f64::NAN, f64::max),
    }
}
