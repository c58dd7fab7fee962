//! Merges the classes of the sources into those of the target.

use hashbrown::{HashMap, HashSet};

use super::PatchRun;
use super::blocks::{self, ClassBlock};
use crate::classfile::draft::MethodMap;
use crate::classfile::flags::Owner;
use crate::classfile::{ClassFile, Version};
use crate::jvm::Resolver;
use crate::text::codes::{DUPLICATE, NOTHING_FOUND};
use crate::text::literal::display;
use crate::text::{Diagnostics, Location, mutf8};
use crate::tools::patch::class::{self, FlagEdit, Merged};
use crate::tools::patch::edit::{EditChange, MergeReview, PatchEdit, flag_changes};
use crate::tools::patch::namesakes::Namesakes;
use crate::tools::patch::source::{ClassHeading, ParsedPatch};
use crate::tools::patch::users::NewMember;
use crate::tools::patch::{PatchOptions, frames, header};

/// An input that gives members.
struct Fix<'a> {
    input: usize,
    parsed: ParsedPatch<'a>,
    headings: Vec<ClassHeading>,
}

impl<'a> PatchRun<'a> {
    /// `whole_classes` are those that the run has added or replaced.
    pub(super) fn fix_all(&mut self, whole_classes: &[Vec<u8>]) {
        let whole_classes: Vec<&[u8]> = whole_classes.iter().map(Vec::as_slice).collect();
        let fixes = self.parse_fixes();
        let stated = self.stated_copies(&fixes);
        let target = self.target;
        let mut resolvers = HashMap::new();
        let mut versions = HashMap::new();
        let mut blocks = Vec::new();
        for fix in fixes {
            let of_source = self.blocks_of(fix, &stated, &mut versions);
            blocks.extend(blocks::group(of_source).into_iter().filter_map(blocks::join));
        }
        for group in blocks::group(blocks) {
            let hierarchy = target.hierarchy(Some(group[0].place));
            let resolver = resolvers
                .entry(std::ptr::from_ref(hierarchy))
                .or_insert_with(|| Resolver::new(&whole_classes, hierarchy));
            if group.len() == 1 || self.fix_at_once(&group, resolver).is_none() {
                group.into_iter().for_each(|block| self.fix(block, resolver));
            }
        }
    }

    /// Those for which the target has a class. `versions` are those of the classes read so far, by their places.
    fn blocks_of(
        &mut self,
        fix: Fix,
        stated: &HashSet<usize>,
        versions: &mut HashMap<usize, Option<Version>>,
    ) -> Vec<ClassBlock> {
        let Fix { input, mut parsed, headings } = fix;
        let mut blocks = Vec::new();
        for heading in headings {
            let Some(place) = self.choose(input, &heading, stated) else {
                self.report_unknown_class(input, &heading);
                continue;
            };
            let version = || Some(ClassFile::read(&self.current(place)?).ok()?.version);
            let Some(version) = *versions.entry(place).or_insert_with(version) else { continue };
            let draft = parsed.take(&heading, version, &mut self.diagnostics[input]);
            blocks.extend(draft.map(|draft| ClassBlock::new(place, input, heading, draft)));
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

    fn fix(&mut self, mut block: ClassBlock, resolver: &Resolver) {
        let Some(old) = self.current(block.place) else { return };
        let diagnostics = &mut self.diagnostics[block.input];
        if let Some(merged) = merge(&mut block, &old, self.options, resolver, diagnostics) {
            self.accept(&block, &old, &merged, resolver);
        }
    }

    /// Merges the blocks of several sources in one pass. It changes nothing if that gives a message, since
    /// only merging them one by one can tell which source that is about.
    fn fix_at_once(&mut self, group: &[ClassBlock], resolver: &Resolver) -> Option<()> {
        let mut block = blocks::join(group.to_vec())?;
        let old = self.current(block.place)?;
        let mut diagnostics = Diagnostics::default();
        let merged = merge(&mut block, &old, self.options, resolver, &mut diagnostics)?;
        diagnostics.into_sorted().is_empty().then(|| _ = self.accept(&block, &old, &merged, resolver))
    }

    fn accept(
        &mut self,
        block: &ClassBlock,
        bytes: &[u8],
        merged: &Merged,
        resolver: &Resolver,
    ) -> Option<()> {
        let old = ClassFile::read(bytes).ok()?;
        let new = ClassFile::read(&merged.bytes).ok()?;
        self.review_members(block, &old, &new, merged, resolver);
        self.replace(block.place, bytes, Some(merged.bytes.clone()));
        self.map_members(block, &new, merged);

        let shown = block.heading.marks.class_flags?;
        let stated = block.draft.access_flags;
        self.change_flags(block.place, FlagEdit { set: stated & !shown, cleared: shown & !stated })
    }

    fn review_members(
        &mut self,
        block: &ClassBlock,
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
            path: &self.stored[block.place].path,
            marks: &block.heading.marks,
            namesakes: Namesakes::new(&old_class, &merged.written),
        };
        let mut members: Vec<_> = merged.written.iter().zip(review.members(&merged.written)).collect();
        members.sort_by_key(|(written, _)| block.input_of(written));
        for (written, member) in members {
            let input = block.input_of(written);
            self.edits.push(member.edit);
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
    }

    /// Records where the members stand in their sources, for the findings to come.
    fn map_members(&mut self, block: &ClassBlock, new: &ClassFile, merged: &Merged) {
        let Some(class) = self.touched.get_mut(&self.stored[block.place].path) else { return };
        class.input = Some(block.input);
        class.map.class = block.draft.name_span;
        class.map.span = block.draft.span;
        class.map.fields = vec![block.draft.name_span; new.fields.len()];
        class.map.methods.resize(new.methods.len(), MethodMap::default());
        for written in &merged.written {
            let input = block.input_of(written);
            if let Some(earlier) = class.member_inputs.insert(written.key.clone(), input) {
                let message = format!("{} has this member too", self.inputs[earlier].name);
                self.diagnostics[input].error(DUPLICATE, written.map.name, message);
            }
            if written.owner == Owner::Method {
                class.method_inputs.insert(written.place, input);
                class.map.methods[written.place] = written.map.clone();
            } else if input == block.input {
                class.map.fields[written.place] = written.map.name;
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

/// The class `old` with the members of a block.
fn merge(
    block: &mut ClassBlock,
    old: &[u8],
    options: &PatchOptions,
    resolver: &Resolver,
    diagnostics: &mut Diagnostics,
) -> Option<Merged> {
    let ClassBlock { heading, draft, .. } = block;
    let old = ClassFile::read(old).ok()?;
    class::adopt(draft, &old, diagnostics)?;
    let mut merged = frames::merge_and_complete(&old, draft, &heading.marks, resolver, diagnostics)?;
    if heading.stated_version.is_some_and(|stated| stated != old.version) {
        merged.ignored.push(header::other_version(old.version, heading.span));
    }
    for error in merged.ignored.drain(..) {
        diagnostics.push(options.refuse(error, "patches the members alone"));
    }
    Some(merged)
}
