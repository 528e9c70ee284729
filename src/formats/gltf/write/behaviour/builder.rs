//! Builds the JSON of a `KHR_interactivity` graph.
//!
//! Values and flows are handles that can be used any number of times. Flows must not form a cycle: a custom event
//! takes the place of a jump back.

use std::{cell::RefCell, collections::HashMap};

use glam::{Vec3, Vec4};
use serde_json::{Map, Value, json};

use super::ordering::{Node, Role, Tables};
use crate::{
    formats::gltf::write::shortest_f64,
    scene::{Easing, graph::ValueType},
};

/// What an input value socket is given.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Operand {
    Bool(bool),
    Int(i32),
    /// Finite. Only as many components count as the type has.
    Floats(ValueType, [f64; 4]),
    Animation(usize),
    Output {
        node: usize,
        socket: &'static str,
    },
}

impl Operand {
    /// From one to four numbers.
    pub(super) fn floats(numbers: &[f32]) -> Self {
        let kind = match numbers.len() {
            0 | 1 => ValueType::Float,
            2 => ValueType::Float2,
            3 => ValueType::Float3,
            _ => ValueType::Float4,
        };
        Self::Floats(kind, std::array::from_fn(|index| numbers.get(index).copied().map_or(0.0, shortest_f64)))
    }

    /// Another output of the same node.
    pub(super) fn socket(self, socket: &'static str) -> Self {
        match self {
            Self::Output { node, .. } => Self::Output { node, socket },
            literal => literal,
        }
    }

    /// The type and the JSON of a literal.
    pub(super) fn literal(self) -> Option<(ValueType, Value)> {
        match self {
            Self::Bool(flag) => Some((ValueType::Bool, json!([flag]))),
            Self::Int(number) => Some((ValueType::Int, json!([number]))),
            Self::Floats(kind, numbers) => Some((kind, json!(numbers[..kind.width()]))),
            Self::Animation(index) => Some((ValueType::Ref, json!([format!("/animations/{index}")]))),
            Self::Output { .. } => None,
        }
    }
}

impl From<bool> for Operand {
    fn from(flag: bool) -> Self {
        Self::Bool(flag)
    }
}

impl From<i32> for Operand {
    fn from(number: i32) -> Self {
        Self::Int(number)
    }
}

impl From<usize> for Operand {
    fn from(index: usize) -> Self {
        Self::Int(index as i32)
    }
}

impl From<f64> for Operand {
    fn from(number: f64) -> Self {
        Self::Floats(ValueType::Float, [number, 0.0, 0.0, 0.0])
    }
}

impl From<Vec3> for Operand {
    fn from(vector: Vec3) -> Self {
        Self::floats(vector.as_ref())
    }
}

impl From<Vec4> for Operand {
    fn from(vector: Vec4) -> Self {
        Self::floats(vector.as_ref())
    }
}

