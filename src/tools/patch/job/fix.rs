//! Merges the classes of the sources into those of the target.

use hashbrown::{HashMap, HashSet};

use super::{PatchRun, Touched};
use crate::classfile::draft::{ClassDraft, MethodMap};
use crate::classfile::flags::Owner;
use crate::classfile::{ClassFile, Version};
use crate::jvm::Resolver;
use crate::text::codes::NOTHING_FOUND;
use crate::text::literal::display;
use crate::text::{Location, mutf8};
use crate::tools::patch::blocks::{ClassBlock, Given};
use crate::tools::patch::class::{self, FlagEdit, Merged};
use crate::tools::patch::edit::{EditChange, MergeReview, PatchEdit, flag_changes};
use crate::tools::patch::frames;
use crate::tools::patch::namesakes::Namesakes;
use crate::tools::patch::source::{ClassHeading, ParsedPatch};
use crate::tools::patch::users::NewMember;

/// An input that gives members.
struct Fix<'a> {
    input: usize,
    parsed: ParsedPatch<'a>,
    headings: Vec<ClassHeading>,
}

/// A class of the target, and all the blocks that are for it.
struct Assignment<'a> {
    place: usize,
    version: Version,
    blocks: Vec<ClassBlock<'a>>,
    /// Of each block.
    drafts: Vec<ClassDraft>,
}

/// An edit, after the number of the block that makes it.
type NumberedEdit = (usize, PatchEdit);

impl<'a> PatchRun<'a> {
    /// `whole_classes` are those that the run has added or replaced.
    pub(super) fn fix_all(&mut self, whole_classes: &[Vec<u8>]) {
        let whole_classes: Vec<&[u8]> = whole_classes.iter().map(Vec::as_slice).collect();
        let fixes = self.parse_fixes();
        let target = self.target;
        let mut resolvers = HashMap::new();
        let mut edits = Vec::new();
        for assignment in self.assign(fixes) {
            let hierarchy = target.hierarchy(Some(assignment.place));
            let resolver = resolvers
                .entry(std::ptr::from_ref(hierarchy))
                .or_insert_with(|| Resolver::new(&whole_classes, hierarchy));
            edits.extend(self.fix(assignment, resolver).into_iter().flatten());
        }
        // The report follows the sources, however they mix their classes.
        edits.sort_by_key(|(block, _)| *block);
        self.edits.extend(edits.into_iter().map(|(_, edit)| edit));
    }

