//! Whether the classes of a world load and link.
//!
//! Each is judged once, after its supertypes, so nothing recurses on the depth of a hierarchy.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use super::derivation::{Derivation, circular};
use super::finding::{Cause, Fault, Subject};
use super::format::{self, FormatCheck};
use super::resolve::spelling;
use super::world::{Class, ClassId, Gap, Header, IdTable, Trust};
use super::{Finding, Jvm, JvmError, Resolver, codes, verify};
use crate::classfile::{ClassFile, Version};
use crate::text::mutf8;

/// The first finding of the class that is at fault, which all its subtypes share.
pub(crate) type SharedFinding = Arc<Finding>;

/// Whether each class loads and links, once that has been asked.
#[derive(Default)]
pub(crate) struct Verdicts {
    soundness: IdTable<ClassId, Soundness>,
    /// Whether a class passed verification in its own turn, so that it need not be read again.
    verified: IdTable<ClassId, AtomicBool>,
}

#[derive(Default)]
struct Soundness {
    loading: OnceLock<Loading>,
    linking: OnceLock<Option<SharedFinding>>,
}

#[derive(Default)]
struct Loading {
    error: Option<SharedFinding>,
    /// Of the class and its supertypes, the one of the highest version. Whether that is too high
    /// depends on who asks.
    newest: Option<Newest>,
}

#[derive(Clone)]
struct Newest {
    /// A copy, since every use of a class asks for it.
    version: Version,
    header: Arc<Header>,
}

impl Verdicts {
    fn of(&self, class: &Class) -> &Soundness {
        self.soundness.get(class.id)
    }

    pub(super) fn note_verified(&self, class: ClassId) {
        self.verified.get(class).store(true, Ordering::Relaxed);
    }

    fn is_verified(&self, class: &Class) -> bool {
        self.verified.get(class.id).load(Ordering::Relaxed)
    }

    /// Fills a slot of a class, and before that the same slot of each supertype.
    #[inline]
    fn settle<T>(
        &self,
        class: &Arc<Class>,
        slot: fn(&Soundness) -> &OnceLock<T>,
        judge: impl Fn(&Arc<Class>) -> T,
    ) -> &T {
        if let Some(settled) = slot(self.of(class)).get() {
            return settled;
        }
        let is_open = |class: &&Arc<Class>| slot(self.of(class)).get().is_none();
        let mut path = vec![(class, class.direct_supertypes().iter())];
        while let Some((last, supertypes)) = path.last_mut() {
            if let Some(supertype) = supertypes.find(is_open) {
                path.push((supertype, supertype.direct_supertypes().iter()));
            } else {
                // No lock is held meanwhile. Two threads that race come to the same answer.
                _ = slot(self.of(last)).set(judge(last));
                path.pop();
            }
        }
        slot(self.of(class)).get_or_init(|| judge(class))
    }
}

/// Why a JVM does not load a class that is asked for by name. The finding is that of the class at
/// fault, and is undecided if a class is not found.
pub(crate) fn load_error(name: &[u8], resolver: &Resolver) -> Option<Finding> {
    load(name, resolver, resolver.jvm()).err().map(Arc::unwrap_or_clone)
}

pub(crate) fn load(name: &[u8], resolver: &Resolver, jvm: Jvm) -> Result<Arc<Class>, SharedFinding> {
    let class = resolver.find(name).ok_or_else(|| without_header(name, resolver, jvm))?;
    check_loading(&class, resolver, jvm)?;
    Ok(class)
}

/// As [`load`], for a class that has been found.
#[inline]
pub(crate) fn check_loading(class: &Arc<Class>, resolver: &Resolver, jvm: Jvm) -> Result<(), SharedFinding> {
    if class.is_trusted() {
        return Ok(());
    }
    let verdicts = &resolver.state().verdicts;
    let loading = verdicts.settle(class, |it| &it.loading, |class| judge_loading(class, resolver));
    if let Some(newest) = &loading.newest
        && let Err(fault) = format::check_version(newest.version, jvm)
    {
        return Err(shared(fault, newest.header.name()));
    }
    loading.error.clone().map_or(Ok(()), Err)
}

/// Why a class that loads does not link.
pub(crate) fn link_error<'r>(class: &Arc<Class>, resolver: &'r Resolver) -> Option<&'r SharedFinding> {
    let verdicts = &resolver.state().verdicts;
    verdicts.settle(class, |it| &it.linking, |class| judge_linking(class, None, resolver)).as_ref()
}

/// Takes note that the resolver's class of this name has been found to load and link.
pub(crate) fn note_verified(name: &[u8], resolver: &Resolver) {
    if let Some(class) = resolver.world().id_of(resolver.loader(), name) {
        resolver.state().verdicts.note_verified(class);
    }
}

