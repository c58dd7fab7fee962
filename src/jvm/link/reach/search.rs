//! Follows the code of each reached method.

use std::collections::VecDeque;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::Roots;
use super::dispatch::{Dispatch, Selected};
use super::reflection::ReflectionInMethod;
use crate::classfile::flags::{ACC_ABSTRACT, ACC_ENUM, ACC_PRIVATE};
use crate::classfile::names::with_slashes;
use crate::classfile::opcode::{GETSTATIC, INVOKESPECIAL, INVOKESTATIC, NEW, PUTSTATIC};
use crate::classfile::{Code, MemberRef};
use crate::jvm::finding::{Fault, Site, Subject};
use crate::jvm::link::bootstrap::Lambda;
use crate::jvm::link::files::{KeptBytes, OpenFiles};
use crate::jvm::link::guards::{Guards, SkippedCode};
use crate::jvm::link::handlers::Handlers;
use crate::jvm::link::reflection::SERIALIZABLE;
use crate::jvm::link::services::factory_method;
use crate::jvm::link::start::{AGENTMAIN, MainMethod, PREMAIN};
use crate::jvm::link::uses::{Use, Used, Uses};
use crate::jvm::resolve::{self, Resolved, Resolver, spelling};
use crate::jvm::world::{self, Class, ClassId, Declared, MemberKey};
use crate::text::mutf8;

/// What serialisation calls, whatever their access.
const SERIALIZATION_HOOKS: [&[u8]; 5] =
    [b"readObject", b"readObjectNoData", b"readResolve", b"writeObject", b"writeReplace"];

pub(crate) struct ReachedCode {
    pub methods: HashMap<ClassId, HashSet<MemberKey>>,
    pub instantiated: HashMap<ClassId, Arc<Class>>,
    pub unfollowed: Vec<String>,
}

struct ReachSearch<'a> {
    resolver: &'a Resolver<'a>,
    dispatch: Dispatch,
    guards: Guards<'a>,
    files: OpenFiles<'a>,
    methods: HashMap<ClassId, HashSet<MemberKey>>,
    /// The classes with methods in `unread`.
    queue: VecDeque<Arc<Class>>,
    unread: HashMap<ClassId, Vec<MemberKey>>,
    initialized: HashSet<ClassId>,
    /// The interfaces that have been seen to for some class that implements them.
    implemented: HashSet<ClassId>,
    unfollowed: Vec<String>,
}

pub(crate) fn run(roots: &Roots, resolver: &Resolver) -> ReachedCode {
    let kept = &KeptBytes::default();
    let mut search = ReachSearch {
        resolver,
        dispatch: Dispatch::default(),
        guards: Guards::new(resolver, kept),
        files: OpenFiles::new(kept),
        methods: HashMap::new(),
        queue: VecDeque::new(),
        unread: HashMap::new(),
        initialized: HashSet::new(),
        implemented: HashSet::new(),
        unfollowed: Vec::new(),
    };
    roots.agents.iter().for_each(|agent| search.start_agent(agent));
    roots.programs.iter().for_each(|program| search.start_program(program));
    roots.libraries.iter().for_each(|class| search.start_everywhere(class));
    roots.components.iter().for_each(|class| search.start_component(class));
    while let Some(class) = search.queue.pop_front() {
        search.read(&class);
    }
    let ReachSearch { methods, dispatch, mut unfollowed, .. } = search;
    unfollowed.sort();
    ReachedCode { methods, instantiated: dispatch.into_instantiated(), unfollowed }
}

