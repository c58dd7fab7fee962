use super::*;
use crate::jvm::hierarchy::WorldState;
use crate::jvm::resolve::Unresolved;
use crate::jvm::{Hierarchy, JvmError, Resolver};
use crate::{AssembleOptions, Source, assemble};

struct Files(HashMap<String, Arc<[u8]>>);

impl ClassSource for Files {
    fn find(&self, name: &str) -> Option<Definition> {
        let definition =
            Definition { file: FileId(0), module: None, trust: Trust::Checked, code_source: None };
        self.0.contains_key(name).then_some(definition)
    }

    fn read(&self, name: &str) -> Option<Arc<[u8]>> {
        self.0.get(name).cloned()
    }
}

fn loader(text: &str) -> ClassLoader {
    let files = assemble(&Source::new("A.jasm", text), &AssembleOptions::default()).files.into_iter();
    let files = files.map(|file| (file.path.replace(".class", ""), file.bytes.into()));
    ClassLoader {
        parent: None,
        delegation: Delegation::ParentFirst,
        is_boot_path: false,
        jvm: Jvm::default(),
        name: String::new(),
        source: Arc::new(Files(files.collect())),
    }
}

#[test]
fn two_loaders_of_the_same_files_share_their_headers_and_nothing_else() {
    const LIBRARY: &str =
        "class p/Base version 52:0 { Field f:I; } class p/Sub extends p/Base version 52:0 { }";
    let state = WorldState::new(World::new(|| {
        let boot = loader("public class java/lang/Object extends #0 version 52:0 { }");
        let loaders = vec![boot, loader(LIBRARY), loader(LIBRARY)];
        Runtime { loaders, modules: Box::new(ModuleGraph::default()), older_jdk: None, is_api_only: false }
    }));
    let class = |loader, name: &str| state.world.find(LoaderId(loader), name.as_bytes()).unwrap();
    let hierarchy = Hierarchy::of_loader(state.clone(), LoaderId(1));
    let resolver = Resolver::new(&[], &hierarchy);
    let field = crate::classfile::MemberRef {
        tag: crate::classfile::Tag::Fieldref,
        class: b"p/Base",
        name: b"f",
        descriptor: b"I",
    };
    for (own, other) in [(1, 2), (2, 1)] {
        let sub = class(own, "p/Sub");
        let base = class(own, "p/Base");
        let others_base = class(other, "p/Base");
        assert!(Arc::ptr_eq(&base.header, &others_base.header));
        assert!(sub.is_subtype_of(&base) && sub.is_subclass_of(&base));
        assert!(!sub.is_subtype_of(&others_base) && !sub.is_subclass_of(&others_base));
        assert!(resolver.member(&sub, &base, field).is_ok());
        let denied = resolver.member(&sub, &others_base, field);
        assert!(matches!(denied, Err(Unresolved::Fails { error: JvmError::IllegalAccess, .. })));
    }
}
