//! Writes a draft as a class file.
//!
//! Constants get their indexes in a fixed order, on which released text depends: the operands of
//! `ldc`, then all others in file order, then the parts of both.

use super::encode_code::Layout;
use super::{
    Argument, AttributeDraft, Body, ClassDraft, LargePiece, MemberDraft, Piece, Pieces, PoolBuilder, Ref,
    Target,
};
use crate::classfile::attribute::{AttributeKind, Place};
use crate::classfile::{ClassFile, MAGIC, Version, codes, opcode};
use crate::text::{Diagnostics, Span};

#[derive(Clone, Copy, Default)]
pub(crate) struct EncodeOptions {
    /// Use a longer form for a branch, local index, increment or frame that does not fit, in the methods
    /// that do not decide that themselves.
    pub widen: bool,
    /// Fill in the [`SourceMap`].
    pub map: bool,
}

/// Where the parts of a class stand in its source. Empty unless it was asked for.
#[derive(Clone, Debug, Default)]
pub struct SourceMap {
    /// The name in the class's header.
    pub class: Span,
    /// The whole class.
    pub span: Span,
    /// The name of each field.
    pub fields: Vec<Span>,
    pub methods: Vec<MethodMap>,
    /// The class's own attributes come last.
    pub spots: Vec<(Spot, Span)>,
    /// Of JCOD, in place of all but `class`: where each item's bytes start, and its first token.
    pub items: Vec<(usize, Span)>,
}

/// A part of a class that is neither a member nor an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spot {
    Superclass,
    /// With its number among the interfaces.
    Interface(usize),
    Constant(u16),
    Attribute(AttributeKind),
}

#[derive(Clone, Debug, Default)]
pub struct MethodMap {
    pub name: Span,
    /// The whole declaration.
    pub span: Span,
    /// Each instruction's code offset and statement, in order.
    pub instructions: Vec<(u32, Span)>,
}

impl SourceMap {
    pub fn move_spans(&mut self, moved: impl Fn(Span) -> Span) {
        let of_methods = self.methods.iter_mut().flat_map(|MethodMap { name, span, instructions }| {
            [name, span].into_iter().chain(instructions.iter_mut().map(|(_, span)| span))
        });
        let spans = [&mut self.class, &mut self.span].into_iter().chain(&mut self.fields).chain(of_methods);
        spans.chain(self.spots.iter_mut().map(|(_, span)| span)).for_each(|span| *span = moved(*span));
    }

    /// The item of JCOD that wrote the byte at `offset`.
    pub fn item_at(&self, offset: usize) -> Option<Span> {
        let after = self.items.partition_point(|&(start, _)| start <= offset);
        Some(self.items[after.checked_sub(1)?].1)
    }

    /// The last place of its kind in a method, or else in the class.
    pub fn spot(&self, spot: Spot, method: Option<&MethodMap>) -> Option<Span> {
        let within = method.filter(|_| matches!(spot, Spot::Attribute(_))).map(|method| method.span);
        let is_within =
            |span: Span| within.is_none_or(|outer| (outer.start..outer.end).contains(&span.start));
        self.spots.iter().rfind(|it| it.0 == spot && is_within(it.1)).map(|it| it.1)
    }
}

impl MethodMap {
    /// The statement that wrote the byte at `pc`.
    pub fn statement_at(&self, pc: u32) -> Option<Span> {
        let after = self.instructions.partition_point(|&(start, _)| start <= pc);
        Some(self.instructions[after.checked_sub(1)?].1)
    }
}

pub(super) struct Encoder<'a> {
    pub out: Vec<u8>,
    pub pool: &'a mut PoolBuilder,
    pub options: EncodeOptions,
    pub diagnostics: &'a mut Diagnostics,
    pub map: SourceMap,
    /// The offset of each label of the method that is being written.
    pub label_offsets: Vec<u32>,
    pub layout: Layout,
    /// Whether that method gives an offset as a number.
    pub uses_raw_offsets: bool,
    /// Whether its instructions and frames may take their longer forms.
    pub widens: bool,
    /// Where the length and body of BootstrapMethods belong, once all its rows are known.
    bootstrap_methods_at: Option<usize>,
}

/// The bytes of the class. They are not to be used if an error was reported.
pub(crate) fn encode(
    class: &mut ClassDraft,
    options: EncodeOptions,
    diagnostics: &mut Diagnostics,
) -> (Vec<u8>, SourceMap) {
    let pool = &mut std::mem::take(&mut class.pool);
    pool.seal();
    class.place_ldc_operands(pool);
    let mut encoder = Encoder::new(class, pool, options, diagnostics);
    let span = class.name_span;
    let count_at = encoder.after_pool(class);
    let end = encoder.out.len();
    encoder.pieces(&class.trailing, span);
    let trailing = encoder.out.split_off(end);
    encoder.bootstrap_methods(count_at, class.attributes.len(), span);

    let mut bytes = Vec::with_capacity(ClassFile::POOL_START + encoder.pool.size_hint() + encoder.out.len());
    write_start(class.version, &mut bytes);
    if let Err(problem) = encoder.pool.write(&mut bytes) {
        encoder.diagnostics.error(codes::FORMAT_LIMIT, span, problem);
    }
    bytes.extend_from_slice(&encoder.out);
    bytes.extend(trailing);
    let map = encoder.map;
    class.pool = std::mem::take(pool);
    (bytes, map)
}

