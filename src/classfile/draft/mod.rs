//! A class as an assembler understands it, and the one encoder that turns it into bytes.
//!
//! A draft is the syntax tree of JASM, JASML and Jasmin: constants are values without an index yet, code
//! offsets are labels, and everything keeps its span. The encoder fails only when a value cannot
//! fit its field.

mod editing;
mod encode;
mod encode_code;
mod flow;
mod pieces;
mod pool_builder;
mod relocate;

pub(crate) use editing::Kept;
pub(crate) use encode::{EncodeOptions, MethodMap, SourceMap, Spot, encode, encode_without_pool};
pub(crate) use pieces::{Encode, Length, OpenList, Pieces, Short};
use pieces::{LargePiece, Piece};
pub(crate) use pool_builder::{PoolBuilder, Ref};

use super::attribute::AttributeKind;
use super::attribute::frame::{FrameKind, VerificationType};
use super::opcode::Opcode;
use super::{Handler, Version};
use crate::text::Span;

pub(crate) struct ClassDraft {
    pub pool: PoolBuilder,
    pub version: Version,
    pub access_flags: u16,
    pub this_class: Ref,
    pub super_class: Ref,
    pub interfaces: Vec<Ref>,
    pub fields: Vec<MemberDraft>,
    pub methods: Vec<MemberDraft>,
    /// In file order. If bootstrap methods are used and no [`Body::BootstrapMethods`] stands here,
    /// the encoder appends one.
    pub attributes: Vec<AttributeDraft>,
    pub trailing: Pieces,
    /// The output file, with `/` between folders.
    pub path: String,
    /// Whether a line of the source gives that file, and not the class's name alone.
    pub states_path: bool,
    pub span: Span,
    pub name_span: Span,
    /// Where the supertypes and the pinned constants are written, if the parser says.
    pub spots: Vec<(Spot, Span)>,
}

impl ClassDraft {
    /// A class with no flags, name or superclass.
    pub(crate) fn new(pool: PoolBuilder, version: Version) -> Self {
        ClassDraft {
            pool,
            version,
            access_flags: 0,
            this_class: Ref::NONE,
            super_class: Ref::NONE,
            interfaces: Vec::new(),
            fields: Vec::new(),
            methods: Vec::new(),
            attributes: Vec::new(),
            trailing: Pieces::default(),
            path: String::new(),
            states_path: false,
            span: Span::default(),
            name_span: Span::default(),
            spots: Vec::new(),
        }
    }
}

/// A field or a method.
#[derive(Clone)]
pub(crate) struct MemberDraft {
    pub access_flags: u16,
    pub name: Ref,
    pub descriptor: Ref,
    pub attributes: Vec<AttributeDraft>,
    pub span: Span,
    pub name_span: Span,
}

impl MemberDraft {
    pub(crate) fn code(&self) -> Option<&CodeDraft> {
        self.attributes.iter().find_map(|attribute| match &attribute.body {
            Body::Code(code) => Some(&**code),
            _ => None,
        })
    }

    pub(crate) fn code_mut(&mut self) -> Option<&mut CodeDraft> {
        self.attributes.iter_mut().find_map(|attribute| match &mut attribute.body {
            Body::Code(code) => Some(&mut **code),
            _ => None,
        })
    }
}

#[derive(Clone)]
pub struct AttributeDraft {
    /// `None` for an attribute that is given as raw bytes, whatever its name.
    pub kind: Option<AttributeKind>,
    pub name: Ref,
    /// An `attribute_length` to write in place of the true one.
    pub stated_length: Option<u32>,
    pub body: Body,
    pub span: Span,
}

impl AttributeDraft {
    pub fn new(pool: &mut PoolBuilder, kind: AttributeKind, body: Body, span: Span) -> Self {
        let name = pool.attribute_name(kind);
        AttributeDraft { kind: Some(kind), name, stated_length: None, body, span }
    }
}

#[derive(Clone)]
pub enum Body {
    /// The fields of an attribute's structure, or its rows.
    Fields(Pieces),
    /// As it is in the class that is being edited.
    Kept(Kept),

    Code(Box<CodeDraft>),
    /// The entries of a StackMapTable, or of a StackMap if that is the attribute's kind.
    Frames(Vec<FrameDraft>),

    /// The pool's table of bootstrap methods.
    BootstrapMethods,
}

impl Body {
    pub fn of(fields: impl Encode) -> Body {
        Body::Fields(Pieces::of(fields))
    }

    /// A list to which [`push_row`](Self::push_row) adds.
    pub fn no_rows() -> Body {
        const USUAL_PIECES: usize = 15;
        let mut pieces = Pieces { all: Vec::with_capacity(USUAL_PIECES), large: Vec::new() };
        pieces.all.push(Piece::Count(0));
        Body::Fields(pieces)
    }

