//! What would mend a problem: the member that does exist, or the hidden copy of a class.

use std::cell::LazyCell;
use std::sync::Arc;

use crate::classfile::flags::ACC_SYNTHETIC;
use crate::jvm::JvmError;
use crate::jvm::header::Declared;
use crate::jvm::lineage::Lineage;
use crate::jvm::link::{Linker, Problem};
use crate::jvm::resolve::spelling;
use crate::jvm::resolve::{Resolver, element_class};
use crate::text::mutf8;

/// The most supertypes and hidden copies that are looked at for one hint.
const MOST_CLASSES: usize = 64;

/// A class file, and the jar or folder that holds it.
pub struct ClassCopy {
    pub jar: String,
    pub bytes: Vec<u8>,
}

/// The class of `a/B` or `a/B.f:()V`.
pub fn class_in(subject: &str) -> Vec<u8> {
    let name = mutf8::encode(subject.split_once('.').map_or(subject, |(class, _)| class));
    element_class(&name).unwrap_or_default().to_vec()
}

/// For a member that is not found, the one that is most like it.
pub fn nearest_member(problem: &Problem, resolver: &Resolver) -> Option<String> {
    matches!(problem.error, JvmError::NoSuchMethod | JvmError::NoSuchField | JvmError::BootstrapMethod)
        .then_some(())?;
    let (name, descriptor) = problem.culprit.split_once('.')?.1.split_once(':')?;
    let named = resolver.lineage(&class_in(&problem.culprit))?;
    let likeness = |member: &Declared| {
        let (its_name, its_descriptor) = (spelling(member.name), spelling(member.descriptor));
        if member.is_method() != descriptor.starts_with('(') {
            None
        } else if its_name == name {
            Some(2.0 + strsim::sorensen_dice(descriptor, &its_descriptor))
        } else if name.starts_with('<') || its_name.starts_with('<') || member.flags & ACC_SYNTHETIC != 0 {
            None
        } else {
            // A member that is renamed keeps its descriptor, and much of its name.
            Some(strsim::jaro_winkler(name, &its_name))
                .filter(|&it| it > 0.85 && its_descriptor == descriptor)
        }
    };
    let classes = named.supertypes().take(if name == "<init>" { 1 } else { MOST_CLASSES });
    let members = classes.flat_map(|class| class.header.members().map(move |member| (class, member)));
    let (_, class, member) = (members
        .filter_map(|(class, member)| Some((likeness(&member)?, class, member))))
    .reduce(|best, next| if next.0 > best.0 { next } else { best })?;
    Some(format!("{}.{}:{}", spelling(class.name()), spelling(member.name), spelling(member.descriptor)))
}

/// A jar that is hidden, and with which a problem would go away.
pub struct Remedy {
    pub jar: String,
    /// One of its classes, and the jar whose copy hides it.
    pub class: String,
    pub hidden_by: String,
}

/// Tries the hidden copies of the classes that a problem involves, one jar at a time.
/// `copies` gives those of a class in order, starting with the one that counts.
pub fn remedy(
    problem: &Problem,
    resolver: &Resolver,
    copies: impl Fn(&str) -> Vec<ClassCopy>,
) -> Option<Remedy> {
    let user = mutf8::encode(&problem.place.class);
    let subjects = [Some(&problem.culprit), problem.target.as_ref(), Some(&problem.place.class)];
    let involved: Vec<Arc<Lineage>> =
        subjects.into_iter().flatten().filter_map(|it| resolver.lineage(&class_in(it))).collect();
    let mut hidden: Vec<(Remedy, Vec<Vec<u8>>)> = Vec::new();
    let mut seen = hashbrown::HashSet::new();
    let classes = involved.iter().flat_map(|class| class.supertypes().take(MOST_CLASSES));
    for class in classes.filter(|class| !class.header.is_trusted && seen.insert(class.name())) {
        let mut copies = copies(&spelling(class.name())).into_iter();
        let Some(first) = copies.next() else { continue };
        for ClassCopy { jar, bytes } in copies.take(MOST_CLASSES).filter(|copy| copy.bytes != first.bytes) {
            match hidden.iter_mut().find(|(remedy, _)| remedy.jar == jar) {
                Some((_, files)) => files.push(bytes),
                None => hidden.push((
                    Remedy { jar, class: spelling(class.name()), hidden_by: first.jar.clone() },
                    vec![bytes],
                )),
            }
        }
    }
    let check = |resolver: &Resolver| {
        Linker::default().check(&resolver.class_file(&user).unwrap_or_default(), resolver)
    };
    let before = LazyCell::new(|| check(resolver).problems);
    // A copy would not do if it brought the class a new problem.
    let mends = |files: &Vec<Vec<u8>>| {
        let after =
            check(&Resolver::new(&Vec::from_iter(files.iter().map(Vec::as_slice)), resolver.hierarchy()));
        let is_old_and_other = |other: &Problem| {
            other.culprit != problem.culprit && before.iter().any(|old| old.culprit == other.culprit)
        };
        after.problems.iter().all(is_old_and_other)
            && !after.suspects.iter().any(|it| it.could_cause(problem))
    };
    hidden.into_iter().find(|(_, files)| mends(files)).map(|(remedy, _)| remedy)
}