impl ReachSearch<'_> {
    fn start_program(&mut self, root: &Arc<Class>) {
        let Some(main) = MainMethod::of(root) else { return self.start_everywhere(root) };
        self.initialize(root);
        self.run(&main.declaration.class, b"main", main.descriptor);
        // JavaFX makes an object of the main class, whether or not that has a `main`.
        if !main.is_static() || root.is_subclass(b"javafx/application/Application") {
            self.construct(root);
        }
    }

    fn start_agent(&mut self, agent: &Arc<Class>) {
        let is_entry = |method: &Declared| [PREMAIN, AGENTMAIN].contains(&method.name);
        if !agent.header.members().any(|method| is_entry(&method)) {
            return self.start_everywhere(agent);
        }
        self.initialize(agent);
        self.run_all(agent, is_entry);
    }

    fn start_component(&mut self, component: &Arc<Class>) {
        self.construct(component);
        let superclasses = std::iter::successors(Some(component), |class| class.superclass());
        for class in superclasses.take_while(|class| class.home.loader == component.home.loader) {
            self.run_all(class, |method| method.is_virtual());
        }
    }

    fn start_everywhere(&mut self, root: &Arc<Class>) {
        self.instantiate(root);
        self.run_all(root, |_| true);
    }

    fn run(&mut self, class: &Arc<Class>, name: &[u8], descriptor: &[u8]) {
        if !class.is_trusted() {
            self.run_signature(class, MemberKey::new(name, descriptor));
        }
    }

    fn run_signature(&mut self, class: &Arc<Class>, signature: MemberKey) {
        if class.is_trusted() || !self.methods.entry(class.id).or_default().insert(signature) {
            return;
        }
        if !self.unread.contains_key(&class.id) {
            self.queue.push_back(class.clone());
        }
        self.unread.entry(class.id).or_default().push(signature);
    }

    fn run_all(&mut self, class: &Arc<Class>, wanted: impl Fn(&Declared) -> bool) {
        for method in class.header.members().filter(|member| member.is_method() && wanted(member)) {
            self.run(class, method.name, method.descriptor);
        }
    }

    fn run_selected(&mut self) {
        while let Some(Selected { class, signature }) = self.dispatch.selected.pop() {
            self.run_signature(&class, signature);
        }
    }

    /// JVMS 5.5: the superclasses are initialised too, and the superinterfaces that have default methods.
    fn initialize(&mut self, class: &Arc<Class>) {
        let mut next = Some(class);
        while let Some(class) = next.filter(|it| !it.is_trusted() && self.initialized.insert(it.id)) {
            self.run_initializer(class);
            if class.header.is_interface() {
                self.link_interfaces(class);
            } else {
                self.initialize_interfaces(class);
            }
            next = class.superclass();
        }
    }

    fn run_initializer(&mut self, class: &Arc<Class>) {
        self.methods.entry(class.id).or_default();
        // `Enum.valueOf` and `EnumSet` call `values` by reflection.
        let is_enum = class.header.flags & ACC_ENUM != 0;
        self.run_all(class, |method| method.name == b"<clinit>" || is_enum && method.name == b"values");
    }

    fn link_interfaces(&mut self, class: &Arc<Class>) {
        let is_new =
            |it: &Arc<Class>| !it.is_trusted() && self.methods.try_insert(it.id, HashSet::new()).is_ok();
        world::walk(class.interfaces(), is_new).for_each(drop);
    }

    fn initialize_interfaces(&mut self, class: &Arc<Class>) {
        let is_new = |it: &Arc<Class>| !it.is_trusted() && self.implemented.insert(it.id);
        for interface in Vec::from_iter(world::walk(class.interfaces(), is_new)) {
            self.methods.entry(interface.id).or_default();
            if interface.header.members().any(|it| it.is_virtual() && it.flags & ACC_ABSTRACT == 0) {
                self.run_initializer(interface);
            }
        }
    }

    /// For a lambda, `class` is its interface.
    fn instantiate(&mut self, class: &Arc<Class>) {
        if class.is_trusted() {
            return;
        }
        self.initialize(class);
        for new in self.dispatch.instantiate(class) {
            if !new.is_trusted() && new.is_subtype(SERIALIZABLE) {
                self.run_all(&new, |method| SERIALIZATION_HOOKS.contains(&method.name));
            }
        }
        self.run_selected();
    }

    /// As reflection does, with the constructor that takes nothing.
    fn construct(&mut self, class: &Arc<Class>) {
        self.initialize(class);
        if class.header.is_concrete() {
            self.instantiate(class);
            self.run_all(class, |method| method.name == b"<init>" && method.descriptor == b"()V");
        }
    }

    /// Follows the methods of a class that are still unread, and those of its own that they lead to.
    fn read(&mut self, class: &Arc<Class>) {
        let mut spare = None;
        let Some(open) = self.files.open(class, self.resolver, &mut spare) else { return };
        let file = &open.file;
        let uses = Uses::new(file);
        let mut followed = HashSet::new();
        while let Some(signature) = self.unread.get_mut(&class.id).and_then(Vec::pop) {
            let Some(method) = open.method(signature) else { continue };
            let Some(Ok(code)) = file.code(method) else { continue };
            let skipped = self.guards.skipped_code(class, file, method, &code);
            let handlers = Handlers::new(file, &code);
            let reflection = self.follow_code(class, &uses, &code, &handlers, &skipped, &mut followed);
            if let Some(pc) = self.follow_reflection(class, &reflection, &handlers) {
                self.unfollowed.push(Site::of_member(file, method, pc).frame(Some(pc)));
            }
        }
        self.unread.remove(&class.id);
    }

    /// `followed` has the constants of the class that need no second look, each with its opcode.
    fn follow_code<'a>(
        &mut self,
        user: &Arc<Class>,
        uses: &Uses<'_, 'a>,
        code: &Code<'a>,
        handlers: &Handlers,
        skipped: &SkippedCode,
        followed: &mut HashSet<(u16, u8)>,
    ) -> ReflectionInMethod<'a> {
        let mut reflection = ReflectionInMethod::default();
        uses.in_code(code, |found| {
            if skipped.has(found.pc) {
                return;
            }
            reflection.note(&found);
            let made = match found.what {
                Used::CallSite => {
                    uses.bootstrap_of(&found).as_ref().and_then(Lambda::of).map(|it| it.interfaces())
                }
                Used::Class(name) if found.opcode == NEW => Some(vec![name]),
                _ => None,
            };
            let find = |search: &Self, name| {
                let class = search.resolver.find_for(user, name)?;
                (code.handlers.is_empty() || !search.is_probe_that_fails(&class, handlers, found.pc))
                    .then_some(class)
            };
            if let Some(names) = made {
                for class in Vec::from_iter(names.into_iter().filter_map(|name| find(self, name))) {
                    self.instantiate(&class);
                }
            } else if let Some(member) = found.member()
                && !followed.contains(&(found.index, found.opcode))
                && let Some(named) = find(self, member.class)
            {
                followed.insert((found.index, found.opcode));
                self.follow_member(user, &found, &named, member);
            }
        });
        reflection
    }

    /// Whether a class does not load, and its use at `pc` has a handler that goes on without it.
    fn is_probe_that_fails(&self, class: &Class, handlers: &Handlers, pc: u32) -> bool {
        let Err(cause) = self.resolver.for_class(class).load(class.name()) else { return false };
        let fault = Fault::unresolved(cause, Subject::class(class.name()));
        fault.finding().jvm_error().is_some_and(|error| handlers.go_on_after(pc, error))
    }

    fn follow_member(&mut self, user: &Arc<Class>, found: &Use, named: &Arc<Class>, member: MemberRef) {
        if member.class == b"java/sql/DriverManager" {
            self.load_service(user, b"java/sql/Driver");
        }
        // The JDK is taken to make its own calls anyway.
        if named.is_trusted() {
            return;
        }
        let Ok(resolved) = resolve::look_up(named, member) else { return };
        match found.opcode {
            GETSTATIC | PUTSTATIC | INVOKESTATIC => self.initialize(&resolved.class),
            NEW => self.instantiate(named),
            _ => {}
        }
        if found.is_virtual_call() && resolved.flags & ACC_PRIVATE == 0 {
            if !resolved.class.is_trusted() {
                self.dispatch.call(named, MemberKey::of(member), &resolved);
                self.run_selected();
            }
        } else if member.descriptor.starts_with(b"(") {
            self.run(&resolved.class, member.name, member.descriptor);
            if found.opcode == INVOKESPECIAL && member.name != b"<init>" && named.id != user.id {
                self.follow_super_call(user, named, member, &resolved);
            }
        }
    }

    /// It starts at the direct superclass, whichever class it names.
    fn follow_super_call(&mut self, user: &Class, named: &Class, method: MemberRef, resolved: &Resolved) {
        let Some(start) = user.superclass().filter(|it| it.is_subclass_of(named)) else { return };
        if let Ok(selected) = resolve::select(start, resolved, MemberKey::of(method)) {
            self.run(&selected.class, method.name, method.descriptor);
        }
    }

    /// Gives the offset of a call that loads classes which the method does not name.
    fn follow_reflection(
        &mut self,
        user: &Arc<Class>,
        reflection: &ReflectionInMethod,
        handlers: &Handlers,
    ) -> Option<u32> {
        let find = |name| self.resolver.find_for(user, &with_slashes(name));
        let mut classes = Vec::new();
        if reflection.loads_by_name {
            classes.extend(reflection.strings.iter().filter_map(|text| find(text)));
        }
        // Such a literal may be what a call gets by way of a local, or with further arguments.
        let has_literal_name = !classes.is_empty();
        for &(name, pc) in &reflection.loaded_names {
            classes.extend(find(name).filter(|class| !self.is_probe_that_fails(class, handlers, pc)));
        }
        if reflection.instantiates {
            // A class literal may be only the type of a parameter, so this is not for those.
            for class in &classes {
                if class.header.is_concrete() && class.header.members_named(b"<init>").count() == 1 {
                    self.run_all(class, |method| method.name == b"<init>");
                }
            }
            classes.extend(reflection.classes.iter().filter_map(|name| self.resolver.find_for(user, name)));
        }
        for class in &classes {
            if reflection.instantiates {
                self.construct(class);
            } else {
                self.initialize(class);
            }
        }
        if reflection.loads_services_pc.is_some() {
            reflection.classes.iter().for_each(|service| self.load_service(user, service));
        }
        let unknown_service_pc = reflection.loads_services_pc.filter(|_| reflection.classes.is_empty());
        reflection.computed_name_pc.filter(|_| !has_literal_name).or(unknown_service_pc)
    }

    /// What `ServiceLoader` does.
    fn load_service(&mut self, user: &Class, service: &[u8]) {
        let resolver = self.resolver.for_class(user);
        for provider in resolver.providers(&spelling(service)) {
            let Some(class) = resolver.find(&mutf8::encode(&provider.class)) else { continue };
            match factory_method(&class, &resolver) {
                Some(factory) => {
                    self.initialize(&class);
                    self.run(&class, factory.name, factory.descriptor);
                }
                None => self.construct(&class),
            }
        }
    }
}
