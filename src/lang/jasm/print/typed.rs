//! Decides which attributes JASM's own syntax can give back, and prints the others as bytes.

use super::JasmPrinter;

use crate::classfile::attribute::AttributeKind::{self, *};
use crate::classfile::attribute::layout::Item;
use crate::classfile::attribute::walk::{Walk, WalkEvent};
use crate::classfile::attribute::{self, Fact, Known, Place};
use crate::classfile::{Attribute, Attributes};
use crate::lang::jasm::words;

/// Whether JASM has syntax for a kind. Any other is printed as bytes, so a new kind loses nothing.
pub(crate) fn has_syntax(kind: AttributeKind) -> bool {
    #[rustfmt::skip]
    let has_its_own = matches!(kind,
        ConstantValue | Exceptions | SourceDebugExtension | Record | InnerClasses | Synthetic | Deprecated | Signature
        | Code | AnnotationDefault | LineNumberTable | LocalVariableTable | LocalVariableTypeTable | StackMapTable
        | StackMap | BootstrapMethods | EnclosingMethod | Module | ModuleHashes);
    has_its_own
        || words::PARAMETER_TABLES.contains(&kind)
        || words::ANNOTATION_OPENERS.iter().any(|row| row.1 == kind)
        || words::simple_statement(kind).is_some()
}

/// An attribute that is to be printed: as its kind, or as bytes for a reason.
#[derive(Clone, Copy)]
pub(super) struct TypedAttribute<'a> {
    pub attribute: Attribute<'a>,
    pub typed: Result<AttributeKind, &'static str>,
}

/// The attributes of one owner, in file order, without those that are dropped on request. At most
/// one of each kind is typed, and its body is known to have its layout.
#[derive(Default)]
pub(super) struct Entries<'a> {
    pub all: Vec<TypedAttribute<'a>>,
    /// A bit for each kind that is typed. Most questions are about one that is absent.
    typed_kinds: u64,
}

impl<'a> Entries<'a> {
    #[inline]
    pub(crate) fn get(&self, kind: AttributeKind) -> Option<Attribute<'a>> {
        if self.typed_kinds & 1 << kind as u32 == 0 {
            return None;
        }
        self.all.iter().find(|entry| entry.typed == Ok(kind)).map(|entry| entry.attribute)
    }

    pub(crate) fn has_raw(&self) -> bool {
        self.all.len() > self.typed_kinds.count_ones() as usize
    }

    pub(crate) fn signature(&self) -> Option<u16> {
        Some(self.view::<attribute::Signature>()?.signature_index)
    }

    #[inline]
    pub(crate) fn view<A: Known>(&self) -> Option<A::View<'a>> {
        self.get(A::KIND)?.read::<A>()
    }
}

impl<'a> JasmPrinter<'a> {
    pub(super) fn entries(&self, attributes: Attributes<'a>, place: Place) -> Entries<'a> {
        let mut seen = 0u64;
        let mut entries = Entries::default();
        for attribute in attributes {
            let typed = match attribute.kind(&self.class.pool) {
                None => Err("an unknown attribute"),
                Some(kind) if !kind.belongs_in(place) => Err("this attribute does not belong here"),
                Some(kind) if self.is_dropped(kind) => continue,
                Some(kind) if seen & 1 << kind as u32 != 0 => Err("this attribute is repeated"),
                Some(kind) => {
                    seen |= 1 << kind as u32;
                    self.obstacle_in(kind, attribute, place).map_or(Ok(kind), Err)
                }
            };
            entries.typed_kinds |= typed.map_or(0, |kind| 1 << kind as u32);
            entries.all.push(TypedAttribute { attribute, typed });
        }
        entries
    }

    fn is_dropped(&self, kind: AttributeKind) -> bool {
        match kind {
            LineNumberTable | CharacterRangeTable => !self.options.line_table,
            LocalVariableTable => !self.options.variables,
            LocalVariableTypeTable => !self.options.variable_types,
            SourceFile => self.options.drop_source_file,
            _ => false,
        }
    }

    /// The numbers in an attribute, apart from counts. `None` if it lacks the layout of `kind`.
    pub(super) fn numbers_in(&self, kind: AttributeKind, attribute: Attribute) -> Option<Vec<u16>> {
        let mut numbers = Vec::new();
        let visit = |event| {
            if let WalkEvent::Field(field) = event {
                numbers.push(field.value as u16)
            }
        };
        Walk::new(&self.class.pool, self.class.version).attribute(kind, attribute, visit).then_some(numbers)
    }

    fn obstacle_in(&self, kind: AttributeKind, it: Attribute<'a>, place: Place) -> Option<&'static str> {
        let pool = &self.class.pool;
        let version = self.class.version;
        // The frequent kinds are checked directly, which is faster than a walk.
        let fits = match kind {
            Code => it.code(self.class).is_ok_and(|code| code.trailing.is_empty()),
            StackMapTable | StackMap => it.frames(kind).all(|frame| frame.is_some()),
            LineNumberTable => it.read::<attribute::LineNumberTable>().is_some(),
            LocalVariableTable => it.read::<attribute::LocalVariableTable>().is_some(),
            _ => Walk::new(pool, version).attribute(kind, it, |_| {}),
        };
        let names_utf8 =
            || self.numbers_in(kind, it).into_iter().flatten().any(|index| pool.utf8(index).is_some());
        Some(match kind {
            _ if !fits => "the content does not have this attribute's layout",
            StackMapTable | StackMap if kind != self.frames_kind() => {
                "this version has the other kind of stack map"
            }
            _ if !has_syntax(kind) => "this attribute has no syntax of its own",
            Module if !self.has_module_shape() => "this class is not shaped like a module",
            Synthetic | Deprecated if place == Place::Class && self.has_module_shape() => {
                "a module has no modifiers"
            }
            _ if words::wraps_utf8(kind) && names_utf8() => "a Utf8 stands where a Class belongs",
            Record | StackMapTable | StackMap => return None,
            _ if kind.is(Fact::Debug) => return None,
            _ if matches!(kind.layout(), [Item::List(..)]) && it.bytes() == [0, 0] => "its list is empty",
            _ => return None,
        })
    }

    /// The attributes that are not typed. `opener` is `@` before a declaration.
    pub(super) fn raw_attributes(&mut self, entries: &Entries, opener: &str) {
        for entry in &entries.all {
            if let Err(reason) = entry.typed {
                self.needs_pin = true;
                self.line(opener).put("Attribute ").utf8(entry.attribute.name_index);
                self.note(reason);
                self.byte_block(entry.attribute.bytes());
                self.end("");
            }
        }
    }
}
