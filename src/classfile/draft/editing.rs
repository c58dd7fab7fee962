//! A draft that starts from a class. What is not opened stays a range of the old bytes.

use std::ops::Range;
use std::sync::Arc;

use super::{
    Argument, AttributeDraft, Body, ClassDraft, CodeDraft, InstructionDraft, MemberDraft, Pieces,
    PoolBuilder, Ref, Target,
};
use crate::classfile::attribute::AttributeKind;
use crate::classfile::opcode::Opcode;
use crate::classfile::{Attributes, ClassFile, Code, Handler, Member, Reader};
use crate::text::Span;

/// Bytes of an old class. They hold its indexes, so they fit only a pool that starts with its own.
#[derive(Clone)]
pub struct Kept(Arc<[u8]>, Range<usize>);

impl Kept {
    pub(super) fn bytes(&self) -> &[u8] {
        &self.0[self.1.clone()]
    }
}

fn keep(attributes: Attributes, old: &ClassFile, file: &Arc<[u8]>) -> Vec<AttributeDraft> {
    let kept = attributes.map(|it| AttributeDraft {
        kind: it.kind(&old.pool),
        name: Ref::index(it.name_index),
        stated_length: None,
        body: Body::Kept(Kept(file.clone(), it.offset()..it.offset() + it.bytes().len())),
        span: Span::default(),
    });
    kept.collect()
}

impl ClassDraft {
    /// A draft that encodes to the bytes of `old`. `pool` is [`PoolBuilder::from_class`] of it or of a class
    /// whose pool extends its own, or [`PoolBuilder::unindexed`] if no constant will be looked up or added.
    pub(crate) fn editing(old: &ClassFile, pool: PoolBuilder) -> Self {
        let file = &Arc::from(old.bytes);
        let member = |member: &Member| MemberDraft {
            access_flags: member.access_flags,
            name: Ref::index(member.name_index),
            descriptor: Ref::index(member.descriptor_index),
            attributes: keep(member.attributes, old, file),
            span: Span::default(),
            name_span: Span::default(),
        };
        let mut attributes = keep(old.attributes, old, file);
        if let Some(table) = attributes.iter_mut().find(|it| it.kind == Some(AttributeKind::BootstrapMethods))
            && pool.has_bootstrap_methods()
            && old.bootstrap_methods().is_some()
        {
            table.body = Body::BootstrapMethods;
        }
        ClassDraft {
            access_flags: old.access_flags,
            this_class: Ref::index(old.this_class),
            super_class: Ref::index(old.super_class),
            interfaces: old.interfaces.iter().copied().map(Ref::index).collect(),
            fields: old.fields.iter().map(member).collect(),
            methods: old.methods.iter().map(member).collect(),
            attributes,
            trailing: Pieces::of(Box::<[u8]>::from(old.trailing)),
            ..ClassDraft::new(pool, old.version)
        }
    }
}

impl MemberDraft {
    /// Opens the Code attribute that is kept from `old`, for its limits, handlers and attributes. The
    /// instructions stay bytes.
    pub(crate) fn open_code(&mut self, old: &ClassFile) -> Option<&mut CodeDraft> {
        let attribute = self.attributes.iter_mut().find(|it| it.kind == Some(AttributeKind::Code))?;
        if let Body::Kept(kept) = &attribute.body {
            let code = Code::read(Reader::new(kept.bytes(), kept.1.start), old.version, &old.pool).ok()?;
            let opcode = Opcode::PLACEHOLDER;
            let operand = Argument::Raw(code.code.to_vec().into());
            let handler = |row: &Handler| Handler {
                start_pc: Target::Offset(row.start_pc.into()),
                end_pc: Target::Offset(row.end_pc.into()),
                handler_pc: Target::Offset(row.handler_pc.into()),
                catch_type: Ref::index(row.catch_type),
            };
            attribute.body = Body::Code(Box::new(CodeDraft {
                max_stack: code.max_stack,
                max_locals: code.max_locals,
                short_header: code.short_header,
                instructions: vec![InstructionDraft {
                    opcode: opcode.into(),
                    wide: false,
                    operand,
                    span: Span::default(),
                }],
                handlers: code.handlers.iter().map(handler).collect(),
                attributes: keep(code.attributes, old, &kept.0),
                trailing: code.trailing.into(),
                ..CodeDraft::default()
            }));
        }
        self.code_mut()
    }
}
