//! The current values of a scene's variables.

use std::{collections::VecDeque, sync::Arc};

use super::expression::Evaluator;
use crate::scene::{Declarations, Expression, VariableId, VariableValue};

#[derive(Clone, Debug)]
pub(crate) struct Variables {
    declarations: Arc<Declarations>,
    values: Vec<VariableValue>,
    random: Random,
    /// The variables whose `change` events have yet to run, once for each change.
    changed: VecDeque<VariableId>,
}

impl Variables {
    /// With their starting values.
    pub(crate) fn new(declarations: Arc<Declarations>) -> Self {
        let values = declarations.all().iter().map(|variable| variable.initial.clone()).collect();
        Self { declarations, values, random: Random::default(), changed: VecDeque::new() }
    }

    pub(crate) fn declarations(&self) -> &Declarations {
        &self.declarations
    }

    pub(crate) fn get(&self, id: VariableId) -> &VariableValue {
        &self.values[id.0]
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&str, &VariableValue)> {
        self.declarations.all().iter().map(|variable| variable.name.as_str()).zip(&self.values)
    }

    /// Fails if there is no such variable, or it has another type.
    pub(crate) fn set(&mut self, name: &str, value: VariableValue) -> Result<(), String> {
        let id = self.declarations.assignable(name, value.value_type())?;
        let is_nan = |value: &VariableValue| matches!(value, VariableValue::Number(number) if number.is_nan());
        let current = &mut self.values[id.0];
        if *current != value && !(is_nan(current) && is_nan(&value)) {
            *current = value;
            self.changed.push_back(id);
        }
        Ok(())
    }

    /// The result, and whether a string in it was cut to the limit.
    pub(crate) fn evaluate(&mut self, expression: &Expression) -> (VariableValue, bool) {
        let mut evaluator = Evaluator { values: &self.values, random: &mut self.random, has_cut_text: false };
        let value = evaluator.evaluate(&expression.root);
        (value, evaluator.has_cut_text)
    }

    pub(crate) fn has_changes(&self) -> bool {
        !self.changed.is_empty()
    }

    /// The changes since the last call, in order.
    pub(crate) fn take_changes(&mut self) -> VecDeque<VariableId> {
        std::mem::take(&mut self.changed)
    }
}

/// SplitMix64. It always starts from the same seed, so that every run of a scene is the same.
#[derive(Clone, Debug, Default)]
pub(crate) struct Random {
    state: u64,
}

impl Random {
    /// From 0 up to, but not including, 1.
    pub(crate) fn next_fraction(&mut self) -> f64 {
        self.state = self.state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut bits = self.state;
        bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        bits ^= bits >> 31;
        (bits >> 11) as f64 / (1_u64 << 53) as f64
    }
}
