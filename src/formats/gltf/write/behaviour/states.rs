//! Finds the values that variables can have together, by running the scene's events in every order.
//!
//! glTF has no strings, so whatever makes one is worked out beforehand, for each of those values.

use std::{
    collections::{BTreeSet, HashMap, HashSet, VecDeque},
    rc::Rc,
};

use super::{expression::subterms, plan::steps_of};
use crate::{
    behaviour::variables::Variables,
    scene::{
        Action, ActionStep, Expression, Function, Scene, Term, Trigger, TriggerKind, ValueSource, VariableId,
        VariableValue,
    },
    source::limits::{CHANGE_ROUNDS, EXPORTED_TEXTS, EXPORTED_TEXTS_OF_UNBOUNDED},
};

/// The steps that one search may run, and that all of a scene's may.
const STEPS_OF_SEARCH: usize = 100_000;
const STEPS_OF_SCENE: usize = 2_000_000;
/// How often each event is tried in each state if `random()` has a part in it.
const RANDOM_TRIES: usize = 64;

/// The combinations of values that some variables can have.
#[derive(Clone)]
pub(super) struct ValueTable {
    pub(super) variables: Vec<VariableId>,
    /// The starting values come first, then those that the fewest events lead to.
    pub(super) rows: Vec<Vec<VariableValue>>,
    /// If false, there are or may be more.
    pub(super) is_complete: bool,
}

impl ValueTable {
    /// The scene's variables with a row's values.
    pub(super) fn variables_in(&self, scene: &Scene, row: &[VariableValue]) -> Variables {
        let mut variables = Variables::new(scene.variables.clone());
        load(&mut variables, scene, &self.variables, row);
        variables
    }
}

fn load(variables: &mut Variables, scene: &Scene, ids: &[VariableId], values: &[VariableValue]) {
    for (&id, value) in ids.iter().zip(values) {
        variables.set(&scene.variables[id].name, value.clone()).ok();
    }
    variables.take_changes();
}

pub(super) struct Explorer<'a> {
    scene: &'a Scene,
    /// The triggers that set any variable.
    triggers: Vec<&'a Trigger>,
    tables: HashMap<Vec<VariableId>, ValueTable>,
    steps_left: usize,
}

impl<'a> Explorer<'a> {
    pub(super) fn new(scene: &'a Scene, triggers: &[&'a Trigger]) -> Self {
        let assigns = |trigger: &&Trigger| steps_of(trigger).any(|step| assigned(scene, step).is_some());
        let triggers = triggers.iter().copied().filter(assigns).collect();
        Self { scene, triggers, tables: HashMap::new(), steps_left: STEPS_OF_SCENE }
    }

    pub(super) fn table(&mut self, mut variables: Vec<VariableId>) -> ValueTable {
        variables.sort_by_key(|id| id.0);
        variables.dedup();
        if let Some(table) = self.tables.get(&variables) {
            return table.clone();
        }

        let budget = self.steps_left.min(STEPS_OF_SEARCH);
        let mut search = Search::new(self.scene, &self.triggers, variables.clone(), budget);
        let has_ended = search.run().is_some();
        self.steps_left -= budget - search.steps_left;

        let mut table = search.table;
        table.is_complete = has_ended && !search.is_random;
        if !has_ended {
            table.rows.truncate(EXPORTED_TEXTS_OF_UNBOUNDED);
        }
        self.tables.insert(variables, table.clone());
        table
    }
}

fn assigned(scene: &Scene, step: &ActionStep) -> Option<VariableId> {
    match &step.action {
        Action::SetVariable(assignment) => scene.variables.find(&assignment.variable),
        _ => None,
    }
}

/// A trigger, with only those of its steps that matter to the search.
struct Listener<'a> {
    trigger: &'a Trigger,
    at_once: Vec<&'a ActionStep>,
    /// Indices into [`Search::batches`].
    batches: Vec<usize>,
}

#[derive(Clone)]
struct State {
    /// Of [`Search::relevant`].
    values: Vec<VariableValue>,
    /// How often each batch is waiting, where [`State::MANY`] stands for any number.
    waiting: Vec<u8>,
}

