//! The servlets, filters and listeners that a container makes when it deploys a war.

use memchr::memmem;
use roxmltree::{Document, ParsingOptions};

use super::ClassPath;
use super::index::IndexedFile;
use super::layers::Layer;
use crate::classfile::ClassFile;
use crate::classfile::attribute::RuntimeVisibleAnnotations;
use crate::classfile::names::internal_form;
use crate::files::input::Buffer;
use crate::files::{Failure, codes};

/// The elements of a deployment descriptor that name such a class.
const ELEMENTS: [&str; 3] = ["servlet-class", "filter-class", "listener-class"];

/// The start of the annotations that do the same, after `Ljavax/` or `Ljakarta/`, and their ends.
const ANNOTATION: &[u8] = b"/servlet/annotation/Web";
const ANNOTATION_ENDS: [&[u8]; 3] = [b"Servlet;", b"Filter;", b"Listener;"];

/// A class that the container loads, examines by reflection and instantiates.
pub struct WebComponent {
    /// With slashes. It need not exist.
    pub class: String,
    /// The descriptor that names it, or its own file if an annotation does.
    pub declared_in: String,
}

/// What a `web.xml` or a `web-fragment.xml` says.
#[derive(Default)]
struct Deployment {
    components: Vec<WebComponent>,
    /// Whether the container is to look for no annotations, and for a `web.xml` no fragments.
    is_complete: bool,
}

impl ClassPath {
    /// Those of the war that starts at this layer, each once.
    pub(super) fn web_components_of(&self, war: u32) -> Vec<WebComponent> {
        let own = self.own();
        let layers = &own.layers.layers;
        let main = self.deployment(&layers[war as usize], "WEB-INF/web.xml");
        let mut components = main.components;
        if !main.is_complete {
            let mut scanned = vec![war];
            for &jar in own.layers.of_wars[&war].iter().filter(|&&layer| layer != war) {
                let fragment = self.deployment(&layers[jar as usize], "META-INF/web-fragment.xml");
                components.extend(fragment.components);
                scanned.extend((!fragment.is_complete).then_some(jar));
            }
            let files = scanned.into_iter().flat_map(|layer| own.in_layer(layer));
            let classes = files.map(|file| self.entry(own, IndexedFile::InIndex(file)));
            let mut buffer = Buffer::default();
            for class in classes.filter(|class| class.is_input() && !class.is_source()) {
                if class.read_into(&mut buffer).is_ok_and(is_annotated) && !class.is_hidden() {
                    components
                        .push(WebComponent { class: class.name().into(), declared_in: class.location() });
                }
            }
        }
        let mut seen = hashbrown::HashSet::new();
        components.retain(|component| seen.insert(component.class.clone()));
        components
    }

    fn deployment(&self, layer: &Layer, path: &str) -> Deployment {
        let Some(bytes) = layer.resources(path, false).pop() else { return Deployment::default() };
        let name = format!("{}{}{path}", layer.root.name(), if layer.is_folder() { '/' } else { '!' });
        let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
        // Descriptors of version 2.3 name a DTD. It is not fetched.
        let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
        let document = match Document::parse_with_options(&text, options) {
            Ok(document) => document,
            Err(error) => {
                let message = format!(
                    "is not well-formed, so the classes that it names are not judged as such: {error}"
                );
                self.warn(Failure::warning(codes::CANNOT_READ, name, message));
                return Deployment::default();
            }
        };
        let elements = document.descendants().filter(|node| ELEMENTS.contains(&node.tag_name().name()));
        let classes = elements.filter_map(|element| element.text()).map(|class| internal_form(class.trim()));
        Deployment {
            components: classes.map(|class| WebComponent { class, declared_in: name.clone() }).collect(),
            is_complete: document.root_element().attribute("metadata-complete") == Some("true"),
        }
    }
}

fn is_annotated(class_file: &[u8]) -> bool {
    let is_component = |descriptor: &[u8]| {
        let start = memmem::find(descriptor, ANNOTATION);
        start.is_some_and(|start| ANNOTATION_ENDS.contains(&&descriptor[start + ANNOTATION.len()..]))
    };
    // Few classes have the words at all.
    let class = memmem::find(class_file, ANNOTATION).and_then(|_| ClassFile::read(class_file).ok());
    class.is_some_and(|class| {
        let visible = class.attributes.get::<RuntimeVisibleAnnotations>(&class.pool);
        let mut annotations = visible.into_iter().flat_map(|attribute| attribute.annotations);
        annotations.any(|annotation| class.pool.utf8(annotation.type_index).is_some_and(is_component))
    })
}
