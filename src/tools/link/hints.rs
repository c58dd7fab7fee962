//! What would mend a finding: the member that does exist, or the hidden copy of a class.
//!
//! Thousands of findings may be about one class, so what is learnt of a class is kept.

use std::rc::Rc;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use crate::classfile::NameAndDescriptor;
use crate::classfile::flags::ACC_SYNTHETIC;
use crate::jvm::Finding;
use crate::jvm::finding::{Cause, Name, Subject};
use crate::jvm::link::{Conditional, JudgedCode, Lacks, Linker};
use crate::jvm::resolve::{Resolver, element_class, spelling};
use crate::jvm::world::{Class, Declared};
use crate::text::mutf8;

/// The most supertypes, hidden copies, and members of one class that are looked at for one hint.
const MOST_CANDIDATES: usize = 64;

/// How like the old name a new one must be, from 0 to 1, to be taken for a renamed member.
const LEAST_LIKENESS: f64 = 0.85;

/// A class file, and the jar or folder that holds it.
pub(crate) struct ClassCopy {
    pub jar: String,
    pub bytes: Vec<u8>,
}

/// Gives the copies of a class in order, starting with the one that counts.
pub(crate) type Copies<'a> = &'a dyn Fn(&str) -> Vec<ClassCopy>;

/// A jar that is hidden, and with which a finding would go away.
pub(crate) struct Remedy {
    pub jar: String,
    /// One of its classes, and the jar whose copy hides it.
    pub class: String,
    pub hidden_by: String,
}

/// The jar of the copy of a class that counts, and the other copies that differ from that one.
struct KnownCopies {
    jar: String,
    hidden: Vec<ClassCopy>,
}

/// The hidden copies that one jar has of the classes that a finding involves.
struct HiddenJar {
    remedy: Remedy,
    classes: Vec<Name>,
}

/// What goes wrong in one class.
#[derive(Default)]
struct Trouble {
    culprits: HashSet<Subject>,
    /// The interfaces, and the methods by name and descriptor, whose calls would fail.
    lacked_interfaces: HashSet<Name>,
    lacked_methods: HashSet<NameAndDescriptor>,
    native_methods: HashSet<Subject>,
}

#[derive(PartialEq, Eq, Hash)]
struct TrialKey {
    user: Name,
    jar: String,
    classes: Vec<Name>,
}

pub(crate) struct Hints<'a> {
    resolver: &'a Resolver<'a>,
    copies: Copies<'a>,
    known_copies: HashMap<Name, Option<Rc<KnownCopies>>>,
    /// For each class, the names of its members by their descriptor, sorted.
    names_by_descriptor: HashMap<Name, HashMap<Name, Vec<Name>>>,
    /// What goes wrong in a class with some hidden copies. `None` if they bring it a new error.
    trials: HashMap<TrialKey, Option<Trouble>>,
}

impl<'a> Hints<'a> {
    pub(crate) fn new(resolver: &'a Resolver<'a>, copies: Copies<'a>) -> Self {
        Hints {
            resolver,
            copies,
            known_copies: HashMap::new(),
            names_by_descriptor: HashMap::new(),
            trials: HashMap::new(),
        }
    }

    /// The jar that holds a class, or the class of a member.
    pub(crate) fn jar_of(&mut self, subject: &Subject) -> Option<String> {
        let class = element_class(subject.class_name()?)?;
        Some(self.copies_of(class)?.jar.clone())
    }

    /// The same, unless that class is the JDK's.
    pub(crate) fn library_of(&mut self, subject: &Subject) -> Option<String> {
        self.resolver.find(subject.class_name()?).filter(|class| !class.is_trusted())?;
        self.jar_of(subject)
    }

    /// For a member that is not found, the one that is most like it.
    pub(crate) fn nearest_member(&mut self, finding: &Finding) -> Option<Subject> {
        let (Cause::NoSuchMember, Some(Subject::Member { class, name, descriptor })) =
            (finding.cause, &finding.culprit)
        else {
            return None;
        };
        let named = self.resolver.find(element_class(class)?)?;
        let class_count = if **name == *b"<init>" { 1 } else { MOST_CANDIDATES };
        let mut best: Option<(f64, Subject)> = None;
        for class in named.supertypes().take(class_count) {
            let overloads = class.header.members_named(name).take(MOST_CANDIDATES);
            for member in overloads.chain(self.with_descriptor(class, name, descriptor)) {
                let Some(score) = likeness(&member, name, descriptor) else { continue };
                if best.as_ref().is_none_or(|(best_score, _)| score > *best_score) {
                    let Declared { name, descriptor, .. } = member;
                    let subject = Subject::Member {
                        class: class.name().into(),
                        name: name.into(),
                        descriptor: descriptor.into(),
                    };
                    best = Some((score, subject));
                }
            }
        }
        best.map(|(_, member)| member)
    }

