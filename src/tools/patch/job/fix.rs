//! Merges the classes of the sources into those of the target.

use hashbrown::{HashMap, HashSet};

use super::PatchRun;
use super::blocks::{self, ClassBlock};
use crate::classfile::ClassFile;
use crate::classfile::draft::{ClassDraft, MethodMap};
use crate::classfile::flags::Owner;
use crate::jvm::Resolver;
use crate::text::codes::{DUPLICATE, NOTHING_FOUND};
use crate::text::literal::display;
use crate::text::{Location, mutf8};
use crate::tools::patch::class::{self, FlagEdit, Merged};
use crate::tools::patch::edit::{EditChange, MergeReview, PatchEdit, flag_changes};
use crate::tools::patch::namesakes::Namesakes;
use crate::tools::patch::source::{ClassHeading, ParsedPatch};
use crate::tools::patch::users::NewMember;
use crate::tools::patch::{frames, header};

/// An input that gives members.
struct Fix<'a> {
    input: usize,
    parsed: ParsedPatch<'a>,
    headings: Vec<ClassHeading>,
}

/// One class of a source, and the class of the target that it is for.
struct Assignment<'a> {
    input: usize,
    heading: &'a ClassHeading,
    place: usize,
}

impl<'a> PatchRun<'a> {
    /// `whole_classes` are those that the run has added or replaced.
    pub(super) fn fix_all(&mut self, whole_classes: &[Vec<u8>]) {
        let whole_classes: Vec<&[u8]> = whole_classes.iter().map(Vec::as_slice).collect();
        let fixes = self.parse_fixes();
        let stated = self.stated_copies(&fixes);
        let target = self.target;
        let mut resolvers = HashMap::new();
        for fix in fixes {
            let input = fix.input;
            for ClassBlock { place, heading, draft } in blocks::join(self.blocks_of(fix, &stated)) {
                let hierarchy = target.hierarchy(Some(place));
                let resolver = resolvers
                    .entry(std::ptr::from_ref(hierarchy))
                    .or_insert_with(|| Resolver::new(&whole_classes, hierarchy));
                self.fix(&Assignment { input, heading: &heading, place }, draft, resolver);
            }
        }
    }

    /// Those for which the target has a class.
    fn blocks_of(&mut self, fix: Fix, stated: &HashSet<usize>) -> Vec<ClassBlock> {
        let Fix { input, mut parsed, headings } = fix;
        let mut versions = HashMap::new();
        let mut blocks = Vec::new();
        for heading in headings {
            let Some(place) = self.choose(input, &heading, stated) else {
                self.report_unknown_class(input, &heading);
                continue;
            };
            let version = || Some(ClassFile::read(&self.current(place)?).ok()?.version);
            let Some(version) = *versions.entry(place).or_insert_with(version) else { continue };
            let draft = parsed.take(&heading, version, &mut self.diagnostics[input]);
            blocks.extend(draft.map(|draft| ClassBlock { place, heading, draft }));
        }
        blocks
    }

    fn report_unknown_class(&mut self, input: usize, heading: &ClassHeading) {
        let earlier_errors = self.diagnostics[input].error_count();
        let error = self.no_such_class(&heading.name, heading.span, earlier_errors);
        let note = match self.stated_path(input, heading) {
            Some(path) if !self.copies(&heading.name).is_empty() => format!("none is at {path}"),
            _ => "--add adds a class".into(),
        };
        self.diagnostics[input].push(error.with_note(note));
    }

