//! Loading a class (JVMS 5.3.5), step by step in HotSpot's order, and what is known of whether other
//! classes load and link.
//!
//! Each of those is judged once, after its supertypes, so nothing recurses on the depth of a hierarchy.

use std::sync::{Arc, OnceLock};

use hashbrown::HashSet;

use super::finding::{Fault, Result};
use super::format::{self, Codes, Format};
use super::header::{Header, package};
use super::lineage::{Gap, Lineage};
use super::resolve::spelling;
use super::verify::{self, locate};
use super::{Finding, Jvm, JvmError, Resolver, codes};
use crate::classfile::draft::Spot;
use crate::classfile::flags::{ACC_FINAL, ACC_PRIVATE, ACC_PROTECTED, ACC_PUBLIC, ACC_STATIC};
use crate::classfile::{ClassFile, Member};
use crate::text::literal::display;

/// The first finding of the class that is at fault, which all its subtypes share.
pub type Cause = Arc<Finding>;

/// Whether a class loads and links, once that has been asked.
#[derive(Default)]
pub struct Soundness {
    loading: OnceLock<Loading>,
    linking: OnceLock<Option<Cause>>,
}

#[derive(Default)]
struct Loading {
    error: Option<Cause>,
    /// Of the class and its supertypes, the one of the highest version. Whether that is too high
    /// depends on who asks.
    newest: Option<Arc<Header>>,
}

/// Why a JVM does not load a class that is asked for by name. The finding is that of the class at
/// fault, and is undecided if a class is not found.
pub fn load_error(name: &[u8], resolver: &Resolver) -> Option<Finding> {
    load(name, resolver, resolver.jvm()).err().map(Arc::unwrap_or_clone)
}

pub fn load(name: &[u8], resolver: &Resolver, jvm: Jvm) -> std::result::Result<Arc<Lineage>, Cause> {
    let class = resolver.lineage(name).ok_or_else(|| without_header(name, resolver, jvm))?;
    let loading = settle(&class, |it| &it.loading, |class| judge_loading(class, resolver));
    if let Some(newest) = &loading.newest
        && let Err(fault) = format::check_version(newest.version, jvm)
    {
        return Err(cause(fault, newest.name()));
    }
    loading.error.clone().map_or(Ok(()), Err)?;
    Ok(class)
}

/// Why a class that loads does not link.
pub fn link_error<'c>(class: &'c Arc<Lineage>, resolver: &Resolver) -> Option<&'c Cause> {
    settle(class, |it| &it.linking, |class| judge_linking(class, None, resolver)).as_ref()
}

/// Whether another class has needed the hierarchy's class `file`, and it loads and links.
pub(super) fn is_sound_dependency(file: &ClassFile, resolver: &Resolver) -> bool {
    let Some(class) = file.name().and_then(|name| resolver.hierarchy().lineages.get(name)) else {
        return false;
    };
    let judge = |it: &Arc<Lineage>| judge_linking(it, Arc::ptr_eq(it, &class).then_some(file), resolver);
    class.soundness.loading.get().is_some()
        && !(class.header.is_trusted || class.header.is_draft)
        && load(class.name(), resolver, resolver.jvm().for_class(file.version)).is_ok()
        && settle(&class, |it| &it.linking, judge).is_none()
}

/// Fills a slot of a class, and before that the same slot of each supertype.
#[inline]
fn settle<T>(
    class: &Arc<Lineage>,
    slot: fn(&Soundness) -> &OnceLock<T>,
    judge: impl Fn(&Arc<Lineage>) -> T,
) -> &T {
    let is_open = |class: &&Arc<Lineage>| slot(&class.soundness).get().is_none();
    let mut path = Vec::from_iter(Some(class).filter(is_open).map(|it| (it, it.direct_supertypes().iter())));
    while let Some((last, supertypes)) = path.last_mut() {
        if let Some(supertype) = supertypes.find(is_open) {
            path.push((supertype, supertype.direct_supertypes().iter()));
        } else {
            // No lock is held meanwhile. Two threads that race come to the same answer.
            _ = slot(&last.soundness).set(judge(last));
            path.pop();
        }
    }
    slot(&class.soundness).get_or_init(|| judge(class))
}