/// Whether another class has needed the resolver's class `file`, and it loads and links.
pub(super) fn is_sound_dependency(file: &ClassFile, resolver: &Resolver) -> bool {
    let Some(class) = file.name().and_then(|name| resolver.world().found_before(resolver.loader(), name))
    else {
        return false;
    };
    let verdicts = &resolver.state().verdicts;
    let judge = |other: &Arc<Class>| judge_linking(other, (other.id == class.id).then_some(file), resolver);
    verdicts.of(class).loading.get().is_some()
        && class.trust == Trust::Checked
        && check_loading(class, resolver, resolver.jvm().for_class(file.version)).is_ok()
        && verdicts.settle(class, |it| &it.linking, judge).is_none()
}

fn shared(fault: Fault, class: &[u8]) -> SharedFinding {
    Arc::new(fault.in_class(Some(spelling(class))).into())
}

fn judge_loading(class: &Arc<Class>, resolver: &Resolver) -> Loading {
    if class.is_trusted() {
        return Loading::default();
    }
    let verdicts = &resolver.state().verdicts;
    let above =
        class.direct_supertypes().iter().filter_map(|it| verdicts.of(it).loading.get()?.newest.as_ref());
    let own = Newest { version: class.header.version, header: class.header.clone() };
    let newest = above.chain([&own]).max_by_key(|newest| newest.version).cloned();
    if let Some(Gap::Cycle { class: its_own }) = &class.gap {
        return Loading { error: Some(shared(circular(its_own), its_own)), newest };
    }
    if verdicts.is_verified(class) {
        return Loading { error: None, newest };
    }
    let bytes = resolver.file_of(class).unwrap_or_default();
    let Ok(file) = ClassFile::read(&bytes) else { return Loading { error: None, newest } };
    let resolver = resolver.for_class(class);
    let mut derivation = Derivation::new(&file, &resolver, resolver.jvm());
    derivation.run();
    // A draft's code and limits are still to come.
    let counts = |fault: &Fault| !class.is_draft() || fault.finding().diagnostic.code != codes::CLASS_FORMAT;
    let error = derivation.into_first_failure(counts, |fault| shared(fault, class.name()));
    Loading { error, newest }
}

/// `file` is the class's own, if that has been read.
fn judge_linking(class: &Arc<Class>, file: Option<&ClassFile>, resolver: &Resolver) -> Option<SharedFinding> {
    let verdicts = &resolver.state().verdicts;
    let mut supertypes = class.superclass().into_iter().chain(class.interfaces());
    let inherited = supertypes.find_map(|it| verdicts.of(it).linking.get()?.clone());
    if inherited.is_some() || class.trust != Trust::Checked || verdicts.is_verified(class) {
        return inherited;
    }
    let resolver = resolver.for_class(class);
    let first_in_code = |file: &ClassFile| {
        let codes = (0..).zip(&file.methods).filter_map(|(number, it)| Some((number, file.code(it)?.ok()?)));
        verify::check_methods(file, &codes.collect(), &resolver).into_iter().next()
    };
    let in_code = match file {
        Some(file) => first_in_code(file),
        None => first_in_code(&ClassFile::read(&resolver.file_of(class)?).ok()?),
    };
    let first = in_code.or_else(|| resolver.check_overriding_constraints(class))?;
    Some(shared(first, class.name()))
}

/// What stands under a name that gives no header: nothing, another class, or a malformed file.
#[cold]
fn without_header(name: &[u8], resolver: &Resolver, jvm: Jvm) -> SharedFinding {
    let Some(bytes) = resolver.world().class_file(resolver.loader(), name) else {
        return Arc::new(Fault::missing(&spelling(name), "load it").into());
    };
    let fault = format::read(&bytes, jvm).and_then(|class| FormatCheck::new(&class, jvm).check_head());
    let elsewhere = || {
        Fault::new(codes::BAD_SUPERTYPE, "its file holds another class")
            .breaking("5.3.5", JvmError::NoClassDefFound)
            .caused_by(Cause::CannotLoad)
    };
    shared(fault.err().unwrap_or_else(elsewhere), name)
}

/// The fault of a class that fails because another does. `need` is as in "link its subtype a/B".
#[cold]
pub(crate) fn because_of(cause: &Finding, need: &str) -> Fault {
    let culprit = cause.class().unwrap_or_default();
    match &cause.target_subject {
        Some(Subject::Class(missing)) if cause.cause == Cause::MissingClass => {
            let fault = Fault::missing(&spelling(missing), need);
            if culprit.is_empty() { fault } else { fault.note(format!("{culprit} needs it")) }
        }
        _ => {
            let message =
                format!("class {culprit} is needed to {need}, and fails: {}", cause.diagnostic.message);
            let fault = Fault::new(codes::BAD_DEPENDENCY, message).with_verdict(cause.verdict);
            fault.caused_by(Cause::CannotLoad).with_target(Subject::class(&mutf8::encode(culprit)))
        }
    }
}
