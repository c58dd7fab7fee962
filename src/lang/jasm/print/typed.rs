//! Decides which attributes JASM's own syntax can give back, and prints the others as bytes.

use super::Printer;
use super::constant::Bare;
use crate::classfile::attribute::AttributeKind::{self, *};
use crate::classfile::attribute::Place;
use crate::classfile::attribute::frame::Frame;
use crate::classfile::attribute::layout::Item;
use crate::classfile::attribute::walk::Walk;
use crate::classfile::{self, Attribute, Attributes, Reader, Tag};
use crate::lang::jasm::words;

/// An attribute that is to be printed: as its kind, or as bytes for a reason.
#[derive(Clone, Copy)]
pub(super) struct Entry<'a> {
    pub attribute: Attribute<'a>,
    pub typed: Result<AttributeKind, &'static str>,
}

/// The attributes of one owner, in file order, without those that are dropped on request. At most
/// one of each kind is typed, and its body is known to have its layout.
pub(super) struct Entries<'a>(pub Vec<Entry<'a>>);

impl<'a> Entries<'a> {
    #[inline]
    pub fn get(&self, kind: AttributeKind) -> Option<Reader<'a>> {
        self.0.iter().find(|entry| entry.typed == Ok(kind)).map(|entry| entry.attribute.body)
    }

    /// The index that is the whole body of an attribute.
    pub fn index(&self, kind: AttributeKind) -> Option<u16> {
        self.get(kind)?.u2()
    }
}

impl<'a> Printer<'a> {
    pub(super) fn entries(&self, attributes: Attributes<'a>, place: Place) -> Entries<'a> {
        let mut seen = 0u64;
        let entry = |attribute: Attribute<'a>| {
            let typed = match attribute.kind(&self.class.pool) {
                None => Err("an unknown attribute"),
                Some(kind) if !kind.belongs_in(place) => Err("this attribute does not belong here"),
                Some(kind) if self.is_dropped(kind) => return None,
                Some(kind) if seen & 1 << kind as u32 != 0 => Err("this attribute is repeated"),
                Some(kind) => {
                    seen |= 1 << kind as u32;
                    self.obstacle_in(kind, attribute.body, place).map_or(Ok(kind), Err)
                }
            };
            Some(Entry { attribute, typed })
        };
        Entries(attributes.filter_map(entry).collect())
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

    fn obstacle_in(&self, kind: AttributeKind, body: Reader<'a>, place: Place) -> Option<&'static str> {
        let (pool, version) = (&self.class.pool, self.class.version);
        let rest = &mut body.clone();
        // The frequent kinds are checked directly, which is faster than a walk.
        let fits = match kind {
            Code => classfile::Code::read(body, version, pool).is_ok_and(|code| code.trailing.is_empty()),
            StackMapTable | StackMap => Frame::entries(body, kind == StackMap).all(|frame| frame.is_some()),
            LineNumberTable => rest.rows::<2>().is_some() && rest.is_empty(),
            LocalVariableTable | LocalVariableTypeTable => rest.rows::<5>().is_some() && rest.is_empty(),
            _ => Walk::new(pool, version).fits(kind.layout(), body),
        };
        let names_utf8 = || {
            body.rest()
                .rchunks_exact(2)
                .take(body.rest().len() / 2 - usize::from(kind != NestHost))
                .any(|index| pool.utf8(u16::from_be_bytes([index[0], index[1]])).is_some())
        };
        Some(match kind {
            _ if !fits => "the content does not have this attribute's layout",
            StackMapTable | StackMap if (kind == StackMap) != (version.major < StackMapTable.since()) => {
                "this version has the other kind of stack map"
            }
            CharacterRangeTable => "this attribute has no syntax of its own",
            Module if !self.has_module_shape() => "this class is not shaped like a module",
            Synthetic | Deprecated if place == Place::Class && self.has_module_shape() => {
                "a module has no modifiers"
            }
            _ if words::wraps_utf8(kind) && names_utf8() => "a Utf8 stands where a Class belongs",
            Record
            | StackMapTable
            | StackMap
            | LineNumberTable
            | LocalVariableTable
            | LocalVariableTypeTable => return None,
            _ if matches!(kind.layout(), [Item::List(..)]) && body.rest() == [0, 0] => "its list is empty",
            _ => return None,
        })
    }

    /// The attributes that are not typed. `opener` is `@` before a declaration.
    pub(super) fn raw_attributes(&mut self, entries: &Entries, opener: &str) {
        for entry in &entries.0 {
            if let Err(reason) = entry.typed {
                self.needs_pin = true;
                self.line(opener).put("Attribute ").untagged(
                    entry.attribute.name_index,
                    Tag::Utf8,
                    Bare::Never,
                );
                self.note(reason);
                self.byte_block(entry.attribute.body.rest());
                self.end("");
            }
        }
    }
}
