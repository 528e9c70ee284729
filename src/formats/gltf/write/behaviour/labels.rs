//! Labels whose text or background changes. Each look that one can have is a plane, and the planes are shown in turn.

use super::{
    Compiler,
    builder::{Flow, Operand, Timing, Variable},
    states::{Explorer, ValueTable},
    target::Target,
};
use crate::{
    behaviour::template,
    formats::losses::Losses,
    image::label::typeset,
    scene::{ImageSource, Label, Node, NodeId, Scene, TextureSlot, VariableId, quoted},
    source::limits::{EXPORTED_PLANES, EXPORTED_PLANES_OF_SCENE},
};

/// Stands in a text for a value that has no plane.
const UNKNOWN_VALUE: &str = "…";

/// What the scene can do to a label.
#[derive(Default)]
pub(super) struct LabelChanges {
    /// The label's own text, if that follows variables.
    pub(super) own_template: Option<String>,
    pub(super) texts: Vec<String>,
    pub(super) backgrounds: Vec<[u8; 4]>,
}

impl LabelChanges {
    pub(super) fn add_text(&mut self, text: &str) {
        if self.texts.len() <= EXPORTED_PLANES {
            index_in(&mut self.texts, text.to_owned());
        }
    }

    pub(super) fn add_background(&mut self, color: [u8; 4]) {
        if self.backgrounds.len() <= EXPORTED_PLANES {
            index_in(&mut self.backgrounds, color);
        }
    }
}

/// The item's position in the list, to which it is added if it is new.
fn index_in<T: PartialEq>(list: &mut Vec<T>, item: T) -> usize {
    list.iter().position(|other| *other == item).unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}

/// A text as it is written, and what it can expand to. Those are positions among all of the label's texts.
struct Template {
    text: String,
    table: ValueTable,
    /// For each of the table's rows.
    expansions: Vec<usize>,
    /// For any other values.
    otherwise: usize,
}

pub(crate) struct LabelPlan {
    /// The label starts with the first template, and the first background.
    templates: Vec<Template>,
    backgrounds: Vec<[u8; 4]>,
    /// Each text on each background, text by text.
    pub(crate) planes: Vec<NodeId>,
}

impl LabelPlan {
    /// Adds the label's planes to `planes`. `None` if it always looks the same, or has too many looks.
    pub(super) fn new(
        scene: &Scene,
        element: NodeId,
        changes: LabelChanges,
        explorer: &mut Explorer,
        planes: &mut Scene,
        losses: &mut Losses,
    ) -> Option<Self> {
        let label = label_of(scene, element)?;
        let name = quoted(scene[element].display_name());
        let mut written = vec![changes.own_template.unwrap_or_else(|| label.text.clone())];
        let mut backgrounds = vec![label.background];
        for text in changes.texts {
            index_in(&mut written, text);
        }
        for color in changes.backgrounds {
            index_in(&mut backgrounds, color);
        }

        let mut texts = Vec::new();
        let mut templates = Vec::new();
        for text in written {
            let template = Template::new(scene, text, explorer, &mut texts);
            if texts.len() > EXPORTED_PLANES {
                losses.add(format!("the changes of the label {name}, which has more than {EXPORTED_PLANES} texts"));
                return None;
            }
            if !template.table.is_complete {
                let count = template.table.rows.len();
                losses
                    .add(format!("the values in the label {name} beyond {count} cases, which show as {UNKNOWN_VALUE}"));
            }
            templates.push(template);
        }
        if texts.len() * backgrounds.len() > EXPORTED_PLANES {
            losses.add(format!("setColor on the label {name}, which would need more than {EXPORTED_PLANES} planes"));
            backgrounds.truncate(1);
        }

        let never_changes =
            templates.len() == 1 && templates[0].table.is_complete && templates[0].expansions.len() == 1;
        if never_changes && backgrounds.len() == 1 {
            return None;
        }

        if planes.nodes.len() + texts.len() * backgrounds.len() > EXPORTED_PLANES_OF_SCENE {
            losses.add(format!("the changes of further labels, beyond {EXPORTED_PLANES_OF_SCENE} planes in all"));
            return None;
        }

        let mut nodes = Vec::new();
        for text in &texts {
            for &background in &backgrounds {
                let label = Label { text: text.clone(), background, ..label.clone() };
                let size = typeset(&label).size;
                let mesh = Some(planes.add_label_plane(label, size));
                nodes.push(planes.add_node(Node { name: text.as_str().into(), mesh, ..Node::default() }));
            }
        }
        Some(Self { templates, backgrounds, planes: nodes })
    }
}

