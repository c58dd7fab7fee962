//! What a main class can reach, method by method: rapid type analysis.
//!
//! A virtual call reaches the methods that it selects in the classes that reached code instantiates.
//! The JDK's code is not followed. It is taken to call whatever overrides a method of its own, and
//! what it is known to call by reflection.

use std::collections::VecDeque;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::uses::{Use, Used, Uses};
use crate::classfile::flags::{ACC_ABSTRACT, ACC_ENUM};
use crate::classfile::opcode::{GETSTATIC, INVOKESPECIAL, INVOKESTATIC, NEW, PUTSTATIC};
use crate::classfile::{ClassFile, MemberRef};
use crate::jvm::header::Declared;
use crate::jvm::lineage::{self, Lineage};
use crate::jvm::resolve::{self, Resolved, Resolver};
use crate::text::mutf8;

/// What serialisation calls, whatever their access.
const SERIALIZATION_HOOKS: [&[u8]; 5] =
    [b"readObject", b"readObjectNoData", b"readResolve", b"writeObject", b"writeReplace"];

/// The descriptors that the launcher takes for `main`.
const MAIN_DESCRIPTORS: [&[u8]; 2] = [b"([Ljava/lang/String;)V", b"()V"];

/// The name and descriptor of a method.
type Signature = (Vec<u8>, Vec<u8>);

/// The classes that get linked, each with its methods that can run.
#[derive(Default)]
pub struct Reach {
    classes: HashMap<Vec<u8>, HashSet<Signature>>,
    instantiated: HashSet<Vec<u8>>,
}

impl Reach {
    /// A root starts at its `main`. One that has none, such as a plug-in, starts at every method.
    pub fn of(roots: &[Arc<Lineage>], resolver: &Resolver) -> Reach {
        let mut search = Search { resolver, found: Reach::default(), state: State::default() };
        for root in roots {
            search.start(root);
        }
        while let Some(class) = search.state.queue.pop_front() {
            search.read(&class);
        }
        search.found
    }

    /// Whether the class gets linked, and so verified.
    pub fn has_class(&self, name: &[u8]) -> bool {
        self.classes.contains_key(name)
    }

    pub fn instantiates(&self, name: &[u8]) -> bool {
        self.instantiated.contains(name)
    }

    pub fn has_method(&self, class: &ClassFile, number: usize) -> bool {
        let text = |index| class.pool.utf8(index).unwrap_or_default().into();
        let method = &class.methods[number];
        (self.classes.get(class.name().unwrap_or_default())).is_some_and(|methods| {
            methods.contains(&(text(method.name_index), text(method.descriptor_index)))
        })
    }
}

struct Search<'a> {
    resolver: &'a Resolver<'a>,
    found: Reach,
    state: State,
}

#[derive(Default)]
struct State {
    /// The classes with methods in `unread`. A class is read again for each batch, so no code is kept.
    queue: VecDeque<Arc<Lineage>>,
    unread: HashMap<Vec<u8>, Vec<Signature>>,
    initialized: HashSet<Vec<u8>>,
    /// By the type that they name, the virtual calls so far.
    calls: HashMap<Vec<u8>, HashMap<Signature, Resolved>>,
    /// The instantiated classes and their supertypes.
    registered: HashSet<Vec<u8>>,
    /// The direct subtypes of each of those, among them.
    subtypes: HashMap<Vec<u8>, Vec<Arc<Lineage>>>,
}

/// What one method says about reflection.
#[derive(Default)]
struct Reflection<'a> {
    strings: Vec<&'a [u8]>,
    classes: Vec<&'a [u8]>,
    loads_by_name: bool,
    instantiates: bool,
    loads_services: bool,
}

