//! The ways to name a method or a field.

use super::query::bad_query;
use crate::text::{Diagnostic, mutf8};
use crate::tools::pattern::{ClassPattern, matches};

#[derive(Clone, Debug)]
pub struct MemberPattern {
    pub class: ClassPattern,
    pub name: Vec<u8>,
    descriptor: Vec<u8>,
    pub overrides_count: bool,
}

impl MemberPattern {
    pub fn new(text: &str) -> Result<Self, Box<Diagnostic>> {
        // JASM puts names and descriptors in quotes, and Java writes `a.B::f` and `a.B#f`.
        let plain = text.replace('"', "").replace("::", ".").replace('#', ".");
        let (path, descriptor) = plain.split_once(':').unwrap_or((&plain, "*"));
        let (class, name) = path.rsplit_once(['.', '/']).unwrap_or(("*", path));
        if class.is_empty() || name.is_empty() || descriptor.is_empty() || path.contains('(') {
            let help = "write `a.B.name`, or with a descriptor `a.B.name:(ILjava/lang/String;)V`";
            return Err(bad_query(format!("`{text}` does not name a member")).with_help(help).into());
        }
        let name = if name == "new" && text.contains("::") { "<init>" } else { name };
        let (name, descriptor) = (mutf8::encode(name), mutf8::encode(&descriptor.replace('.', "/")));
        Ok(MemberPattern { class: ClassPattern::new(class), name, descriptor, overrides_count: false })
    }

    pub fn has_name(&self, name: &[u8]) -> bool {
        matches(&self.name, name)
    }

    pub fn has_descriptor(&self, descriptor: &[u8]) -> bool {
        matches(&self.descriptor, descriptor)
    }
}