fn cause(fault: Fault, class: &[u8]) -> Cause {
    Arc::new(fault.in_class(Some(spelling(class))).into())
}

fn judge_loading(class: &Arc<Lineage>, resolver: &Resolver) -> Loading {
    if class.header.is_trusted {
        return Loading::default();
    }
    let above = class.direct_supertypes().iter().filter_map(|it| it.soundness.loading.get()?.newest.as_ref());
    let newest = above.chain([&class.header]).max_by_key(|header| header.version).cloned();
    if let Some(Gap::Cycle { class: its_own }) = &class.gap {
        return Loading { error: Some(cause(circular(its_own), its_own)), newest };
    }
    if resolver.is_verified(class.name()) {
        return Loading { error: None, newest };
    }
    let bytes = resolver.class_file(class.name()).unwrap_or_default();
    let Ok(file) = ClassFile::read(&bytes) else { return Loading { error: None, newest } };
    let mut loader = Loader::new(&file, resolver, resolver.jvm());
    loader.run();
    let counts = |step: &Step| match step {
        Step::Own(fault) => !class.header.is_draft || fault.finding().diagnostic.code != codes::CLASS_FORMAT,
        Step::Inherited(..) => true,
    };
    let error = loader.failures.into_iter().find(counts).map(|step| match step {
        Step::Own(fault) => cause(fault, class.name()),
        Step::Inherited(cause, _) => cause,
    });
    Loading { error, newest }
}

/// `file` is the class's own, if that has been read.
fn judge_linking(class: &Arc<Lineage>, file: Option<&ClassFile>, resolver: &Resolver) -> Option<Cause> {
    let mut supertypes = class.superclass().into_iter().chain(class.interfaces());
    let inherited = supertypes.find_map(|it| it.soundness.linking.get()?.clone());
    if inherited.is_some()
        || class.header.is_trusted
        || class.header.is_draft
        || resolver.is_verified(class.name())
    {
        return inherited;
    }
    let first_fault = |file: &ClassFile| {
        let codes = (0..).zip(&file.methods).filter_map(|(number, it)| Some((number, file.code(it)?.ok()?)));
        verify::check_methods(file, &codes.collect(), resolver).into_iter().next()
    };
    let first = match file {
        Some(file) => first_fault(file)?,
        None => first_fault(&ClassFile::read(&resolver.class_file(class.name())?).ok()?)?,
    };
    Some(cause(first, class.name()))
}

/// What stands under a name that gives no header: nothing, another class, or a malformed file.
#[cold]
fn without_header(name: &[u8], resolver: &Resolver, jvm: Jvm) -> Cause {
    let Some(bytes) = resolver.class_file(name) else {
        return Arc::new(Fault::missing(&spelling(name), "load it").into());
    };
    let fault = format::read(&bytes, jvm).and_then(|class| Format::new(&class, jvm).check_head());
    let elsewhere = || {
        Fault::new(codes::BAD_SUPERTYPE, "its file holds another class")
            .breaking("5.3.5", JvmError::NoClassDefFound)
    };
    cause(fault.err().unwrap_or_else(elsewhere), name)
}

fn circular(name: &[u8]) -> Fault {
    bad(format!("{} is its own supertype", display(name)), JvmError::ClassCircularity)
        .targeting(spelling(name))
}

fn bad(message: String, error: JvmError) -> Fault {
    Fault::new(codes::BAD_SUPERTYPE, message).breaking("5.3.5", error)
}

/// The fault of a class that fails because another does. `need` is as in "link its subtype a/B".
#[cold]
pub fn because_of(cause: &Finding, need: &str) -> Fault {
    let culprit = cause.class().unwrap_or_default();
    match cause.target().filter(|_| cause.diagnostic.code == codes::CLASS_NOT_FOUND) {
        Some(missing) if culprit.is_empty() => Fault::missing(missing, need),
        Some(missing) => Fault::missing(missing, need).note(format!("{culprit} needs it")),
        None => {
            let message =
                format!("class {culprit} is needed to {need}, and fails: {}", cause.diagnostic.message);
            Fault::new(codes::BAD_DEPENDENCY, message).with_verdict(cause.verdict).targeting(culprit)
        }
    }
}

/// A step of loading that failed.
enum Step {
    Own(Fault),
    /// With the direct supertype through which it comes.
    Inherited(Cause, Spot),
}

