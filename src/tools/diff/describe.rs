//! Describes a class and its members in words that do not depend on the file's layout.
//!
//! Every byte outside the pool affects the words, but for what [`super::diff`] calls no difference.

use std::collections::BTreeMap;

use super::DiffOptions;
use super::constants::{ConstantId, ConstantIds, ConstantSlot, Interner};
use super::digest;
use super::numbered::Numbering;
use super::words::Word::{self, *};
use super::words::{Description, Shown};
use crate::classfile::attribute::frame::{Frame, FrameKind, VerificationType};
use crate::classfile::attribute::walk::{Field, Meaning, RunContent, Walk, WalkEvent};
use crate::classfile::attribute::{AttributeKind, Fact, LineNumberTable, Place as Location};
use crate::classfile::flags::{self, Owner};
use crate::classfile::opcode;
use crate::classfile::{Attribute, ClassFile, Code, Instruction, Member, Operand, Tag};
use crate::lang::jasm;

const SEMICOLON: [Word; 2] = [Suffix(";"), End];

/// What a description is made for.
#[derive(Clone, Copy)]
pub(crate) enum Usage<'c> {
    /// To be compared with another of this run. It knows all attributes and flags.
    Comparison(&'c DiffOptions),
    /// To be hashed and stored. It knows only those that [`digest`] lists.
    Digest,
}

/// The line of each row of BootstrapMethods, by its value.
pub(crate) struct BootstrapLines<'a> {
    pub used: BTreeMap<ConstantId, Vec<Word<'a>>>,
    pub unused: BTreeMap<ConstantId, Vec<Word<'a>>>,
}

pub(crate) struct Describer<'a, 'c> {
    class: &'c ClassFile<'a>,
    usage: Usage<'c>,
    constants: ConstantIds<'a, 'c>,
    out: Description<'a>,
    /// Inside a Code attribute, the number of its first step.
    first_step: Option<usize>,
    damaged: bool,
}

impl<'a, 'c> Describer<'a, 'c> {
    pub(crate) fn new(
        class: &'c ClassFile<'a>,
        interner: &'c mut Interner<'a>,
        usage: Usage<'c>,
        numbering: &'c Numbering<'c>,
    ) -> Self {
        let constants = ConstantIds::new(class, interner, numbering);
        Describer { class, usage, constants, out: Description::default(), first_step: None, damaged: false }
    }

    fn id(&mut self, index: u16) -> ConstantId {
        self.constants.id(ConstantSlot::Pool(index))
    }

