//! The dependencies in a POM. Its parent is not at hand, so a scope that only the parent sets is not seen.

use roxmltree::{Document, Node};

use super::Dependency;

/// With the project itself, as a required one: its own packages are never optional.
pub(crate) fn dependencies(pom: &[u8]) -> Option<Vec<Dependency>> {
    // The names that matter are ASCII, whatever the encoding of the rest.
    let (text, ..) = encoding_rs::UTF_8.decode(pom);
    let document = Document::parse(&text).ok()?;
    let project = document.root_element();
    let own_group = text_of(project, "groupId").or_else(|| text_of(child(project, "parent")?, "groupId"));
    let own_group = own_group.unwrap_or_default();
    let mut dependencies =
        vec![Dependency::new(own_group, text_of(project, "artifactId").unwrap_or_default(), None)];

    let managed = child(project, "dependencyManagement");
    for node in listed(project) {
        let Some(artifact) = text_of(node, "artifactId") else { continue };
        let group = match text_of(node, "groupId").unwrap_or_default() {
            "${project.groupId}" | "${pom.groupId}" | "${project.parent.groupId}" => own_group,
            group => value_of(group, project),
        };
        let managed_scope = || {
            let is_same = |it: &Node| text_of(*it, "artifactId") == Some(artifact);
            text_of(listed(managed?).find(is_same)?, "scope")
        };
        let scope = text_of(node, "scope").or_else(managed_scope).map(|scope| value_of(scope, project));
        let is_optional = text_of(node, "optional").is_some_and(|it| value_of(it, project) == "true");
        let how = match scope {
            Some("test") => continue,
            _ if is_optional => Some("optional"),
            Some("provided") => Some("provided"),
            _ => None,
        };
        let declaration = how.map(|how| format!("its POM, where {group}:{artifact} is {how}"));
        dependencies.push(Dependency::new(
            group,
            artifact.split("_${").next().unwrap_or_default(),
            declaration,
        ));
    }
    Some(dependencies)
}

/// The value of the property that `text` names as `${name}`, or else `text`.
fn value_of<'a>(text: &'a str, project: Node<'a, '_>) -> &'a str {
    let property = || text_of(child(project, "properties")?, text.strip_prefix("${")?.strip_suffix('}')?);
    property().unwrap_or(text)
}

fn listed<'a, 'b>(owner: Node<'a, 'b>) -> impl Iterator<Item = Node<'a, 'b>> {
    child(owner, "dependencies").into_iter().flat_map(|list| list.children()).filter(Node::is_element)
}

fn child<'a, 'b>(node: Node<'a, 'b>, name: &str) -> Option<Node<'a, 'b>> {
    node.children().find(|child| child.tag_name().name() == name)
}

fn text_of<'a>(node: Node<'a, '_>, name: &str) -> Option<&'a str> {
    child(node, name)?.text().map(str::trim)
}
