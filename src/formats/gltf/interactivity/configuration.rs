//! A node's configuration, with the pointer templates and log messages in it.

use super::{Origin, link::PointerUse, literals::exact_int, node::NodeReader};
use crate::{
    formats::{
        gltf::object_model::{self, Template, TemplateIndex},
        json::{Field, Value},
    },
    scene::{
        Code,
        graph::{Index, ValueType},
        quoted,
    },
};

pub(super) fn int(field: Field) -> Option<i32> {
    exact_int(object_model::number(field)?)
}

/// A piece of the message of `debug/log`.
#[derive(Debug, PartialEq)]
pub(super) enum MessagePart<'a> {
    Text(&'a str),
    Parameter(&'a str),
}

/// Splits a message at its `{parameters}`, and undoubles its other braces. `None` for a syntax error.
pub(super) fn parse_message(mut rest: &str) -> Option<Vec<MessagePart<'_>>> {
    let mut parts = Vec::new();
    while let Some(brace) = rest.find(['{', '}']) {
        let tail = &rest[brace..];
        if tail.starts_with("{{") || tail.starts_with("}}") {
            parts.push(MessagePart::Text(&rest[..=brace]));
            rest = &tail[2..];
            continue;
        }

        let (id, after) = tail.strip_prefix('{')?.split_once('}')?;
        if id.is_empty() || id.contains('{') {
            return None;
        }
        parts.extend([MessagePart::Text(&rest[..brace]), MessagePart::Parameter(id)]);
        rest = after;
    }
    parts.push(MessagePart::Text(rest));
    Some(parts)
}

impl<'a> NodeReader<'_, 'a, '_> {
    /// The list that a configuration property holds. It is absent if the property is absent or malformed.
    pub(super) fn setting_list(&self, key: &str) -> Field<'a> {
        let property = self.configuration.get(key);
        let list = if property.is_object() { property.get("value") } else { property.absent() };
        if matches!(list.value(), Some(Value::Array(_))) { list } else { list.absent() }
    }

    /// The one value of a configuration property. It is absent unless there is exactly one.
    pub(super) fn setting(&self, key: &str) -> Field<'a> {
        let list = self.setting_list(key);
        if list.items().len() == 1 { list.peek_item(0) } else { list.absent() }
    }

    /// Passes on what was read of a configuration that has a default, with a warning if it is there but invalid.
    pub(super) fn or_default<T>(&self, keys: &[&str], settings: Option<T>) -> Option<T> {
        if settings.is_none() && keys.iter().any(|key| self.configuration.get(key).exists()) {
            let names: Vec<String> = keys.iter().map(|key| quoted(key)).collect();
            let message = format!("the configuration needs a valid {}, so the default is used", names.join(" and "));
            self.configuration.warn(Code::WrongType, message);
        }
        settings
    }

    /// The distinct cases of a switch, sorted.
    pub(super) fn cases(&self) -> Vec<i32> {
        let list = self.setting_list("cases");
        let cases: Option<Vec<i32>> = list.items().map(int).collect();
        let mut cases = self.or_default(&["cases"], cases.filter(|_| list.exists())).unwrap_or_default();
        cases.sort_unstable();
        cases.dedup();
        cases
    }

    pub(super) fn variable_index(&mut self, field: Field) -> Option<(usize, ValueType)> {
        let index = self.reader.index(field, "variable", self.reader.variables.len())?;
        Some((index, self.reader.variables[index]?.kind))
    }

    /// Reads `pointer`, `type` and the inputs for the template's parameters. Returns the pointer's index and type.
    ///
    /// `reserved` are the ids of the operation's other inputs.
    pub(super) fn pointer(&mut self, reserved: &[&str], is_read: bool) -> Option<(usize, ValueType)> {
        let field = self.setting("pointer");
        let template = self.template(field, reserved);
        let kind = self.reader.value_type(self.setting("type"));

        let Template { pattern, indices } = template?;
        let indices: Vec<Option<Index>> = indices.into_iter().map(|index| self.pointer_index(index)).collect();
        let indices = indices.into_iter().map(|index| index.unwrap_or(Index::Fixed(0))).collect();
        self.reader.pointers.push(PointerUse { field, pattern, indices, kind: kind?, is_read });
        Some((self.reader.pointers.len() - 1, kind?))
    }

    fn template(&mut self, field: Field, reserved: &[&str]) -> Option<Template> {
        let text = field.plain_str().or_else(|| self.reader.fault(field, "the configuration needs a \"pointer\""))?;
        let Some(template) = Template::parse(text) else {
            return self.reader.fault(field, format_args!("{} is not a valid JSON pointer template", quoted(text)));
        };
        if let Some(id) = template.parameters().find(|id| reserved.contains(id)) {
            return self.reader.fault(field, format_args!("a parameter of this pointer cannot be called \"{id}\""));
        }
        Some(template)
    }

    fn pointer_index(&mut self, index: TemplateIndex) -> Option<Index> {
        let (operand, index) = match index {
            TemplateIndex::Fixed(index) => return Some(Index::Fixed(index)),
            // In the 2025 draft, braces take an integer.
            TemplateIndex::Ref(id, kind) if self.input_type(&id) != Some(ValueType::Int) => {
                let operand = self.typed_operand(&id, ValueType::Ref)?;
                (operand, Index::Ref(operand.value.slot, kind))
            }
            TemplateIndex::Int(id) | TemplateIndex::Ref(id, _) => {
                let operand = self.typed_operand(&id, ValueType::Int)?;
                (operand, Index::Int(operand.value.slot))
            }
        };

        let constant = index.get(&self.reader.graph.memory).filter(|_| operand.origin == Origin::Constant);
        Some(constant.map_or(index, Index::Fixed))
    }
}

#[cfg(test)]
mod tests {
    use super::{MessagePart::*, *};

    #[test]
    fn a_message_has_parameters_and_doubled_braces() {
        let parts = [Text("{"), Text(""), Parameter("a"), Text("}"), Text(" é "), Parameter("b c"), Text("")];
        assert_eq!(parse_message("{{{a}}} é {b c}").unwrap(), parts);
        for message in ["{", "}", "{}", "{a", "a}b", "{a{b}"] {
            assert_eq!(parse_message(message), None, "{message}");
        }
    }
}