    /// The members of a class that have a descriptor. Of many, those whose names sort next to `name`.
    fn with_descriptor<'c>(&mut self, class: &'c Class, name: &[u8], descriptor: &[u8]) -> Vec<Declared<'c>> {
        let index = self.names_by_descriptor.entry(class.name().into()).or_insert_with(|| {
            let mut index: HashMap<Name, Vec<Name>> = HashMap::new();
            for member in class.header.members() {
                index.entry(member.descriptor.into()).or_default().push(member.name.into());
            }
            index.values_mut().for_each(|names| names.sort());
            index
        });
        let names = index.get(descriptor).map_or(&[][..], Vec::as_slice);
        let middle = names.partition_point(|other| **other < *name);
        let nearby = names.iter().skip(middle.saturating_sub(MOST_CANDIDATES / 2)).take(MOST_CANDIDATES);
        let declared = |name: &Name| class.header.members_named(name).find(|it| it.descriptor == descriptor);
        nearby.filter_map(declared).collect()
    }

    /// Tries the hidden copies of the classes that a finding involves, one jar at a time.
    pub(crate) fn remedy(&mut self, finding: &Finding) -> Option<Remedy> {
        let user: Name = mutf8::encode(finding.class()?).into();
        for HiddenJar { remedy, classes } in self.hidden_jars(finding, &user) {
            let key = TrialKey { user: user.clone(), jar: remedy.jar.clone(), classes };
            let mends =
                |trial: &Option<Trouble>| trial.as_ref().is_some_and(|trouble| !trouble.includes(finding));
            let is_remedy = match self.trials.get(&key) {
                Some(trial) => mends(trial),
                None => {
                    let trial = self.try_copies(&key);
                    mends(self.trials.entry(key).or_insert(trial))
                }
            };
            if is_remedy {
                return Some(remedy);
            }
        }
        None
    }

    fn hidden_jars(&mut self, finding: &Finding, user: &[u8]) -> Vec<HiddenJar> {
        let subjects = finding.culprit.iter().chain(&finding.target_subject);
        let names = subjects.filter_map(|subject| element_class(subject.class_name()?)).chain([user]);
        let involved: Vec<Arc<Class>> = names.filter_map(|name| self.resolver.find(name)).collect();
        let mut jars: Vec<HiddenJar> = Vec::new();
        let mut seen = HashSet::new();
        for class in involved.iter().flat_map(|class| class.supertypes().take(MOST_CANDIDATES)) {
            if class.is_trusted() || !seen.insert(class.name()) {
                continue;
            }
            let Some(copies) = self.copies_of(class.name()) else { continue };
            for copy in &copies.hidden {
                if let Some(known) = jars.iter_mut().find(|known| known.remedy.jar == copy.jar) {
                    known.classes.push(class.name().into());
                    continue;
                }
                let remedy = Remedy {
                    jar: copy.jar.clone(),
                    class: spelling(class.name()),
                    hidden_by: copies.jar.clone(),
                };
                jars.push(HiddenJar { remedy, classes: vec![class.name().into()] });
            }
        }
        jars
    }

    fn copies_of(&mut self, class: &[u8]) -> Option<Rc<KnownCopies>> {
        let read = || {
            let mut copies = (self.copies)(&spelling(class)).into_iter();
            let first = copies.next()?;
            let hidden = copies.take(MOST_CANDIDATES).filter(|copy| copy.bytes != first.bytes).collect();
            Some(Rc::new(KnownCopies { jar: first.jar, hidden }))
        };
        self.known_copies.entry(class.into()).or_insert_with(read).clone()
    }

    fn try_copies(&mut self, key: &TrialKey) -> Option<Trouble> {
        let copies: Vec<_> = key.classes.iter().filter_map(|class| self.copies_of(class)).collect();
        let in_jar = copies.iter().flat_map(|copies| &copies.hidden).filter(|copy| copy.jar == key.jar);
        let files: Vec<&[u8]> = in_jar.map(|copy| &copy.bytes[..]).collect();
        let after = Trouble::of(&key.user, &Resolver::new(&files, self.resolver.hierarchy()));
        let has_new_error = !after.culprits.is_empty()
            && !after.culprits.is_subset(&Trouble::of(&key.user, self.resolver).culprits);
        (!has_new_error).then_some(after)
    }
}

impl Trouble {
    fn of(class: &[u8], resolver: &Resolver) -> Trouble {
        let file = resolver.world().class_file(resolver.loader(), class).unwrap_or_default();
        let inputs = Some(resolver.world().id_of(resolver.loader(), class).into_iter().collect());
        let linked = Linker::new(&JudgedCode { inputs, reach: None }, resolver).check(&file, resolver);
        let thrown = linked.findings.iter().filter(|finding| finding.jvm_error().is_some());
        let mut trouble = Trouble { culprits: thrown.map(Finding::to_blame).collect(), ..Trouble::default() };
        for error in linked.conditional {
            match error {
                Conditional::Native(call) => trouble.native_methods.insert(call.finding.to_blame()),
                Conditional::Latent(latent) => match latent.lacks {
                    Lacks::Interface(interface) => trouble.lacked_interfaces.insert(interface.name().into()),
                    Lacks::Method(method) => trouble.lacked_methods.insert(method.clone()),
                },
            };
        }
        trouble
    }

    fn includes(&self, finding: &Finding) -> bool {
        let culprit = finding.to_blame();
        let is_latent = match &finding.target_subject {
            Some(Subject::Class(interface)) => self.lacked_interfaces.contains(interface),
            Some(Subject::Member { name, descriptor, .. }) => {
                self.lacked_methods.contains(&NameAndDescriptor::new(name, descriptor))
            }
            _ => false,
        };
        is_latent || self.culprits.contains(&culprit) || self.native_methods.contains(&culprit)
    }
}

/// How like a member is to the one that is wanted. One of the same name beats any that is renamed.
fn likeness(member: &Declared, name: &[u8], descriptor: &[u8]) -> Option<f64> {
    if member.is_method() != descriptor.starts_with(b"(") {
        return None;
    }
    if member.name == name {
        return Some(2.0 + strsim::sorensen_dice(&spelling(descriptor), &spelling(member.descriptor)));
    }
    if name.starts_with(b"<") || member.name.starts_with(b"<") || member.flags & ACC_SYNTHETIC != 0 {
        return None;
    }
    // A member that is renamed keeps its descriptor, and much of its name.
    let score = strsim::jaro_winkler(&spelling(name), &spelling(member.name));
    (score > LEAST_LIKENESS).then_some(score)
}