    /// Those without errors.
    fn parse_fixes(&mut self) -> Vec<Fix<'a>> {
        let mut fixes = Vec::new();
        for (input, file) in self.inputs.iter().enumerate() {
            let Some(source) = file.members() else { continue };
            let diagnostics = &mut self.diagnostics[input];
            let parsed = ParsedPatch::new(source, diagnostics);
            if diagnostics.error_count() > 0 {
                continue;
            }
            let headings = parsed.headings(diagnostics);
            if headings.is_empty() {
                diagnostics.error(NOTHING_FOUND, Location::Whole, "the source has no class");
            }
            fixes.push(Fix { input, parsed, headings });
        }
        fixes
    }

    fn stated_path<'h>(&'h self, input: usize, heading: &'h ClassHeading) -> Option<&'h str> {
        self.inputs[input].copy.or(heading.stated_path.as_deref())
    }

    /// The copies that are asked for by their paths.
    fn stated_copies(&self, fixes: &[Fix]) -> HashSet<usize> {
        let mut stated = HashSet::new();
        for fix in fixes {
            for heading in &fix.headings {
                let path = self.stated_path(fix.input, heading);
                stated.extend(path.and_then(|path| self.copy_at(&heading.name, path)));
            }
        }
        stated
    }

    fn choose(&self, input: usize, heading: &ClassHeading, stated: &HashSet<usize>) -> Option<usize> {
        if self.prefix.is_none() {
            return Some(0);
        }
        match self.stated_path(input, heading) {
            Some(path) => self.copy_at(&heading.name, path),
            None => self.copy_for(heading, stated),
        }
    }

    fn fix(&mut self, assignment: &Assignment, mut draft: ClassDraft, resolver: &Resolver) -> Option<()> {
        let &Assignment { input, heading, place } = assignment;
        let bytes = self.current(place)?;
        let old = ClassFile::read(&bytes).ok()?;
        let diagnostics = &mut self.diagnostics[input];
        class::adopt(&mut draft, &old, diagnostics)?;
        let mut merged = frames::merge_and_complete(&old, &mut draft, &heading.marks, resolver, diagnostics)?;
        if heading.stated_version.is_some_and(|stated| stated != old.version) {
            merged.ignored.push(header::other_version(old.version, heading.span));
        }
        for error in merged.ignored.drain(..) {
            diagnostics.push(self.options.refuse(error, "patches the members alone"));
        }
        let new = ClassFile::read(&merged.bytes).ok()?;
        self.review_members(assignment, &old, &new, &merged, resolver);
        self.replace(place, &bytes, Some(merged.bytes.clone()));
        self.map_members(assignment, &draft, &new, &merged);

        let shown = heading.marks.class_flags?;
        let edit = FlagEdit { set: draft.access_flags & !shown, cleared: shown & !draft.access_flags };
        self.change_flags(place, edit)
    }

    fn review_members(
        &mut self,
        assignment: &Assignment,
        old: &ClassFile,
        new: &ClassFile,
        merged: &Merged,
        resolver: &Resolver,
    ) {
        let name = old.name().unwrap_or_default();
        let old_class = || Resolver::new(&[old.bytes], resolver.hierarchy()).find(name);
        let mut review = MergeReview {
            old,
            new,
            path: &self.stored[assignment.place].path,
            marks: &assignment.heading.marks,
            namesakes: Namesakes::new(&old_class, &merged.written),
        };
        for (written, member) in merged.written.iter().zip(review.members(&merged.written)) {
            self.edits.push(member.edit);
            if !self.options.force {
                self.diagnostics[assignment.input].extend(member.stale);
            }
            if let Some(namesake) = member.namesake {
                self.doubtful.push(NewMember {
                    class: name.into(),
                    key: written.key.clone(),
                    namesake,
                    input: assignment.input,
                    span: written.map.name,
                });
            }
        }
    }

    /// Records where the members stand in their source, for the findings to come.
    fn map_members(&mut self, assignment: &Assignment, draft: &ClassDraft, new: &ClassFile, merged: &Merged) {
        let Some(class) = self.touched.get_mut(&self.stored[assignment.place].path) else { return };
        class.input = Some(assignment.input);
        class.map.class = draft.name_span;
        class.map.span = draft.span;
        class.map.fields = vec![draft.name_span; new.fields.len()];
        class.map.methods.resize(new.methods.len(), MethodMap::default());
        for written in &merged.written {
            if let Some(earlier) = class.member_inputs.insert(written.key.clone(), assignment.input) {
                let message = format!("{} has this member too", self.inputs[earlier].name);
                self.diagnostics[assignment.input].error(DUPLICATE, written.map.name, message);
            }
            if written.owner == Owner::Field {
                class.map.fields[written.place] = written.map.name;
            } else {
                class.method_inputs.insert(written.place, assignment.input);
                class.map.methods[written.place] = written.map.clone();
            }
        }
    }

    /// For a nested class also in the record that its outer class has of it.
    fn change_flags(&mut self, place: usize, edit: FlagEdit) -> Option<()> {
        let bytes = self.current(place)?;
        let class = ClassFile::read(&bytes).ok()?;
        let name = class.name()?;
        let notes = flag_changes(class.access_flags, edit.apply(class.access_flags), Owner::Class);
        if edit.apply(class.access_flags) == class.access_flags {
            return None;
        }
        let stored = &self.stored[place];
        self.edits.push(PatchEdit::of_class(EditChange::Changed, name, &stored.path).with_notes(&notes));
        self.replace(place, &bytes, Some(class::with_flags(&class, name, edit)));

        let outer_name = class::outer_class(&class)?;
        let outer_path = format!("{}{}.class", stored.root(), mutf8::decode(outer_name)?);
        let outer_place = *self.by_path.get(&*outer_path)?;
        let outer_bytes = self.current(outer_place)?;
        let outer = ClassFile::read(&outer_bytes).ok()?;
        let note = format!("its record of {}", display(name));
        self.edits
            .push(PatchEdit::of_class(EditChange::Changed, outer_name, &outer_path).with_notes(&[note]));
        self.replace(outer_place, &outer_bytes, Some(class::with_flags(&outer, name, edit)));
        Some(())
    }
}