    /// Adds to a body that is one list.
    #[inline]
    pub fn push_row(&mut self, row: impl Encode) {
        if let Body::Fields(pieces) = self
            && let Some(Piece::Count(count)) = pieces.all.first_mut()
        {
            *count += 1;
            pieces.push(row);
        }
    }
}

/// A place in a method's code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// An index into [`CodeDraft::labels`].
    Label(u32),
    Offset(i64),
}

/// Which of `stack`, `locals` and the stack map frames the assembler computes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Auto {
    /// None: the class is what the source says.
    #[default]
    Off,
    /// Those that a method omits. Branches and local indexes that do not fit are widened.
    Missing,
    /// All of them, whatever the source says.
    All,
}

#[derive(Clone, Default)]
pub struct CodeDraft {
    pub max_stack: u16,
    pub max_locals: u16,
    /// Whether the source leaves the limit to a default, or to `--auto`.
    pub omits_stack: bool,
    pub omits_locals: bool,
    pub short_header: bool,
    /// Whether a branch is given as raw bytes, by its distance.
    pub has_relative_branch: bool,
    /// What the source itself asks for.
    pub auto: Option<Auto>,
    pub instructions: Vec<InstructionDraft>,
    /// For each label, the index of the instruction after it. Past the last is the end of the code.
    pub labels: Vec<u32>,
    pub handlers: Vec<Handler<Target, Ref>>,
    pub attributes: Vec<AttributeDraft>,
    pub trailing: Box<[u8]>,
    /// From the opening to the closing brace.
    pub span: Span,
}

impl CodeDraft {
    /// What is computed in a run that asks for `usual`. The source can ask for more, or for nothing.
    pub fn auto(&self, usual: Auto) -> Auto {
        match self.auto {
            Some(Auto::Off) => Auto::Off,
            own => own.unwrap_or_default().max(usual),
        }
    }

    /// A new label before the next instruction that is added.
    pub fn here(&mut self) -> Target {
        self.labels.push(self.instructions.len() as u32);
        Target::Label(self.labels.len() as u32 - 1)
    }
}

#[derive(Clone)]
pub struct InstructionDraft {
    pub opcode: OpcodeByte,
    /// Whether the source asks for the `wide` prefix.
    pub wide: bool,
    pub operand: Argument,
    pub span: Span,
}

// The memory that a source takes is mostly these.
const _: () = assert!(size_of::<InstructionDraft>() <= 32);

/// An [`Opcode`] in one byte.
#[derive(Clone, Copy)]
pub struct OpcodeByte(u8);

impl OpcodeByte {
    /// Quicker than the field of the [`Opcode`], which has to be looked up.
    #[inline]
    pub fn byte(self) -> u8 {
        self.0
    }
}

impl From<&Opcode> for OpcodeByte {
    #[inline]
    fn from(opcode: &Opcode) -> Self {
        OpcodeByte(opcode.byte)
    }
}

impl std::ops::Deref for OpcodeByte {
    type Target = Opcode;

    #[inline]
    fn deref(&self) -> &Opcode {
        Opcode::from_byte(self.0).unwrap_or(Opcode::PLACEHOLDER)
    }
}

/// An operand, which must suit its opcode's shape.
#[derive(Clone)]
pub enum Argument {
    None,
    /// Written in one byte, or two for `sipush`.
    Int(i32),
    /// An index that needs `wide` and lacks it is cut with a warning, or widened on request.
    Local(u16),
    Iinc(u16, i32),
    /// An `ldc` of a value that gets no index below 256 becomes `ldc_w`.
    Constant(Ref),
    Counted(Ref, u8),
    Branch(Target),
    Switch(Box<SwitchDraft>),
    /// Bytes that stand for themselves. The opcode is not written. The box keeps every operand small.
    #[expect(clippy::box_collection)]
    Raw(Box<Vec<u8>>),
}

/// A `tableswitch` spans its lowest to its highest key, with the default in the holes, and a later
/// case wins. A `lookupswitch` keeps its cases as they are.
#[derive(Clone)]
pub struct SwitchDraft {
    pub default: Target,
    pub cases: Vec<(i32, Target)>,
}

#[derive(Clone)]
pub struct FrameDraft {
    pub position: FramePosition,
    /// The lists must have the sizes that the kind has.
    pub kind: FrameKind,
    /// The `unset_fields` of each `early_larval` entry around it, outermost first.
    pub larval: Vec<Vec<Ref>>,
    pub locals: Vec<FrameItem>,
    pub stack: Vec<FrameItem>,
    pub span: Span,
}

#[derive(Clone, Copy)]
pub enum FramePosition {
    At(Target),
    Delta(u16),
}

#[derive(Clone, Copy)]
pub enum FrameItem {
    Type(VerificationType<Ref, Target>),
    /// A tag that no verification type has.
    Invalid(u8),
}