    /// In the order of their first blocks.
    fn assign(&mut self, fixes: Vec<Fix>) -> Vec<Assignment<'a>> {
        let stated = self.stated_copies(&fixes);
        let mut assignments = Vec::new();
        // `None` for a class that cannot be patched.
        let mut by_place = HashMap::new();
        let mut unknown_classes = 0;
        let mut number = 0;
        for Fix { input, mut parsed, headings } in fixes {
            for heading in headings {
                number += 1;
                let Some(place) = self.choose(input, &heading, &stated) else {
                    self.report_unknown_class(input, &heading, unknown_classes);
                    unknown_classes += 1;
                    continue;
                };
                let start = || {
                    let version = ClassFile::read(&self.current(place)?).ok()?.version;
                    assignments.push(Assignment { place, version, blocks: Vec::new(), drafts: Vec::new() });
                    Some(assignments.len() - 1)
                };
                let Some(at) = *by_place.entry(place).or_insert_with(start) else { continue };
                let Assignment { version, blocks, drafts, .. } = &mut assignments[at];
                if let Some(draft) = parsed.take(&heading, *version, &mut self.diagnostics[input]) {
                    blocks.push(ClassBlock { number, input, input_name: self.inputs[input].name, heading });
                    drafts.push(draft);
                }
            }
        }
        assignments
    }

    fn report_unknown_class(&mut self, input: usize, heading: &ClassHeading, earlier_errors: usize) {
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

    fn choose(&mut self, input: usize, heading: &ClassHeading, stated: &HashSet<usize>) -> Option<usize> {
        if self.prefix.is_none() {
            return Some(0);
        }
        match self.stated_path(input, heading) {
            Some(path) => self.copy_at(&heading.name, path),
            None => self.copy_for(heading, stated),
        }
    }

    fn fix(&mut self, assignment: Assignment, resolver: &Resolver) -> Option<Vec<NumberedEdit>> {
        let Assignment { place, blocks, drafts, .. } = assignment;
        let bytes = self.current(place)?;
        let old = ClassFile::read(&bytes).ok()?;
        let mut given = Given::gather(&old, &blocks, drafts, self.options, &mut self.diagnostics)?;
        let merged = frames::merge_and_complete(&old, &mut given, resolver, &mut self.diagnostics)?;
        let new = ClassFile::read(&merged.bytes).ok()?;
        let mut edits = self.review_members(place, &old, &new, &merged, resolver);
        self.replace(place, &bytes, Some(merged.bytes.clone())).map_members(&given, &new, &merged);
        for &(block, edit) in &given.flag_edits {
            self.change_flags(place, edit, |edit| edits.push((block.number, edit)));
        }
        Some(edits)
    }

    fn review_members(
        &mut self,
        place: usize,
        old: &ClassFile,
        new: &ClassFile,
        merged: &Merged,
        resolver: &Resolver,
    ) -> Vec<NumberedEdit> {
        let name = old.name().unwrap_or_default();
        let old_class = || Resolver::new(&[old.bytes], resolver.hierarchy()).find(name);
        let namesakes = Namesakes::new(&old_class, &merged.written);
        let mut review = MergeReview { old, new, path: &self.stored[place].path, namesakes };
        let mut edits = Vec::new();
        for (written, member) in merged.written.iter().zip(review.members(&merged.written)) {
            let input = written.block.input;
            edits.push((written.block.number, member.edit));
            if !self.options.force {
                self.diagnostics[input].extend(member.stale);
            }
            if let Some(namesake) = member.namesake {
                let key = written.key.clone();
                self.doubtful.push(NewMember {
                    class: name.into(),
                    key,
                    namesake,
                    input,
                    span: written.map.name,
                });
            }
        }
        edits
    }

    /// For a nested class also in the record that its outer class has of it.
    fn change_flags(
        &mut self,
        place: usize,
        edit: FlagEdit,
        mut report: impl FnMut(PatchEdit),
    ) -> Option<()> {
        let bytes = self.current(place)?;
        let class = ClassFile::read(&bytes).ok()?;
        let name = class.name()?;
        let notes = flag_changes(class.access_flags, edit.apply(class.access_flags), Owner::Class);
        let stored = &self.stored[place];
        report(PatchEdit::of_class(EditChange::Changed, name, &stored.path).with_notes(&notes));
        self.replace(place, &bytes, Some(class::with_flags(&class, name, edit)));

        let outer_name = class::outer_class(&class)?;
        let outer_path = format!("{}{}.class", stored.root(), mutf8::decode(outer_name)?);
        let outer_place = *self.by_path.get(&*outer_path)?;
        let outer_bytes = self.current(outer_place)?;
        let outer = ClassFile::read(&outer_bytes).ok()?;
        let note = format!("its record of {}", display(name));
        report(PatchEdit::of_class(EditChange::Changed, outer_name, &outer_path).with_notes(&[note]));
        self.replace(outer_place, &outer_bytes, Some(class::with_flags(&outer, name, edit)));
        Some(())
    }
}

impl Touched {
    /// Records where the members stand in their sources, for the findings to come.
    fn map_members(&mut self, given: &Given, new: &ClassFile, merged: &Merged) {
        self.input = Some(given.last.input);
        self.constant_inputs = given
            .constant_blocks
            .iter()
            .map(|&(first, block)| (first, block.input, block.heading.span))
            .collect();
        self.map.class = given.draft.name_span;
        self.map.span = given.draft.span;
        self.map.fields = vec![given.draft.name_span; new.fields.len()];
        self.map.methods.resize(new.methods.len(), MethodMap::default());
        for written in &merged.written {
            if written.owner == Owner::Field {
                self.field_inputs.insert(written.place, written.block.input);
                self.map.fields[written.place] = written.map.name;
            } else {
                self.method_inputs.insert(written.place, written.block.input);
                self.map.methods[written.place] = written.map.clone();
            }
        }
    }
}