impl State {
    const MANY: u8 = 2;
}

struct Search<'a> {
    scene: &'a Scene,
    /// The table's variables, and all that they depend on.
    relevant: Vec<VariableId>,
    listeners: Rc<[Listener<'a>]>,
    /// The steps of one trigger that have the same delay.
    batches: Vec<Vec<&'a ActionStep>>,
    is_random: bool,
    variables: Variables,
    waiting: Vec<u8>,
    table: ValueTable,
    /// Values have no hash, so they go by their description.
    known_rows: HashSet<String>,
    steps_left: usize,
}

impl<'a> Search<'a> {
    fn new(scene: &'a Scene, triggers: &[&'a Trigger], wanted: Vec<VariableId>, steps_left: usize) -> Self {
        let (relevant, is_random) = dependencies(scene, triggers, &wanted);
        let mut listeners = Vec::new();
        let mut batches = Vec::new();
        for &trigger in triggers {
            let mut steps = relevant_steps(scene, trigger, &relevant);
            steps.sort_by(|a, b| a.delay.total_cmp(&b.delay));

            let mut listener = Listener { trigger, at_once: Vec::new(), batches: Vec::new() };
            for batch in steps.chunk_by(|a, b| a.delay == b.delay) {
                if batch[0].delay > 0.0 {
                    listener.batches.push(batches.len());
                    batches.push(batch.to_vec());
                } else {
                    listener.at_once = batch.to_vec();
                }
            }
            listeners.extend((!steps.is_empty()).then_some(listener));
        }

        Self {
            scene,
            relevant: relevant.into_iter().map(VariableId).collect(),
            listeners: listeners.into(),
            waiting: vec![0; batches.len()],
            batches,
            is_random,
            variables: Variables::new(scene.variables.clone()),
            table: ValueTable { variables: wanted, rows: Vec::new(), is_complete: false },
            known_rows: HashSet::new(),
            steps_left,
        }
    }

    /// A breadth-first search. Returns `None` if it was cut short.
    fn run(&mut self) -> Option<()> {
        self.record_row()?;
        let listeners = self.listeners.clone();
        let event_of = |listener: &Listener| (listener.trigger.owner, listener.trigger.kind, listener.trigger.part);
        let events = listeners.chunk_by(|a, b| event_of(a) == event_of(b));
        let events: Vec<_> = events.filter(|event| !matches!(event[0].trigger.kind, TriggerKind::Change(_))).collect();
        let tries = if self.is_random { RANDOM_TRIES } else { 1 };

        let mut seen = HashSet::new();
        let mut pending = VecDeque::from([self.state()]);
        while let Some(state) = pending.pop_front() {
            for choice in (0..events.len() + self.batches.len()).flat_map(|choice| std::iter::repeat_n(choice, tries)) {
                load(&mut self.variables, self.scene, &self.relevant, &state.values);
                self.waiting.clone_from(&state.waiting);
                match events.get(choice) {
                    Some(event) => event.iter().try_for_each(|listener| self.run_listener(listener))?,
                    None => self.run_batch(choice - events.len())?,
                }
                self.run_change_events()?;

                let next = self.state();
                if seen.insert(format!("{:?} {:?}", next.values, next.waiting)) {
                    pending.push_back(next);
                }
            }
        }
        Some(())
    }

    fn values_of(&self, ids: &[VariableId]) -> Vec<VariableValue> {
        ids.iter().map(|&id| self.variables.get(id).clone()).collect()
    }

    fn state(&self) -> State {
        State { values: self.values_of(&self.relevant), waiting: self.waiting.clone() }
    }

    fn record_row(&mut self) -> Option<()> {
        let row = self.values_of(&self.table.variables);
        if self.known_rows.insert(format!("{row:?}")) {
            self.table.rows.push(row);
        }
        (self.table.rows.len() <= EXPORTED_TEXTS).then_some(())
    }

    fn spend(&mut self) -> Option<()> {
        self.steps_left = self.steps_left.checked_sub(1 + self.relevant.len() / 8)?;
        Some(())
    }

    fn holds(&mut self, condition: Option<&Expression>) -> bool {
        condition.is_none_or(|condition| self.variables.evaluate(condition).0 == VariableValue::Bool(true))
    }

    fn run_listener(&mut self, listener: &Listener) -> Option<()> {
        self.spend()?;
        if self.holds(listener.trigger.guard.as_deref()) {
            for &batch in &listener.batches {
                self.waiting[batch] = (self.waiting[batch] + 1).min(State::MANY);
            }
            listener.at_once.iter().try_for_each(|step| self.run_step(step))?;
        }
        Some(())
    }

    fn run_batch(&mut self, batch: usize) -> Option<()> {
        self.spend()?;
        match self.waiting[batch] {
            0 => return Some(()),
            State::MANY => {}
            _ => self.waiting[batch] = 0,
        }
        self.batches[batch].clone().into_iter().try_for_each(|step| self.run_step(step))
    }

    fn run_step(&mut self, step: &ActionStep) -> Option<()> {
        self.spend()?;
        if !self.holds(step.condition.as_deref()) {
            return Some(());
        }

        if let Action::SetVariable(assignment) = &step.action {
            let value = match &assignment.source {
                ValueSource::Literal(value) => value.clone(),
                ValueSource::Expression(expression) => self.variables.evaluate(expression).0,
            };
            self.variables.set(&assignment.variable, value).ok();
        } else {
            let initial: Vec<_> = self.relevant.iter().map(|&id| self.scene.variables[id].initial.clone()).collect();
            load(&mut self.variables, self.scene, &self.relevant, &initial);
        }
        self.record_row()
    }

    fn run_change_events(&mut self) -> Option<()> {
        let listeners = self.listeners.clone();
        for _ in 0..CHANGE_ROUNDS {
            if !self.variables.has_changes() {
                break;
            }
            for variable in self.variables.take_changes() {
                let listens = |listener: &&Listener| listener.trigger.kind == TriggerKind::Change(variable);
                listeners.iter().filter(listens).try_for_each(|listener| self.run_listener(listener))?;
            }
        }
        Some(())
    }
}