impl Search<'_> {
    fn start(&mut self, root: &Arc<Lineage>) {
        self.initialize(root);
        let main = MAIN_DESCRIPTORS.into_iter().find_map(|it| Some((root.class_declaring(b"main", it)?, it)));
        match main {
            Some((main, descriptor)) => {
                self.run(&main.class, b"main", descriptor);
                if main.flags & crate::classfile::flags::ACC_STATIC == 0 {
                    self.construct(root);
                }
            }
            None => {
                self.instantiate(root);
                self.run_all(root, |_| true);
            }
        }
    }

    fn run(&mut self, class: &Arc<Lineage>, name: &[u8], descriptor: &[u8]) {
        if class.header.is_trusted {
            return;
        }
        let signature: Signature = (name.into(), descriptor.into());
        if self.found.classes.entry_ref(class.name()).or_default().insert(signature.clone()) {
            let unread = self.state.unread.entry_ref(class.name()).or_insert_with(|| {
                self.state.queue.push_back(class.clone());
                Vec::new()
            });
            unread.push(signature);
        }
    }

    fn run_all(&mut self, class: &Arc<Lineage>, wanted: impl Fn(&Declared) -> bool) {
        for method in class.header.members().filter(|member| member.is_method() && wanted(member)) {
            self.run(class, method.name, method.descriptor);
        }
    }

    /// JVMS 5.5: the superclasses are initialised too, and the superinterfaces that have default methods.
    fn initialize(&mut self, class: &Arc<Lineage>) {
        if class.header.is_trusted || !self.state.initialized.insert(class.name().into()) {
            return;
        }
        // The supertypes of a class that is initialised have been seen to.
        let is_new = |it: &Arc<Lineage>| {
            !it.header.is_trusted
                && (Arc::ptr_eq(it, class)
                    || it.header.is_interface()
                    || self.state.initialized.insert(it.name().into()))
        };
        for supertype in lineage::walk(std::slice::from_ref(class), is_new).collect::<Vec<_>>() {
            self.found.classes.entry_ref(supertype.name()).or_default();
            let has_default =
                || supertype.header.members().any(|it| it.is_virtual() && it.flags & ACC_ABSTRACT == 0);
            let comes_along =
                !class.header.is_interface() && (!supertype.header.is_interface() || has_default());
            if Arc::ptr_eq(supertype, class) || comes_along {
                // `Enum.valueOf` and `EnumSet` call `values` by reflection.
                let is_enum = supertype.header.flags & ACC_ENUM != 0;
                self.run_all(supertype, |it| it.name == b"<clinit>" || is_enum && it.name == b"values");
            }
        }
    }

    /// For a lambda, `class` is its interface.
    fn instantiate(&mut self, class: &Arc<Lineage>) {
        if class.header.is_trusted || !self.found.instantiated.insert(class.name().into()) {
            return;
        }
        self.initialize(class);
        let is_new = |supertype: &Arc<Lineage>| self.state.registered.insert(supertype.name().into());
        for supertype in lineage::walk(std::slice::from_ref(class), is_new).collect::<Vec<_>>() {
            self.register(supertype);
        }
        for supertype in class.supertypes() {
            if supertype.header.is_trusted {
                for method in supertype.header.members().filter(Declared::is_virtual) {
                    let declared = Resolved { class: supertype.clone(), flags: method.flags };
                    self.dispatch(class, &declared, method.name, method.descriptor);
                }
            } else if let Some(calls) = self.state.calls.remove_entry(supertype.name()) {
                for ((name, descriptor), resolved) in &calls.1 {
                    self.dispatch(class, resolved, name, descriptor);
                }
                self.state.calls.insert(calls.0, calls.1);
            }
        }
    }

    fn register(&mut self, class: &Arc<Lineage>) {
        for supertype in class.direct_supertypes() {
            self.state.subtypes.entry_ref(supertype.name()).or_default().push(class.clone());
        }
        if class.is_subtype(b"java/io/Serializable") {
            self.run_all(class, |method| SERIALIZATION_HOOKS.contains(&method.name));
        }
    }

    fn dispatch(&mut self, receiver: &Arc<Lineage>, resolved: &Resolved, name: &[u8], descriptor: &[u8]) {
        if let Ok(selected) = resolve::select(receiver, resolved, name, descriptor) {
            self.run(&selected.class, name, descriptor);
        }
    }

    /// As reflection does, with the constructor that takes nothing.
    fn construct(&mut self, class: &Arc<Lineage>) {
        self.initialize(class);
        if class.header.is_concrete() {
            self.instantiate(class);
            self.run_all(class, |method| method.name == b"<init>" && method.descriptor == b"()V");
        }
    }

    /// Follows the methods of a class that are still unread, and those of its own that they lead to.
    fn read(&mut self, lineage: &Arc<Lineage>) {
        let bytes = self.resolver.class_file(lineage.name()).unwrap_or_default();
        let Ok(class) = ClassFile::read(&bytes) else { return };
        let text = |index| class.pool.utf8(index).unwrap_or_default();
        let methods: HashMap<_, _> =
            class.methods.iter().map(|it| ((text(it.name_index), text(it.descriptor_index)), it)).collect();
        let (uses, mut followed) = (Uses::new(&class), HashSet::new());
        while let Some((name, descriptor)) = self.state.unread.get_mut(lineage.name()).and_then(Vec::pop) {
            let method = methods.get(&(&name[..], &descriptor[..]));
            let Some(Ok(code)) = method.and_then(|method| class.code(method)) else { continue };
            let mut reflection = Reflection::default();
            uses.in_code(&code, |found| {
                reflection.note(&found);
                if let Some(interface) =
                    uses.lambda(&found).and_then(|it| self.resolver.lineage(it.interface))
                {
                    self.instantiate(&interface);
                } else if followed.insert((found.index, found.opcode)) {
                    self.follow(lineage, &found);
                }
            });
            self.reflect(reflection);
        }
        self.state.unread.remove(lineage.name());
    }

    fn follow(&mut self, user: &Arc<Lineage>, found: &Use) -> Option<()> {
        let member = match found.what {
            Used::Class(name) if found.opcode == NEW => {
                self.instantiate(&self.resolver.lineage(name)?);
                return Some(());
            }
            _ => found.member()?,
        };
        let named = self.resolver.lineage(member.class)?;
        if member.class == b"java/sql/DriverManager" {
            self.serve(b"java/sql/Driver");
        }
        let resolved = resolve::look_up(&named, member).ok()?;
        match found.opcode {
            GETSTATIC | PUTSTATIC | INVOKESTATIC => self.initialize(&resolved.class),
            NEW => self.instantiate(&named),
            _ => {}
        }
        if found.is_virtual_call() {
            self.call(named, member, resolved);
        } else if member.descriptor.starts_with(b"(") {
            self.run(&resolved.class, member.name, member.descriptor);
            // A super call starts at the direct superclass, whichever it names.
            if found.opcode == INVOKESPECIAL && member.name != b"<init>" && member.class != user.name() {
                self.dispatch(
                    user.superclass().filter(|it| it.is_subclass(member.class))?,
                    &resolved,
                    member.name,
                    member.descriptor,
                );
            }
        }
        Some(())
    }

    fn call(&mut self, named: Arc<Lineage>, method: MemberRef, resolved: Resolved) {
        // The JDK is taken to make these calls anyway.
        if resolved.class.header.is_trusted {
            return;
        }
        let calls = self.state.calls.entry_ref(named.name()).or_default();
        if calls.insert((method.name.into(), method.descriptor.into()), resolved.clone()).is_some() {
            return;
        }
        // Reflection and frameworks make objects too, so the method that the call names always counts.
        self.run(&resolved.class, method.name, method.descriptor);
        let (mut pending, mut seen) = (vec![named], HashSet::new());
        while let Some(class) = pending.pop() {
            if self.found.instantiates(class.name()) {
                self.dispatch(&class, &resolved, method.name, method.descriptor);
            }
            let subtypes = self.state.subtypes.get(class.name()).into_iter().flatten();
            pending.extend(subtypes.filter(|it| seen.insert(Arc::as_ptr(it))).cloned());
        }
    }

    fn reflect(&mut self, reflection: Reflection) {
        let dotless =
            |name: &&[u8]| name.iter().map(|&byte| if byte == b'.' { b'/' } else { byte }).collect();
        let mut names: Vec<Vec<u8>> = Vec::new();
        names.extend(reflection.strings.iter().filter(|_| reflection.loads_by_name).map(dotless));
        names.extend(reflection.classes.iter().filter(|_| reflection.instantiates).map(dotless));
        for class in names.iter().filter_map(|name| self.resolver.lineage(name)) {
            match reflection.instantiates {
                true => self.construct(&class),
                false => self.initialize(&class),
            }
        }
        for service in reflection.classes.into_iter().filter(|_| reflection.loads_services) {
            self.serve(service);
        }
    }

    /// What `ServiceLoader` does.
    fn serve(&mut self, service: &[u8]) {
        let providers = mutf8::decode(service).map(|name| self.resolver.hierarchy().source.providers(&name));
        for provider in providers.into_iter().flatten() {
            if let Some(class) = self.resolver.lineage(&mutf8::encode(&provider.replace('.', "/"))) {
                self.construct(&class);
            }
        }
    }
}

impl<'a> Reflection<'a> {
    fn note(&mut self, found: &Use<'a>) {
        use crate::classfile::opcode::{LDC, LDC_W};
        match found.what {
            Used::String(text) => self.strings.push(text),
            Used::Class(name) if matches!(found.opcode, LDC | LDC_W) => self.classes.push(name),
            Used::Member(member) => {
                self.loads_by_name |= matches!(member.name, b"forName" | b"loadClass");
                self.instantiates |= member.name == b"newInstance";
                self.loads_services |= member.class == b"java/util/ServiceLoader";
            }
            _ => {}
        }
    }
}
