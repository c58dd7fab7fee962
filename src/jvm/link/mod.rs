//! The `LinkageError`s that code can meet: what a JVM finds out one instruction at a time.
//!
//! [`link_class`] judges one class by itself. A [`Linker`] judges the classes of an application, and
//! leaves to [`Callers`] what depends on a call in some other class.

mod bootstrap;
mod callers;
mod check;
pub(crate) mod codes;
mod files;
mod guards;
mod handlers;
mod iteration;
mod latent;
mod linker;
mod migration;
mod native;
mod objects;
mod pool_summary;
mod reach;
mod reflection;
mod scope;
mod services;
pub(crate) mod start;
mod unanswered;
mod unresolved;
pub(crate) mod uses;
mod walker;

pub(crate) use bootstrap::Lambda;
pub(crate) use callers::{Callers, CallsFound, Conditional};
pub(crate) use latent::Lacks;
pub(crate) use linker::{Linked, Linker};
pub(crate) use pool_summary::PoolSummary;
pub(crate) use reach::{Reach, Roots};
pub(crate) use scope::JudgedCode;
pub(super) use unanswered::Unanswered;
pub(crate) use uses::references;

use super::{Finding, Resolver};
use crate::classfile::ClassFile;

/// One finding for each instruction of a class that cannot link, in order. It does not verify.
///
/// What rests on a class that is not found is undecided, with that class for its target. An error
/// that a handler deals with is a warning.
pub(crate) fn link_class(class_file: &[u8], resolver: &Resolver) -> Vec<Finding> {
    let Ok(class) = ClassFile::read(class_file) else { return Vec::new() };
    let Some(this) = class.name().and_then(|name| resolver.find(name)) else { return Vec::new() };
    let uses = uses::Uses::new(&class);
    let mut checker = check::InstructionChecker::new(&class, this, resolver);
    let mut findings = Vec::new();
    for (number, code) in uses::methods_with_code(&class) {
        checker.method(&uses, number, &code, &mut findings, |_, _| Ok(()));
    }
    findings.into_iter().map(unresolved::for_lone_class).collect()
}