impl From<Variable> for Operand {
    fn from(variable: Variable) -> Self {
        Self::Output { node: variable.getter, socket: "value" }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Variable {
    pub(super) index: usize,
    /// Its `variable/get` node.
    getter: usize,
    pub(super) initial: Operand,
}

/// The node that a flow goes to. `None` does nothing.
pub(super) type Flow = Option<usize>;

/// How long a change takes, and how it is paced.
#[derive(Clone, Copy)]
pub(super) struct Timing {
    pub(super) seconds: f64,
    pub(super) easing: Easing,
}

impl Timing {
    pub(super) const AT_ONCE: Self = Self { seconds: 0.0, easing: Easing::Linear };

    pub(super) fn is_instant(self) -> bool {
        self.seconds <= 0.0
    }

    /// With X at a third and at two thirds, a cubic Bézier's Y is a polynomial of the time, as each easing is.
    fn inputs(self, value: Operand) -> [(&'static str, Operand); 4] {
        let [first, second] = match self.easing {
            Easing::Linear => [1.0 / 3.0, 2.0 / 3.0],
            Easing::In => [0.0, 1.0 / 3.0],
            Easing::Out => [2.0 / 3.0, 1.0],
            Easing::InOut => [0.0, 1.0],
        };
        let point = |x: f64, y: f64| Operand::Floats(ValueType::Float2, [x, y, 0.0, 0.0]);
        let duration = self.seconds.into();
        [("value", value), ("duration", duration), ("p1", point(1.0 / 3.0, first)), ("p2", point(2.0 / 3.0, second))]
    }
}

/// The methods take `&self` so that calls can be nested as the graph's nodes are.
pub(super) struct GraphBuilder {
    tables: RefCell<Tables>,
    nodes: RefCell<Vec<Node>>,
    /// The nodes of pure operations, by their description, so that each is written once.
    shared: RefCell<HashMap<String, usize>>,
}

impl GraphBuilder {
    /// Adds to a graph, which may be an empty object.
    pub(super) fn extending(graph: Map<String, Value>) -> Self {
        Self { tables: Tables::new(graph).into(), nodes: RefCell::default(), shared: RefCell::default() }
    }

    pub(super) fn finish(self) -> Value {
        self.tables.into_inner().finish(self.nodes.into_inner())
    }

    fn add(&self, role: Role, op: &'static str, configuration: Value, inputs: &[(&str, Operand)]) -> usize {
        let inputs = inputs.iter().map(|&(socket, operand)| (socket.to_owned(), operand)).collect();
        let mut nodes = self.nodes.borrow_mut();
        nodes.push(Node { role, op, configuration, inputs, flows: Vec::new() });
        nodes.len() - 1
    }

    fn connect(&self, node: usize, socket: impl Into<String>, flow: Flow) {
        if let Some(target) = flow {
            self.nodes.borrow_mut()[node].flows.push((socket.into(), target));
        }
    }

    fn type_index(&self, kind: ValueType) -> usize {
        self.tables.borrow_mut().type_index(kind)
    }

    /// An operation without flows.
    pub(super) fn value(&self, op: &'static str, configuration: Value, inputs: &[(&str, Operand)]) -> Operand {
        let description = format!("{op} {configuration} {inputs:?}");
        let mut shared = self.shared.borrow_mut();
        let node = *shared.entry(description).or_insert_with(|| self.add(Role::Value, op, configuration, inputs));
        Operand::Output { node, socket: "value" }
    }

    pub(super) fn unary(&self, op: &'static str, a: impl Into<Operand>) -> Operand {
        self.value(op, Value::Null, &[("a", a.into())])
    }

    pub(super) fn binary(&self, op: &'static str, a: impl Into<Operand>, b: impl Into<Operand>) -> Operand {
        self.value(op, Value::Null, &[("a", a.into()), ("b", b.into())])
    }

    pub(super) fn select(
        &self,
        condition: Operand,
        then: impl Into<Operand>,
        otherwise: impl Into<Operand>,
    ) -> Operand {
        self.value("math/select", Value::Null, &[("condition", condition), ("a", then.into()), ("b", otherwise.into())])
    }

    /// Any number, although JSON has no NaN and no infinities.
    pub(super) fn number(&self, number: f64) -> Operand {
        match number {
            f64::INFINITY => self.value("math/Inf", Value::Null, &[]),
            f64::NEG_INFINITY => self.unary("math/neg", self.number(f64::INFINITY)),
            _ if number.is_nan() => self.value("math/NaN", Value::Null, &[]),
            _ => number.into(),
        }
    }

    /// Each call has a node of its own, since one node gives the same number to all that read it at once.
    pub(super) fn random(&self) -> Operand {
        Operand::Output { node: self.add(Role::Value, "math/random", Value::Null, &[]), socket: "value" }
    }

    pub(super) fn get(&self, pointer: &str, kind: ValueType) -> Operand {
        self.value("pointer/get", json!({ "pointer": pointer, "type": self.type_index(kind) }), &[])
    }

    /// `initial` is a literal.
    pub(super) fn variable(&self, name: &str, initial: impl Into<Operand>) -> Variable {
        let initial = initial.into();
        let index = self.tables.borrow_mut().add_variable(name, initial);
        Variable { index, getter: self.add(Role::Value, "variable/get", json!({ "variable": index }), &[]), initial }
    }

    /// An operation with an input flow.
    pub(super) fn statement(
        &self,
        op: &'static str,
        configuration: Value,
        inputs: &[(&str, Operand)],
        flows: &[(&str, Flow)],
    ) -> Flow {
        let node = self.add(Role::Statement, op, configuration, inputs);
        for &(socket, flow) in flows {
            self.connect(node, socket, flow);
        }
        Some(node)
    }

    pub(super) fn sequence(&self, flows: impl IntoIterator<Item = Flow>) -> Flow {
        let flows: Vec<Flow> = flows.into_iter().filter(Option::is_some).collect();
        if flows.len() <= 1 {
            return flows.first().copied().flatten();
        }
        let sequence = self.reserve();
        self.fill(sequence, flows);
        sequence
    }

    /// A sequence that can be used before [`GraphBuilder::fill`] has said what it does.
    pub(super) fn reserve(&self) -> Flow {
        self.statement("flow/sequence", Value::Null, &[], &[])
    }

    pub(super) fn fill(&self, sequence: Flow, flows: Vec<Flow>) {
        let Some(sequence) = sequence else { return };
        // Sockets are activated in the order of their ids as text.
        let digits = flows.len().to_string().len();
        for (position, flow) in flows.into_iter().enumerate() {
            self.connect(sequence, format!("{position:0digits$}"), flow);
        }
    }

    pub(super) fn branch(&self, condition: impl Into<Operand>, then: Flow, otherwise: Flow) -> Flow {
        then.or(otherwise)?;
        let flows = [("true", then), ("false", otherwise)];
        self.statement("flow/branch", Value::Null, &[("condition", condition.into())], &flows)
    }

    pub(super) fn switch(&self, selection: impl Into<Operand>, mut cases: Vec<(usize, Flow)>) -> Flow {
        cases.retain(|(_, flow)| flow.is_some());
        cases.first()?;
        let values: Vec<usize> = cases.iter().map(|&(value, _)| value).collect();
        let node =
            self.add(Role::Statement, "flow/switch", json!({ "cases": values }), &[("selection", selection.into())]);
        for (value, flow) in cases {
            self.connect(node, value.to_string(), flow);
        }
        Some(node)
    }

    pub(super) fn delay(&self, seconds: f64, done: Flow) -> Flow {
        self.statement("flow/setDelay", Value::Null, &[("duration", seconds.into())], &[("done", done)])
    }

    /// This also ends the variable's interpolation.
    pub(super) fn assign(&self, variable: Variable, value: impl Into<Operand>) -> Flow {
        let inputs = [(&*variable.index.to_string(), value.into())];
        self.statement("variable/set", json!({ "variables": [variable.index] }), &inputs, &[])
    }

    /// Adds to a variable of the type `int`.
    pub(super) fn increment(&self, variable: Variable, amount: i32) -> Flow {
        self.assign(variable, self.binary("math/add", variable, amount))
    }

    pub(super) fn interpolate(&self, variable: Variable, to: Operand, timing: Timing, done: Flow) -> Flow {
        let configuration = json!({ "variable": variable.index, "useSlerp": false });
        self.statement("variable/interpolate", configuration, &timing.inputs(to), &[("done", done)])
    }

    /// `inputs` has the `value`, and the parameters of the pointer's template.
    pub(super) fn set_with(&self, pointer: &str, kind: ValueType, inputs: &[(&str, Operand)]) -> Flow {
        self.statement("pointer/set", json!({ "pointer": pointer, "type": self.type_index(kind) }), inputs, &[])
    }

    /// This also ends the property's interpolation.
    pub(super) fn set(&self, pointer: &str, kind: ValueType, value: impl Into<Operand>) -> Flow {
        self.set_with(pointer, kind, &[("value", value.into())])
    }

    /// Takes a property to a value, at once or over time.
    pub(super) fn tween(&self, pointer: &str, kind: ValueType, to: Operand, timing: Timing) -> Flow {
        if timing.is_instant() {
            return self.set(pointer, kind, to);
        }
        let configuration = json!({ "pointer": pointer, "type": self.type_index(kind) });
        self.statement("pointer/interpolate", configuration, &timing.inputs(to), &[])
    }

    /// An event's node, whose outputs can be used before [`GraphBuilder::handle`] has given it a flow.
    pub(super) fn event(&self, op: &'static str, configuration: Value) -> Operand {
        Operand::Output { node: self.add(Role::Event, op, configuration, &[]), socket: "event" }
    }

    pub(super) fn handle(&self, event: Operand, flow: Flow) {
        if let Operand::Output { node, .. } = event {
            self.connect(node, "out", flow);
        }
    }

    /// Adds an event's node, unless there is nothing for it to do.
    pub(super) fn on(&self, op: &'static str, configuration: Value, flow: Flow) {
        if flow.is_some() {
            self.handle(self.event(op, configuration), flow);
        }
    }

    /// Declares a custom event that stays inside the graph. Its values are ints.
    pub(super) fn custom_event(&self, name: &str, values: &[&str]) -> usize {
        self.tables.borrow_mut().add_event(name, values)
    }

    pub(super) fn send(&self, event: usize, values: &[(&str, Operand)]) -> Flow {
        self.statement("event/send", json!({ "event": event }), values, &[])
    }
}