/// Derives one class. Where a JVM stops at the first fault, this goes on as far as makes sense.
pub struct Loader<'l, 'a> {
    class: &'l ClassFile<'a>,
    resolver: &'l Resolver<'l>,
    /// The JVM that asks for the class.
    jvm: Jvm,
    format: Format<'l, 'a>,
    /// Those that loaded. The superclass comes first.
    supertypes: Vec<(Spot, Arc<Lineage>)>,
    failures: Vec<Step>,
}

impl<'l, 'a> Loader<'l, 'a> {
    pub fn new(class: &'l ClassFile<'a>, resolver: &'l Resolver<'l>, jvm: Jvm) -> Self {
        let format = Format::new(class, jvm);
        Loader { class, resolver, jvm, format, supertypes: Vec::new(), failures: Vec::new() }
    }

    /// Loads the class, and gives the code that can be verified.
    pub fn run(&mut self) -> Codes<'a> {
        if !self.start() {
            return Codes::new();
        }
        let codes = self.format.check_body(|fault| self.failures.push(Step::Own(fault)));
        match self.format.superclass() {
            Ok(Some(name)) => self.load_supertype(name, Spot::Superclass),
            Ok(None) => {}
            Err(fault) => self.failures.push(Step::Own(fault)),
        }
        let (superclass, interfaces) = self.supertypes.split_at(self.superclass().iter().len());
        for (role, supertype) in superclass.iter().chain(interfaces.iter().rev()) {
            self.failures.extend(self.check_access(&supertype.header, *role).err().map(Step::Own));
        }
        if let Some(superclass) = self.superclass().cloned() {
            for (number, method) in self.class.methods.iter().enumerate() {
                let fault = self.check_overriding(method, &superclass).err();
                self.failures.extend(fault.map(|fault| Step::Own(locate(fault, self.class, number))));
            }
        }
        codes
    }

    /// Takes the steps up to the members, and tells whether the rest of the file can be judged.
    /// HotSpot loads each interface as it reads its name.
    pub fn start(&mut self) -> bool {
        let mut steps = || {
            self.format.check_head()?;
            self.failures.extend(format::check_modelled(self.class.version).err().map(Step::Own));
            let mut names = Vec::with_capacity(self.class.interfaces.len());
            for number in 0..self.class.interfaces.len() {
                names.push(self.format.interface(number)?);
                self.load_supertype(names[number], Spot::Interface(number));
            }
            let mut seen = HashSet::new();
            let Some(number) = names.iter().position(|name| names.len() > 1 && !seen.insert(name)) else {
                return Ok(());
            };
            let fault = Fault::format("4.1", format!("{} is implemented twice", display(names[number])));
            Err(self.place(fault, Spot::Interface(number)))
        };
        steps().map_err(|fault| self.failures.push(Step::Own(fault))).is_ok()
    }

    /// Links the supertypes, as a JVM does before it verifies a class.
    pub fn link_supertypes(&mut self) {
        for (role, supertype) in &self.supertypes {
            let error = link_error(supertype, self.resolver);
            self.failures.extend(error.map(|cause| Step::Inherited(cause.clone(), *role)));
        }
    }

    pub fn into_faults(self) -> Vec<Fault> {
        let name = self.name();
        let word = |step| match step {
            Step::Own(fault) => fault,
            Step::Inherited(cause, role) => {
                let need = format!("load its subtype {}", display(name));
                format::at_supertype(because_of(&cause, &need), self.class, role)
            }
        };
        self.failures.into_iter().map(word).collect()
    }

    fn name(&self) -> &'a [u8] {
        self.class.name().unwrap_or_default()
    }

    fn superclass(&self) -> Option<&Arc<Lineage>> {
        self.supertypes.first().filter(|it| it.0 == Spot::Superclass).map(|it| &it.1)
    }

    fn place(&self, fault: Fault, role: Spot) -> Fault {
        format::at_supertype(fault, self.class, role)
    }

    #[cold]
    fn unfit(&self, supertype: &[u8], role: Spot, problem: &str, error: JvmError) -> Fault {
        let noun = if role == Spot::Superclass { "superclass" } else { "superinterface" };
        let fault = bad(format!("the {noun} {} {problem}", display(supertype)), error);
        self.place(fault.targeting(spelling(supertype)), role)
    }

    fn load_supertype(&mut self, name: &[u8], role: Spot) {
        let leads_back = |it: Arc<Lineage>| it.gap.is_some() && it.is_subtype(self.name());
        if name == self.name() || self.resolver.lineage(name).is_some_and(leads_back) {
            return self.failures.push(Step::Own(self.place(circular(self.name()), role)));
        }
        match load(name, self.resolver, self.jvm) {
            Err(cause) => self.failures.push(Step::Inherited(cause, role)),
            Ok(found) if found.header.is_interface() == (role == Spot::Superclass) => {
                let problem = if role == Spot::Superclass { "is an interface" } else { "is a class" };
                self.failures.push(Step::Own(self.unfit(
                    name,
                    role,
                    problem,
                    JvmError::IncompatibleClassChange,
                )));
            }
            Ok(found) if role == Spot::Superclass => self.supertypes.insert(0, (role, found)),
            Ok(found) => self.supertypes.push((role, found)),
        }
    }

    /// The very JVM whose rules hold for this class.
    fn rules(&self) -> Jvm {
        self.jvm.for_class(self.class.version)
    }

    fn error_for_final(&self) -> JvmError {
        match self.rules().calls_final_supertype_incompatible() {
            true => JvmError::IncompatibleClassChange,
            false => JvmError::Verify,
        }
    }

    fn check_access(&self, supertype: &Header, role: Spot) -> Result {
        use JvmError::{IllegalAccess, IncompatibleClassChange};
        let (this, name) = (self.name(), supertype.name());
        let unfit = |problem: &str, error| self.unfit(name, role, problem, error);
        let is_neighbour = supertype.package() == package(this);
        if supertype.flags & ACC_FINAL != 0 {
            return Err(unfit("is final", self.error_for_final()));
        }
        if supertype.is_sealed() && self.rules().has_sealed_classes() {
            if !supertype.permits(this) {
                return Err(unfit("is sealed, and does not permit this class", IncompatibleClassChange));
            } else if !self.resolver.same_module(this, name) {
                return Err(unfit("is sealed, and is in another module", IncompatibleClassChange));
            } else if !is_neighbour && self.class.access_flags & ACC_PUBLIC == 0 {
                let problem = "is sealed, so a subtype in another package must be public";
                return Err(unfit(problem, IncompatibleClassChange));
            }
        }
        if supertype.flags & ACC_PUBLIC == 0 && !is_neighbour {
            return Err(unfit("is not public, and is in another package", IllegalAccess));
        }
        if !is_neighbour && !self.resolver.module_allows(this, name) {
            let module = self.resolver.hierarchy().module_of(supertype.package());
            let (module, package) = (module.as_ref().map_or("", |it| &it.name), display(supertype.package()));
            let help = format!(
                "java and classforge take --add-exports {module}/{}=ALL-UNNAMED",
                package.replace('/', ".")
            );
            return Err(
                unfit(&format!("is in a package that {module} does not export"), IllegalAccess).help(help)
            );
        }
        Ok(())
    }

    /// JVMS 5.4.5. A final method that is out of reach hides none further up.
    fn check_overriding(&self, method: &Member, superclass: &Arc<Lineage>) -> Result {
        let text = |index| self.class.pool.utf8(index).unwrap_or_default();
        let (name, descriptor) = (text(method.name_index), text(method.descriptor_index));
        if method.access_flags & (ACC_PRIVATE | ACC_STATIC) != 0 || name.starts_with(b"<") {
            return Ok(());
        }
        let mut found = superclass.final_declaring(name, descriptor);
        while let Some(above) = found {
            if above.flags & (ACC_PUBLIC | ACC_PROTECTED) != 0
                || above.class.header.package() == package(self.name())
            {
                let owner = display(above.class.name());
                let fault = bad(format!("it overrides a final method of {owner}"), self.error_for_final());
                return Err(fault.targeting(
                    [
                        spelling(above.class.name()),
                        ".".into(),
                        spelling(name),
                        ":".into(),
                        spelling(descriptor),
                    ]
                    .concat(),
                ));
            }
            found = above.class.superclass().and_then(|next| next.final_declaring(name, descriptor));
        }
        Ok(())
    }
}