impl Template {
    /// Adds what the text can expand to to `texts`.
    fn new(scene: &Scene, text: String, explorer: &mut Explorer, texts: &mut Vec<String>) -> Self {
        let placeholders: Vec<_> = template::placeholders(&text, &scene.variables).collect();
        let table = explorer.table(placeholders.iter().map(|&(_, variable)| variable).collect());
        let expand = |row: &Vec<_>| index_in(texts, template::expand(&text, &table.variables_in(scene, row)));
        let expansions = table.rows.iter().map(expand).collect();

        let mut unknown = text.clone();
        for (range, _) in placeholders.into_iter().rev() {
            unknown.replace_range(range, UNKNOWN_VALUE);
        }
        template::truncate(&mut unknown);
        Self { otherwise: index_in(texts, unknown), text, table, expansions }
    }
}

fn label_of(scene: &Scene, element: NodeId) -> Option<&Label> {
    let material = scene[scene[element].mesh?].primitives.first()?.material;
    match &scene[scene[material].texture(TextureSlot::Color)?.image].source {
        ImageSource::Label(label) => Some(label),
        _ => None,
    }
}

/// The variables that choose a label's plane. Each exists only if there is a choice.
#[derive(Clone, Copy)]
pub(super) struct LabelState {
    template: Option<Variable>,
    background: Option<Variable>,
    /// Shows the plane that goes with the variables.
    refresh: Flow,
}

impl Compiler<'_> {
    pub(super) fn declare_labels(&mut self) {
        let graph = self.graph;
        for (&target, label) in &self.plan.labels {
            let mut choice = |what: &str, count: usize| {
                (count > 1).then(|| self.state(&target.label(self.scene, what), Operand::Int(0)))
            };
            let template = choice("text", label.templates.len());
            let background = choice("background", label.backgrounds.len());

            let mut plane = Operand::Int(0);
            for (index, own) in label.templates.iter().enumerate() {
                let first_plane = |text: &usize| Operand::from(text * label.backgrounds.len());
                let planes = own.expansions.iter().map(first_plane).collect();
                let found = self.look_up(&own.table, planes, first_plane(&own.otherwise));
                plane = match template.filter(|_| index > 0) {
                    Some(template) => graph.select(graph.binary("math/eq", template, index), found, plane),
                    None => found,
                };
            }
            if let Some(background) = background {
                plane = graph.binary("math/add", plane, background);
            }

            let refresh = self.show_alternative(target, plane);
            self.restores.push(refresh);
            self.labels.insert(target, LabelState { template, background, refresh });
        }
    }

    /// Updates the labels that can show a variable.
    pub(super) fn refresh_labels_of(&self, variable: VariableId) -> Flow {
        let shows = |template: &Template| template.table.variables.contains(&variable);
        let labels = self.plan.labels.iter().filter(|(_, label)| label.templates.iter().any(shows));
        self.graph.sequence(labels.map(|(target, _)| self.labels.get(target)?.refresh))
    }

    pub(super) fn set_text(&self, target: Target, text: &str) -> Flow {
        let state = self.labels.get(&target)?;
        let index = self.plan.labels.get(&target)?.templates.iter().position(|template| template.text == text)?;
        self.graph.sequence([self.graph.assign(state.template?, index), state.refresh])
    }

    pub(super) fn set_background(&mut self, target: Target, color: [u8; 4], timing: Timing) -> Flow {
        let state = self.labels.get(&target)?;
        let index = self.plan.labels.get(&target)?.backgrounds.iter().position(|other| *other == color)?;
        self.losses.add_if(!timing.is_instant(), "the time of setColor on labels, which change at once");
        self.graph.sequence([self.graph.assign(state.background?, index), state.refresh])
    }
}