    pub(crate) fn name(&mut self, member: &Member) -> Word<'a> {
        let [name, descriptor] = [member.name_index, member.descriptor_index]
            .map(|index| self.class.pool.utf8(index).unwrap_or_default());
        let id = self.constants.numbered_name(self.class.name().unwrap_or_default(), name, descriptor);
        Constant(
            id.unwrap_or_else(|| self.id(member.name_index)),
            Shown((member.name_index, Some(Tag::Utf8))),
        )
    }

    pub(crate) fn member(&mut self, member: &Member<'a>, owner: Owner) -> Description<'a> {
        let (word, location) = match owner {
            Owner::Field => ("Field", Location::Field),
            _ => ("Method", Location::Method),
        };
        let name = self.name(member);
        self.flags(member.access_flags, owner).put([Text(word), name, Tight(":")]);
        self.constant(member.descriptor_index, Tag::Utf8).put([End]);
        self.attributes(member.attributes.collect(), location);
        std::mem::take(&mut self.out)
    }

    /// One attribute of a method.
    pub(crate) fn of_method(mut self, attribute: Attribute<'a>) -> Description<'a> {
        self.attribute(attribute, Location::Method);
        self.out
    }

    /// All but the members and the rows of the bootstrap table.
    pub(crate) fn class(&mut self) -> Description<'a> {
        let class = self.class;
        self.flags(class.access_flags, Owner::Class).put([Text("class")]);
        self.constant(class.this_class, Tag::Class).put([End, Text("extends")]);
        self.constant(class.super_class, Tag::Class).put([End]);
        for &interface in &class.interfaces {
            self.put([Text("implements")]).constant(interface, Tag::Class).put([End]);
        }
        if matches!(self.usage, Usage::Comparison(options) if !options.ignore_version) {
            let major = class.version.major.into();
            let minor = class.version.minor.into();
            self.put([Text("version"), Number(major), Tight(":"), Number(minor), End]);
        }
        let mut attributes: Vec<_> = class.attributes.collect();
        let table =
            attributes.iter().position(|row| row.kind(&class.pool) == Some(AttributeKind::BootstrapMethods));
        match (table, &self.constants.bootstrap_methods) {
            (Some(at), Some(_)) => _ = attributes.remove(at),
            (Some(_), None) => self.damaged = true,
            (None, _) => {}
        }
        self.attributes(attributes, Location::Class);
        if self.constants.bootstrap_methods.as_ref().is_some_and(Vec::is_empty) {
            self.put([Text("BootstrapMethods"), Open, Close, End]);
        }
        self.trailing(class.trailing);
        std::mem::take(&mut self.out)
    }

    pub(crate) fn pool_if_damaged(&mut self) -> Option<Description<'a>> {
        if !self.damaged {
            return None;
        }
        for (index, _) in self.class.pool.iter() {
            self.put([Text("const #"), Tight(""), Number(index.into()), Text("=")]);
            self.constant(index, None).put(SEMICOLON);
        }
        Some(std::mem::take(&mut self.out))
    }

    fn put(&mut self, words: impl IntoIterator<Item = Word<'a>>) -> &mut Self {
        self.out.words.extend(words);
        self
    }

    pub(crate) fn word(&mut self, index: u16, implied: impl Into<Option<Tag>>) -> Word<'a> {
        Constant(self.id(index), Shown((index, implied.into())))
    }

    fn constant(&mut self, index: u16, implied: impl Into<Option<Tag>>) -> &mut Self {
        let word = self.word(index, implied);
        self.put([word])
    }

    fn flags(&mut self, bits: u16, owner: Owner) -> &mut Self {
        let unnamed = match self.usage {
            Usage::Comparison(_) => flags::unassigned(bits, owner),
            Usage::Digest => bits & !digest::named_flags(owner),
        };
        self.put(flags::set_in(bits & !unnamed, owner).map(|flag| Text(flag.word)));
        if unnamed != 0 {
            self.put([Flags(unnamed)]);
        }
        self
    }

    fn place(&self, pc: i64) -> Word<'a> {
        let step = self.first_step.and_then(|first| {
            Some(first + self.out.pcs[first..].binary_search(&u32::try_from(pc).ok()?).ok()?)
        });
        step.map_or(Offset(pc), |step| Place(step as u32))
    }

    fn put_place(&mut self, pc: impl Into<i64>) -> &mut Self {
        self.put([self.place(pc.into())])
    }

    fn byte_lines(&mut self, bytes: &'a [u8]) -> &mut Self {
        self.put([Open, End]).put(bytes.chunks(16).flat_map(|row| [Bytes(row), End])).put([Close, End])
    }

    fn trailing(&mut self, bytes: &'a [u8]) {
        if !bytes.is_empty() {
            self.put([Text("trailing bytes")]).byte_lines(bytes);
        }
    }

    /// Ask after all is described, for only then it is known which are used.
    pub(crate) fn bootstrap_methods(&mut self) -> BootstrapLines<'a> {
        let rows = (0..=u16::MAX).map(ConstantSlot::Bootstrap);
        let rows = rows.zip(self.constants.bootstrap_methods.clone().unwrap_or_default());
        let (used, unused): (Vec<_>, Vec<_>) = rows.partition(|&(row, _)| self.constants.is_used(row));
        BootstrapLines { used: self.bootstrap_lines(used), unused: self.bootstrap_lines(unused) }
    }

    fn bootstrap_lines(
        &mut self,
        rows: Vec<(ConstantSlot, Vec<u16>)>,
    ) -> BTreeMap<ConstantId, Vec<Word<'a>>> {
        let mut lines = BTreeMap::new();
        for (row, constants) in rows {
            self.put([Text("BootstrapMethod")]);
            for index in constants {
                self.constant(index, None);
            }
            self.put(SEMICOLON);
            lines.insert(self.constants.id(row), std::mem::take(&mut self.out.words));
        }
        lines
    }

    fn is_ignored(&self, attribute: &Attribute) -> bool {
        let Some(kind) = attribute.kind(&self.class.pool) else { return false };
        match (self.usage, kind) {
            (Usage::Digest, _) => digest::LEFT_OUT.contains(&kind),
            (Usage::Comparison(options), AttributeKind::StackMapTable | AttributeKind::StackMap) => {
                options.ignore_frames
            }
            (Usage::Comparison(options), _) => options.ignore_debug && kind.is(Fact::Debug),
        }
    }

    /// The kind of an attribute, if it is described by its fields and not by its bytes.
    fn kind_of(&self, attribute: &Attribute) -> Option<AttributeKind> {
        let kind = attribute.kind(&self.class.pool)?;
        match self.usage {
            Usage::Comparison(_) => Some(kind),
            Usage::Digest => digest::BY_FIELDS.contains(&kind).then_some(kind),
        }
    }

    fn attributes(&mut self, mut attributes: Vec<Attribute<'a>>, location: Location) {
        attributes.retain(|attribute| !self.is_ignored(attribute));
        // Ids are shared by both classes, so they order even the names that are no Utf8 alike.
        attributes.sort_by_cached_key(|row| {
            self.class.pool.utf8(row.name_index).ok_or_else(|| self.id(row.name_index))
        });
        for attribute in attributes {
            self.attribute(attribute, location);
        }
    }

    fn attribute(&mut self, attribute: Attribute<'a>, location: Location) {
        let class = self.class;
        let kind = self.kind_of(&attribute);
        let walk = Walk::new(&class.pool, class.version);
        match kind {
            // Entering these only in their place bounds the recursion.
            Some(kind @ (AttributeKind::Code | AttributeKind::Record)) if !kind.belongs_in(location) => {}
            Some(AttributeKind::Code) => {
                if let Ok(code) = attribute.code(class) {
                    return self.code(&code);
                }
            }
            Some(kind) if walk.attribute(kind, attribute, |_| {}) => {
                return self.fields(kind, attribute, walk);
            }
            _ => {}
        }
        self.damaged |= kind.is_some();
        self.put([Text(if kind.is_some() { "damaged attribute" } else { "attribute" })]);
        self.constant(attribute.name_index, Tag::Utf8).byte_lines(attribute.bytes());
    }

    /// A well-formed attribute, by its layout. Each row of an outermost list gets a line.
    fn fields(&mut self, kind: AttributeKind, attribute: Attribute<'a>, walk: Walk) {
        // JASM's syntax tells a reader what the values of the other kinds are.
        let is_named = matches!(self.usage, Usage::Comparison(_)) && !jasm::has_syntax(kind);
        // For each open list, where its rows start among the words.
        let mut lists: Vec<Vec<usize>> = Vec::new();
        let mut nested = Vec::new();
        let mut last_pc = 0;
        self.put([Text(kind.name())]);
        walk.attribute(kind, attribute, |event| match event {
            WalkEvent::Field(field) if is_named => {
                self.put([Text(field.name), Tight("=")]).field(field, &mut last_pc)
            }
            WalkEvent::Field(field) => self.field(field, &mut last_pc),
            WalkEvent::Run(run) if run.content == RunContent::Text => {
                let lines = run.bytes.rest().split_inclusive(|&byte| byte == b'\n');
                self.put(is_named.then_some(Text(run.name)))
                    .put([Open, End])
                    .put(lines.flat_map(|line| [Quoted(line), End]))
                    .put([Close, End]);
            }
            WalkEvent::Run(run) => {
                _ = self.put(is_named.then_some(Text(run.name))).put([Bytes(run.bytes.rest())])
            }
            WalkEvent::ListStart(list) => {
                self.put((is_named || kind == AttributeKind::Module).then_some(Text(list.name)));
                self.put([Open]).put(lists.is_empty().then_some(End));
                lists.push(Vec::new());
            }
            WalkEvent::RowStart(_) => {
                if let Some(rows) = lists.last_mut() {
                    rows.push(self.out.words.len());
                }
            }
            WalkEvent::RowEnd if lists.len() == 1 => _ = self.put(SEMICOLON),
            WalkEvent::RowEnd if nested.is_empty() => _ = self.put([Suffix(",")]),
            WalkEvent::Attribute(attribute, _) => nested.push(attribute),
            WalkEvent::ListEnd => {
                let rows = lists.pop().unwrap_or_default();
                if kind.is(Fact::Unordered) {
                    self.sort_rows(&rows);
                }
                let before = self.out.words.len();
                self.attributes(std::mem::take(&mut nested), Location::Component);
                if self.out.words.len() > before {
                    self.out.words.insert(before, End);
                }
                self.put([Close]).put(lists.is_empty().then_some(End));
            }
            WalkEvent::RowEnd | WalkEvent::CutRun(..) | WalkEvent::CutAttribute(..) => {}
        });
        if self.out.words.last() != Some(&End) {
            self.put(SEMICOLON);
        }
    }

    fn field(&mut self, field: Field, last_pc: &mut u32) {
        let value = field.value;
        match field.meaning {
            Meaning::Number => self.put([Number(value.into())]),
            Meaning::Flags(owner) => self.flags(value as u16, owner),
            Meaning::Index(tag) => self.constant(value as u16, tag),
            Meaning::Pc => {
                *last_pc = value;
                self.put_place(value)
            }
            Meaning::PcLength => self.put([Tight("..")]).put_place(*last_pc + value),
            Meaning::Letter => self.put([Letter(value as u8)]),
            // A frame's type holds more than its name tells.
            Meaning::Kind(_) if field.name == "frame_type" => self.put([Number(value.into())]),
            Meaning::Kind(name) => self.put([Text(name)]),
        };
    }

    /// Sorts the rows at the end of the words, which start at `starts`.
    fn sort_rows(&mut self, starts: &[usize]) {
        let Some(&first) = starts.first() else { return };
        let ends = starts[1..].iter().copied().chain([self.out.words.len()]);
        let mut rows: Vec<_> =
            starts.iter().zip(ends).map(|(&start, end)| &self.out.words[start..end]).collect();
        let rank = |word: &Word<'a>| match *word {
            Place(step) => (0, i64::from(step), None, &[][..]),
            Offset(pc) => (1, pc, None, &[][..]),
            Number(number) => (2, number, None, &[][..]),
            Flags(bits) => (3, bits.into(), None, &[][..]),
            Constant(id, _) => (4, 0, Some(id), &[][..]),
            Text(text) => (5, 0, None, text.as_bytes()),
            Bytes(bytes) => (6, 0, None, bytes),
            _ => (7, 0, None, &[][..]),
        };
        rows.sort_by(|a, b| a.iter().map(rank).cmp(b.iter().map(rank)));
        let sorted = rows.concat();
        self.out.words[first..].copy_from_slice(&sorted);
    }

    fn code(&mut self, code: &Code<'a>) {
        self.first_step = Some(self.out.pcs.len());
        let pcs =
            code.instructions().map(|step| step.map_or_else(|(pc, _)| pc, |instruction| instruction.pc));
        self.out.pcs.extend(pcs.chain([code.code.len() as u32]));

        let mut attributes: Vec<_> = code.attributes.filter(|row| !self.is_ignored(row)).collect();
        let lines = self.take_inline(&mut attributes, AttributeKind::LineNumberTable, |table| {
            let rows = table.read::<LineNumberTable>()?.line_number_table;
            Some(rows.map(|row| (row.start_pc.into(), row.line_number)).collect())
        });
        let frames = self.take_inline(&mut attributes, AttributeKind::StackMapTable, |table| {
            table.frames(AttributeKind::StackMapTable).map(|frame| Some((frame?.pc, frame?))).collect()
        });
        let mut lines = lines.into_iter().peekable();
        let mut frames = frames.into_iter().peekable();

        let stack = code.max_stack.into();
        let locals = code.max_locals.into();
        self.put([Text("stack"), Number(stack), Text("locals"), Number(locals), End, Open, End]);
        for step in code.instructions().map(Some).chain([None]) {
            let pc = match step {
                Some(Ok(instruction)) => instruction.pc,
                Some(Err((pc, _))) => pc,
                None => code.code.len() as u32,
            };
            while let Some((_, line)) = lines.next_if(|row| row.0 == pc) {
                self.put([Text("line"), Number(line.into())]).put(SEMICOLON);
            }
            while let Some((_, frame)) = frames.next_if(|row| row.0 == pc) {
                self.frame(frame);
            }
            self.put([Step]);
            match step {
                Some(Ok(instruction)) => self.instruction(&instruction),
                Some(Err((_, bytes))) => {
                    // What follows a misused `wide` could be cut into instructions in several ways.
                    self.damaged |= bytes[0] == opcode::WIDE;
                    self.put([Text("bytecode"), Bytes(bytes)]).put(SEMICOLON);
                }
                None => _ = self.put([Close, End]),
            }
        }
        for row in &code.handlers {
            self.put([Text("try")]).put_place(row.start_pc).put([Tight("..")]).put_place(row.end_pc);
            self.put([Text("catch")]).constant(row.catch_type, Tag::Class);
            self.put([Text("at")]).put_place(row.handler_pc).put(SEMICOLON);
        }
        self.attributes(attributes, Location::Code);
        self.trailing(code.trailing);
        self.first_step = None;
    }

    /// Takes a table out of `attributes`, if its rows can stand among the instructions with no loss.
    fn take_inline<T>(
        &self,
        attributes: &mut Vec<Attribute<'a>>,
        kind: AttributeKind,
        read: impl Fn(Attribute<'a>) -> Option<Vec<(u32, T)>>,
    ) -> Vec<(u32, T)> {
        let mut found =
            (0..attributes.len()).filter(|&at| attributes[at].kind(&self.class.pool) == Some(kind));
        let (Some(at), None) = (found.next(), found.next()) else { return Vec::new() };
        let rows = read(attributes[at]).unwrap_or_default();
        let on_steps = rows.iter().all(|row| matches!(self.place(row.0.into()), Place(_)));
        if rows.is_empty() || !on_steps || !rows.is_sorted_by_key(|row| row.0) {
            return Vec::new();
        }
        attributes.remove(at);
        rows
    }

    fn frame(&mut self, frame: Frame<'a>) {
        // An extended form only differs in how far it reaches.
        let chopped = if let FrameKind::Chop(count) = frame.kind { count.into() } else { 0 };
        self.put([
            AsFrame(Shown(self.out.frames.len())),
            Text(frame.kind.reaching(u16::MAX).name()),
            Number(chopped),
        ]);
        self.out.frames.push(frame);
        if let Some(fields) = frame.unset_fields {
            self.put([Text("unset_fields")]);
            fields.for_each(|index| _ = self.constant(index, None));
        }
        for types in [frame.locals, frame.stack] {
            for item in types {
                match item {
                    VerificationType::Object(class) => self.constant(class, None),
                    VerificationType::Uninitialized(pc) => self.put_place(pc),
                    _ => self.put([Number(item.tag().into())]),
                };
            }
            self.put([Suffix(";")]);
        }
        self.put([End]);
    }

    /// Jumps are shown by their words, since the labels are not those of a listing.
    fn instruction(&mut self, instruction: &Instruction<'a>) {
        let opcode = instruction.opcode;
        let bytes = instruction.bytes();
        let mnemonic = Text(if opcode.byte == opcode::LDC_W { "ldc" } else { opcode.mnemonic });
        let shown = AsInstruction(Shown(bytes));
        match instruction.operand() {
            Operand::Constant(index) => self.put([shown]).constant(index, None).put([mnemonic]),
            Operand::Counted(index, count) => {
                self.put([shown]).constant(index, None).put([mnemonic, Number(count.into())])
            }
            Operand::Branch(target) => self.put([mnemonic]).put_place(target),
            Operand::Switch(switch) => {
                // With no cases, the bounds or the count are the instruction's last bytes.
                let size = if switch.range.is_some() { 8 } else { 4 };
                self.put([mnemonic]).put(switch.inverted.then(|| Bytes(&bytes[bytes.len() - size..])));
                self.put([Open, End]);
                for (key, target) in switch.cases() {
                    self.put([Number(key.into()), Suffix(":")]).put_place(target).put(SEMICOLON);
                }
                self.put([Text("default:")]).put_place(switch.default).put(SEMICOLON).put([Close])
            }
            _ => self.put([shown, Bytes(bytes)]),
        };
        self.put(SEMICOLON);
        if instruction.filler().iter().any(|&byte| byte != 0) {
            self.put([Text("filler"), Bytes(instruction.filler())]).put(SEMICOLON);
        }
    }
}
