//! Refuses new code that needs a newer Java than the target does, although its class's version is the old one.

use std::collections::BTreeMap;

use super::review::Versions;
use super::whole::folder_release;
use super::{PatchRun, Touched};
use crate::classfile::{ClassFile, MemberRef, Tag, Version};
use crate::jvm::finding::{Cause, Subject};
use crate::jvm::{Finding, Jvm, JvmError, release_of};
use crate::text::Diagnostic;
use crate::tools::patch::check::{BeforeAndAfter, NewCode};
use crate::tools::patch::codes::NEEDS_NEWER_JAVA;

impl PatchRun<'_> {
    /// `classes` are those of `touched` in their order of precedence. With the JDK in use, which `today`
    /// has, their new code has no errors.
    pub(super) fn check_release(
        &mut self,
        touched: &BTreeMap<String, Touched>,
        classes: &[&Touched],
        today: &BeforeAndAfter,
    ) {
        let mut by_release = BTreeMap::<u16, Vec<&Touched>>::new();
        for (path, class) in touched {
            let Some(release) = oldest_release(path, class) else { continue };
            by_release.entry(release).or_default().push(class);
        }
        let mut of_target = None;
        for (release, group) in by_release {
            let mut lacking = self.lacking_in(release, &group, classes, today);
            // The whole target is read only if the release of the class itself is not enough.
            if !lacking.is_empty() {
                let of_target = *of_target.get_or_insert_with(|| self.release_of_target());
                if of_target > release {
                    lacking = self.lacking_in(of_target, &group, classes, today);
                }
            }
            for (class, mut finding) in lacking {
                finding.diagnostic = self.options.refuse(finding.diagnostic, "writes the code all the same");
                self.report_finding(finding, class);
            }
        }
    }

    /// The release that its newest class needs.
    fn release_of_target(&self) -> u16 {
        let newest = (0..self.stored.len()).filter_map(|place| self.version_for_all_releases(place)).max();
        newest.map_or(0, |major| release_of(Version::new(major, 0)))
    }

    /// An error for each use in the new code of `checked` of what the JDK has only after `release`.
    fn lacking_in<'t>(
        &self,
        release: u16,
        checked: &[&'t Touched],
        all: &[&Touched],
        today: &BeforeAndAfter,
    ) -> Vec<(&'t Touched, Finding)> {
        let mut lacking = Vec::new();
        let Some(hierarchy) = self.target.older_hierarchy(release) else { return lacking };
        let resolvers = &Versions::of(all).resolvers(&hierarchy);
        for &class in checked {
            let Some(Ok(new)) = class.new.as_deref().map(ClassFile::read) else { continue };
            let is_written = |method| class.method_inputs.contains_key(&method);
            let code = NewCode { old: class.old(), new: &new, resolvers, is_written: &is_written };
            for mut finding in code.findings().into_iter().filter(|finding| !finding.is_handled) {
                let Some(newer) = part_of_newer_jdk(&finding, today) else { continue };
                let message = format!("{newer} is not in Java {release}, which the target's classes are for");
                finding.diagnostic =
                    Diagnostic::error(NEEDS_NEWER_JAVA, finding.diagnostic.location, message)
                        .with_help("if the target runs on a newer Java, name that with --release");
                lacking.push((class, finding));
            }
        }
        lacking
    }
}

/// The oldest release that loads the class at a path, of those that can be imitated.
fn oldest_release(path: &str, class: &Touched) -> Option<u16> {
    let version = ClassFile::read(class.new.as_ref()?).ok()?.version;
    Some(release_of(version).max(folder_release(path).unwrap_or(0)).max(*Jvm::RELEASES.start()))
}

/// What a finding misses, if the JDK in use has that.
fn part_of_newer_jdk<'f>(finding: &'f Finding, today: &BeforeAndAfter) -> Option<&'f Subject> {
    let is_in_jdk = |class: &[u8]| today.after.find(class).is_some_and(|class| class.is_trusted());
    match (&finding.culprit, &finding.target_subject) {
        (Some(culprit @ Subject::Class(class)), _) if finding.cause == Cause::MissingClass => {
            // An older API leaves out classes of other packages that its release has.
            let is_standard = [&b"java"[..], b"jdk/"].iter().any(|prefix| class.starts_with(prefix));
            (is_standard && is_in_jdk(class)).then_some(culprit)
        }
        (_, Some(member @ Subject::Member { class, name, descriptor })) => {
            let is_missing =
                matches!(finding.jvm_error(), Some(JvmError::NoSuchField | JvmError::NoSuchMethod));
            let tag = if descriptor.starts_with(b"(") { Tag::Methodref } else { Tag::Fieldref };
            let declared = today.after.declaration(MemberRef { tag, class, name, descriptor }).ok()?;
            (is_missing && declared.class.is_trusted()).then_some(member)
        }
        _ => None,
    }
}