/// Encodes a draft with the indexes of `pool`, which it was [moved into](ClassDraft::move_into), but gives the class
/// no constants and no trailing bytes. So the time depends on the draft alone.
pub(crate) fn encode_without_pool(
    class: &ClassDraft,
    pool: &mut PoolBuilder,
    options: EncodeOptions,
    diagnostics: &mut Diagnostics,
) -> Vec<u8> {
    let mut encoder = Encoder::new(class, pool, options, diagnostics);
    write_start(class.version, &mut encoder.out);
    encoder.u2(1);
    encoder.after_pool(class);
    encoder.out
}

impl ClassDraft {
    /// The operands of `ldc` get their indexes before all other constants, since they need low ones.
    pub(crate) fn place_ldc_operands(&self, pool: &mut PoolBuilder) {
        for code in self.methods.iter().filter_map(MemberDraft::code) {
            for instruction in &code.instructions {
                if let (opcode::LDC, Argument::Constant(constant)) =
                    (instruction.opcode.byte(), &instruction.operand)
                {
                    pool.index_of(*constant);
                }
            }
        }
    }
}

/// All that comes before `constant_pool_count`.
fn write_start(version: Version, out: &mut Vec<u8>) {
    out.extend(MAGIC.to_be_bytes());
    out.extend(version.minor.to_be_bytes());
    out.extend(version.major.to_be_bytes());
}

impl<'a> Encoder<'a> {
    fn new(
        class: &ClassDraft,
        pool: &'a mut PoolBuilder,
        options: EncodeOptions,
        diagnostics: &'a mut Diagnostics,
    ) -> Self {
        let mut instruction_count = 0;
        let mut most_instructions = 0;
        let mut most_labels = 0;
        for code in class.methods.iter().filter_map(MemberDraft::code) {
            instruction_count += code.instructions.len();
            most_instructions = most_instructions.max(code.instructions.len());
            most_labels = most_labels.max(code.labels.len());
        }
        let spots = if options.map { class.spots.clone() } else { Vec::new() };
        Encoder {
            out: Vec::with_capacity(256 + 64 * class.methods.len() + 6 * instruction_count),
            pool,
            options,
            diagnostics,
            map: SourceMap { class: class.name_span, span: class.span, spots, ..SourceMap::default() },
            label_offsets: Vec::with_capacity(most_labels),
            layout: Layout::with_capacity(most_instructions),
            uses_raw_offsets: false,
            widens: false,
            bootstrap_methods_at: None,
        }
    }

    /// Writes from `access_flags` to the last attribute, and gives the offset of `attributes_count`.
    fn after_pool(&mut self, class: &ClassDraft) -> usize {
        let span = class.name_span;
        self.u2(class.access_flags);
        self.constant(class.this_class);
        self.constant(class.super_class);
        self.constants(&class.interfaces, span);
        self.members(&class.fields, Place::Field, span);
        self.members(&class.methods, Place::Method, span);
        let count_at = self.out.len();
        self.attributes(&class.attributes, span);
        count_at
    }

    #[inline]
    pub(crate) fn u2(&mut self, value: u16) {
        self.out.extend_from_slice(&value.to_be_bytes());
    }

    #[inline]
    pub(crate) fn u4(&mut self, value: u32) {
        self.out.extend_from_slice(&value.to_be_bytes());
    }

    #[inline]
    pub(crate) fn constant(&mut self, constant: Ref) {
        let index = self.pool.index_of(constant);
        self.u2(index);
    }

    pub(crate) fn constants(&mut self, constants: &[Ref], span: Span) {
        self.count(constants.len(), span);
        constants.iter().for_each(|&constant| self.constant(constant));
    }

    /// `value` as a `T`, or an error that calls it `what`.
    #[inline]
    pub(crate) fn fit<T: TryFrom<i64> + Default>(&mut self, value: i64, what: &str, span: Span) -> T {
        T::try_from(value).unwrap_or_else(|_| {
            self.report_too_wide(value, what, 8 * size_of::<T>(), span);
            T::default()
        })
    }

    #[cold]
    fn report_too_wide(&mut self, value: i64, what: &str, bits: usize, span: Span) {
        let message = format!("{what} of {value} does not fit into {bits} bits");
        self.diagnostics.error(codes::FORMAT_LIMIT, span, message);
    }

    #[inline]
    pub(crate) fn count(&mut self, count: usize, span: Span) {
        let count = self.fit(count as i64, "a count", span);
        self.u2(count);
    }

    #[inline]
    pub(crate) fn offset_of(&mut self, target: Target) -> i64 {
        match target {
            Target::Label(label) => self.label_offsets.get(label as usize).map_or(0, |&pc| pc.into()),
            Target::Offset(offset) => {
                self.uses_raw_offsets |= offset != 0;
                offset
            }
        }
    }

