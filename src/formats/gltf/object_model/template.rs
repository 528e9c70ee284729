//! Parses JSON pointers, and the templates that graphs make them from.

use crate::scene::graph::{ObjectKind, Reference};

pub(in crate::formats::gltf) struct Template {
    /// The pointer with `{}` for each array index.
    pub(in crate::formats::gltf) pattern: String,
    pub(in crate::formats::gltf) indices: Vec<TemplateIndex>,
}

pub(in crate::formats::gltf) enum TemplateIndex {
    Fixed(usize),
    /// `[id]`.
    Int(String),
    /// `{id}`, with the kind of object that its array holds.
    Ref(String, Option<ObjectKind>),
}

/// Whether the text follows RFC 6901.
pub(in crate::formats::gltf) fn is_json_pointer(text: &str) -> bool {
    let has_valid_escapes = text.split('~').skip(1).all(|rest| rest.starts_with(['0', '1']));
    has_valid_escapes && (text.is_empty() || text.starts_with('/'))
}

const BRACKETS: [char; 4] = ['[', ']', '{', '}'];

impl Template {
    /// `None` for a syntax error.
    pub(in crate::formats::gltf) fn parse(text: &str) -> Option<Self> {
        if !is_json_pointer(text) {
            return None;
        }

        let mut template = Self { pattern: String::new(), indices: Vec::new() };
        for segment in text.split('/').skip(1) {
            let opens_with = |bracket: char| segment.strip_prefix(bracket).filter(|rest| !rest.starts_with(bracket));
            let index = if let Some(rest) = opens_with('[') {
                TemplateIndex::Int(parameter_id(rest.strip_suffix(']')?)?)
            } else if let Some(rest) = opens_with('{') {
                TemplateIndex::Ref(parameter_id(rest.strip_suffix('}')?)?, ObjectKind::of_list(&template.pattern))
            } else if let Some(index) = Reference::parse_index(segment) {
                TemplateIndex::Fixed(index)
            } else {
                // Brackets stay doubled, since no property has one in its name.
                has_only_doubled_brackets(segment).then_some(())?;
                template.pattern.extend(["/", segment]);
                continue;
            };
            template.pattern.push_str("/{}");
            template.indices.push(index);
        }

        let mut ids: Vec<&str> = template.parameters().collect();
        ids.sort_unstable();
        let has_duplicate = ids.windows(2).any(|pair| pair[0] == pair[1]);
        (!has_duplicate).then_some(template)
    }

    /// The ids of the input sockets that the template needs.
    pub(in crate::formats::gltf) fn parameters(&self) -> impl Iterator<Item = &str> {
        self.indices.iter().filter_map(|index| match index {
            TemplateIndex::Fixed(_) => None,
            TemplateIndex::Int(id) | TemplateIndex::Ref(id, _) => Some(id.as_str()),
        })
    }

    /// The indices of a pointer that has no parameters. No pointer of the object model has more than two.
    pub(in crate::formats::gltf) fn fixed_indices(&self) -> Option<[usize; 2]> {
        let mut fixed = [0; 2];
        for (position, index) in self.indices.iter().enumerate() {
            let TemplateIndex::Fixed(index) = index else { return None };
            *fixed.get_mut(position)? = *index;
        }
        Some(fixed)
    }
}

fn parameter_id(text: &str) -> Option<String> {
    (!text.is_empty() && !text.contains(BRACKETS)).then(|| text.replace("~1", "/").replace("~0", "~"))
}

fn has_only_doubled_brackets(segment: &str) -> bool {
    let mut runs = segment.as_bytes().chunk_by(|a, b| a == b);
    runs.all(|run| run.len() % 2 == 0 || !BRACKETS.contains(&char::from(run[0])))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parameters_are_unescaped_and_doubled_brackets_are_literal() {
        let template = Template::parse("/nodes/{a~1b~0}/weights/[w]/extras/{{x}}/[[y]]/7").unwrap();
        assert_eq!(template.pattern, "/nodes/{}/weights/{}/extras/{{x}}/[[y]]/{}");
        assert_eq!(template.parameters().collect::<Vec<_>>(), ["a/b~", "w"]);
    }

    #[test]
    fn malformed_templates_are_refused() {
        let segments = ["[", "{", "[]", "{}", "[a", "{a", "[a}", "[a[b]", "{a]b}", "[[a]", "{{a{b}}", "a~2", "[a]/{a}"];
        for segment in segments {
            assert!(Template::parse(&format!("/nodes/{segment}/scale")).is_none(), "{segment}");
        }
        assert!(Template::parse("nodes/0/scale").is_none());
    }
}
