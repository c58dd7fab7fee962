//! Merges the classes of the sources into those of the target.

use super::Job;

use hashbrown::HashSet;

use crate::classfile::ClassFile;
use crate::classfile::draft::MethodMap;
use crate::classfile::flags::Owner;
use crate::jvm::Resolver;
use crate::text::codes::{DUPLICATE, NOTHING_FOUND};
use crate::text::literal::display;
use crate::text::{Diagnostic, Location, mutf8};
use crate::tools::disassemble::own_path;
use crate::tools::patch::class::{self, FlagEdit};
use crate::tools::patch::codes::OTHER_COPY;
use crate::tools::patch::frames;
use crate::tools::patch::input::Input;
use crate::tools::patch::log::{self, Edit};
use crate::tools::patch::source::{Heading, Parsed};

impl Job<'_> {
    pub(super) fn fix_all(&mut self, added: &[&[u8]]) {
        let (mut chosen, target) = (Vec::new(), self.target);
        let main = Resolver::new(added, target.hierarchy(None));
        for (input, source) in self.inputs.iter().enumerate() {
            let Input::Fix(_, source) = source else { continue };
            let mut parsed = Parsed::new(source, &mut self.diagnostics[input]);
            if self.diagnostics[input].error_count() > 0 {
                continue;
            }
            let headings = parsed.headings();
            if headings.is_empty() {
                self.diagnostics[input].error(NOTHING_FOUND, Location::Whole, "the source has no class");
            }
            for (number, heading) in headings.iter().enumerate() {
                let Some(place) = self.choose(heading) else {
                    if !self.diagnostics[input].is_full() {
                        let error = self.no_such_class(&heading.name, heading.span);
                        self.diagnostics[input].push(error.with_note("--add adds a class"));
                    }
                    continue;
                };
                chosen.push((place, heading.path.strip_suffix(".class") == Some(&heading.name)));
                let own = Resolver::new(added, target.hierarchy(Some(place)));
                let resolver = if std::ptr::eq(own.hierarchy(), main.hierarchy()) { &main } else { &own };
                self.fix(place, (input, number), &mut parsed, resolver);
            }
        }
        self.warn_of_other_copies(&chosen);
    }

    /// The class at the heading's path, or else the copy that Java loads.
    fn choose(&self, heading: &Heading) -> Option<usize> {
        let Some(prefix) = &self.prefix else { return Some(0) };
        let exact = self.by_path.get(&*format!("{prefix}{}", heading.path)).copied();
        let copies = self.by_name.get(&*heading.name).into_iter().flatten().copied();
        let fitting = copies.filter(|&place| self.stored[place].path.ends_with(&heading.path));
        let place = exact.or_else(|| fitting.min_by_key(|&place| self.target.is_hidden(place)))?;
        self.touched.get(&self.stored[place].path).is_none_or(|class| class.new.is_some()).then_some(place)
    }

    /// `chosen` are the patched classes, each with whether its source left the choice of a copy open.
    fn warn_of_other_copies(&mut self, chosen: &[(usize, bool)]) {
        let mut seen: HashSet<_> = chosen.iter().map(|it| &it.0).collect();
        let copies = chosen.iter().filter(|it| it.1).flat_map(|it| &self.by_name[&*self.stored[it.0].name]);
        for &other in copies.filter(|&other| seen.insert(other)) {
            let path = &self.stored[other].path[self.prefix.as_ref().map_or(0, String::len)..];
            let copy = if self.target.is_hidden(other) {
                "this copy of the class"
            } else {
                "this copy of the class, which Java loads,"
            };
            let warning = Diagnostic::warning(OTHER_COPY, Location::Whole, format!("{copy} is not patched"));
            let help = format!("to patch it, start a source with `file \"{path}\";`");
            self.outcome.about_target.push((Some(other), warning.with_help(help)));
        }
    }

    /// Patches a class with the one of this number in an input.
    fn fix(
        &mut self,
        place: usize,
        (input, number): (usize, usize),
        parsed: &mut Parsed,
        resolver: &Resolver,
    ) -> Option<()> {
        let (bytes, path) = (self.current(place)?, &self.stored[place].path);
        let (old, diagnostics) = (ClassFile::read(&bytes).ok()?, &mut self.diagnostics[input]);
        let (mut draft, origin) = parsed.take(number, old.version, diagnostics)?;
        class::adopt(&mut draft, &old, diagnostics)?;
        let merged = frames::merge_and_complete(&old, &mut draft, &origin, resolver, diagnostics)?;
        let new = ClassFile::read(&merged.bytes).ok()?;
        for (edit, error) in log::review([&old, &new], &merged.written, &origin, path) {
            diagnostics.extend(error.filter(|_| !self.options.force));
            self.outcome.edits.push(edit);
        }

        let class = self.replace(place, &bytes, Some(merged.bytes.clone()));
        (class.input, class.map.class, class.map.span) = (Some(input), draft.name_span, draft.span);
        class.map.fields = vec![draft.name_span; new.fields.len()];
        class.map.methods.resize(new.methods.len(), MethodMap::default());
        let mut repeats = Vec::new();
        for written in merged.written {
            repeats
                .extend(class.givers.insert(written.key, input).map(|earlier| (earlier, written.map.name)));
            if written.owner == Owner::Field {
                class.map.fields[written.place] = written.map.name;
            } else {
                class.method_inputs.insert(written.place, input);
                class.map.methods[written.place] = written.map;
            }
        }
        for (earlier, span) in repeats {
            self.diagnostics[input].error(
                DUPLICATE,
                span,
                format!("{} has this member too", self.inputs[earlier].name()),
            );
        }
        let shown = origin.class_flags?;
        self.change_flags(
            place,
            FlagEdit { set: draft.access_flags & !shown, cleared: shown & !draft.access_flags },
        )
    }

    fn change_flags(&mut self, place: usize, edit: FlagEdit) -> Option<()> {
        let bytes = self.current(place)?;
        let class = ClassFile::read(&bytes).ok()?;
        let (name, path) = (class.name()?, &self.stored[place].path);
        let flags = Some(class.access_flags & !edit.cleared | edit.set)
            .filter(|&flags| flags != class.access_flags)?;
        let note = Some(log::flag_changes(class.access_flags, flags, Owner::Class).join(", "));
        self.outcome.edits.push(Edit { note, ..Edit::new("changed", &class, None, path) });
        self.replace(place, &bytes, Some(class::with_flags(&class, name, edit)));

        let root = path.strip_suffix(&own_path(&class)?)?;
        let place =
            *self.by_path.get(&*format!("{root}{}.class", mutf8::decode(class::outer_class(&class)?)?))?;
        let bytes = self.current(place)?;
        let outer = ClassFile::read(&bytes).ok()?;
        let note = Some(format!("its record of {}", display(name)));
        self.outcome
            .edits
            .push(Edit { note, ..Edit::new("changed", &outer, None, &self.stored[place].path) });
        self.replace(place, &bytes, Some(class::with_flags(&outer, name, edit)));
        Some(())
    }
}