    #[inline]
    pub(crate) fn pc(&mut self, target: Target, span: Span) {
        let offset = self.offset_of(target);
        let offset = self.fit(offset, "a code offset", span);
        self.u2(offset);
    }

    fn members(&mut self, members: &[MemberDraft], place: Place, span: Span) {
        self.count(members.len(), span);
        for member in members {
            let name = member.name_span;
            let span = member.span;
            if self.options.map && place == Place::Method {
                self.map.methods.push(MethodMap { name, span, instructions: Vec::new() });
            } else if self.options.map {
                self.map.fields.push(name);
            }
            self.u2(member.access_flags);
            self.constant(member.name);
            self.constant(member.descriptor);
            self.attributes(&member.attributes, member.name_span);
        }
    }

    pub(crate) fn attributes(&mut self, attributes: &[AttributeDraft], span: Span) {
        self.count(attributes.len(), span);
        attributes.iter().for_each(|attribute| self.attribute(attribute));
    }

    fn attribute(&mut self, attribute: &AttributeDraft) {
        let span = attribute.span;
        if self.options.map && span != Span::default() {
            let kind = attribute.kind.or_else(|| AttributeKind::from_name(self.pool.text(attribute.name)?));
            self.map.spots.extend(kind.map(|kind| (Spot::Attribute(kind), span)));
        }
        self.constant(attribute.name);
        self.u4(0);
        let start = self.out.len();
        match &attribute.body {
            Body::Fields(pieces) => self.pieces(pieces, span),
            Body::Kept(kept) => self.out.extend_from_slice(kept.bytes()),

            Body::Code(code) => self.code(code, span),
            Body::Frames(frames) => self.frames(frames, attribute.kind, span),
            Body::BootstrapMethods => self.bootstrap_methods_at = Some(start),
        }
        self.set_length(start, attribute.stated_length, span);
    }

    /// Fills in the length before `start`, of a body that runs to the end of the output.
    fn set_length(&mut self, start: usize, stated: Option<u32>, span: Span) {
        let length = stated.unwrap_or_else(|| self.fit((self.out.len() - start) as i64, "a length", span));
        self.out[start - 4..start].copy_from_slice(&length.to_be_bytes());
    }

    fn pieces(&mut self, pieces: &Pieces, span: Span) {
        let mut large = pieces.large.iter();
        let mut last_label = 0;
        for piece in &pieces.all {
            match *piece {
                Piece::U1(value) => self.out.push(value),
                Piece::U2(value) => self.u2(value),
                Piece::Count(count) => self.count(count as usize, span),
                Piece::ShortCount(count) => {
                    let count = self.fit(count.into(), "a count", span);
                    self.out.push(count);
                }
                Piece::Constant(constant) => self.constant(constant),
                Piece::TaggedConstant(tag, constant) => {
                    self.out.push(tag);
                    self.constant(constant);
                }
                Piece::Label(label) => {
                    last_label = label;
                    self.pc(Target::Label(label), span);
                }
                Piece::Offset(offset) => self.pc(Target::Offset(offset.into()), span),
                Piece::LengthTo(end) => self.length(Target::Label(last_label), Target::Label(end), span),
                Piece::Large => large.next().into_iter().for_each(|piece| self.large_piece(piece, span)),
            }
        }
    }

    fn large_piece(&mut self, piece: &LargePiece, span: Span) {
        match *piece {
            LargePiece::Offset(offset) => self.pc(Target::Offset(offset), span),
            LargePiece::Length(start, end) => self.length(start, end, span),
            LargePiece::Attributes(ref attributes) => self.attributes(attributes, span),
            LargePiece::Bytes(ref bytes) => self.out.extend_from_slice(bytes),
        }
    }

    #[inline]
    fn length(&mut self, start: Target, end: Target, span: Span) {
        let length = self.offset_of(end) - self.offset_of(start);
        let length = self.fit(length, "a range length", span);
        self.u2(length);
    }

    /// Puts the bootstrap table into its attribute, which is appended if the draft has none.
    fn bootstrap_methods(&mut self, count_at: usize, attribute_count: usize, span: Span) {
        let rows = self.pool.bootstrap_methods();
        let start = match self.bootstrap_methods_at {
            Some(start) => start,
            None if rows.is_empty() => return,
            None => {
                let count: u16 = self.fit(attribute_count as i64 + 1, "a count", span);
                self.out[count_at..count_at + 2].copy_from_slice(&count.to_be_bytes());
                let kind = AttributeKind::BootstrapMethods;
                let attribute = AttributeDraft::new(self.pool, kind, Body::BootstrapMethods, span);
                self.attribute(&attribute);
                self.out.len()
            }
        };
        let later = self.out.split_off(start);
        self.count(rows.len(), span);
        for (handle, arguments) in rows.iter().filter_map(|row| row.split_first()) {
            self.u2(*handle);
            self.count(arguments.len(), span);
            arguments.iter().for_each(|&argument| self.u2(argument));
        }
        self.set_length(start, None, span);
        self.out.extend(later);
    }
}