/// The steps that set one of these variables, with the resets among them.
fn relevant_steps<'a>(scene: &Scene, trigger: &'a Trigger, relevant: &BTreeSet<usize>) -> Vec<&'a ActionStep> {
    let assigns = |step: &ActionStep| assigned(scene, step).is_some_and(|id| relevant.contains(&id.0));
    if !steps_of(trigger).any(assigns) {
        return Vec::new();
    }
    steps_of(trigger).filter(|step| assigns(step) || step.action == Action::ResetScene).collect()
}

/// The indices of the variables that decide the values of the wanted ones, and whether `random()` does too.
fn dependencies(scene: &Scene, triggers: &[&Trigger], wanted: &[VariableId]) -> (BTreeSet<usize>, bool) {
    let mut relevant: BTreeSet<usize> = wanted.iter().map(|id| id.0).collect();
    let mut is_random = false;
    loop {
        let count = relevant.len();
        for trigger in triggers {
            let steps = relevant_steps(scene, trigger, &relevant);
            if steps.is_empty() {
                continue;
            }
            if let TriggerKind::Change(variable) = trigger.kind {
                relevant.insert(variable.0);
            }

            let expressions = steps.into_iter().flat_map(expressions_of).chain(trigger.guard.as_deref());
            for term in expressions.flat_map(|expression| subterms(&expression.root)) {
                is_random |= matches!(term, Term::Call { function: Function::Random, .. });
                if let Term::Variable(variable) = term {
                    relevant.insert(variable.0);
                }
            }
        }
        if relevant.len() == count {
            return (relevant, is_random);
        }
    }
}

fn expressions_of(step: &ActionStep) -> impl Iterator<Item = &Expression> {
    let value = match &step.action {
        Action::SetVariable(assignment) => match &assignment.source {
            ValueSource::Expression(expression) => Some(&**expression),
            ValueSource::Literal(_) => None,
        },
        _ => None,
    };
    value.into_iter().chain(step.condition.as_deref())
}
