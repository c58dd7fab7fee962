//! Moves the members of one draft into another, which has a pool of its own.

use super::pool_builder::NewSymbols;
use super::{Argument, AttributeDraft, Body, ClassDraft, CodeDraft, FrameDraft, FrameItem, Piece, Pieces};
use crate::classfile::attribute::frame::VerificationType;

impl ClassDraft {
    /// Whether its source gives no constant and no bootstrap method a place.
    pub(crate) fn is_unpinned(&self) -> bool {
        !self.pool.has_pins() && !self.pool.has_bootstrap_methods()
    }

    /// Appends the fields and methods of `other`. Both must be [unpinned](Self::is_unpinned).
    pub(crate) fn absorb_members(&mut self, mut other: ClassDraft) {
        let new = &self.pool.absorb(&other.pool);
        for member in other.fields.iter_mut().chain(&mut other.methods) {
            member.name = new.of(member.name);
            member.descriptor = new.of(member.descriptor);
            move_attributes(&mut member.attributes, new);
        }
        self.fields.append(&mut other.fields);
        self.methods.append(&mut other.methods);
    }
}

fn move_attributes(attributes: &mut [AttributeDraft], new: &NewSymbols) {
    for attribute in attributes {
        attribute.name = new.of(attribute.name);
        match &mut attribute.body {
            Body::Fields(pieces) => move_pieces(pieces, new),
            Body::Code(code) => move_code(code, new),
            Body::Frames(frames) => frames.iter_mut().for_each(|frame| move_frame(frame, new)),
            Body::Kept(_) | Body::BootstrapMethods => {}
        }
    }
}

fn move_pieces(pieces: &mut Pieces, new: &NewSymbols) {
    for piece in &mut pieces.all {
        match piece {
            Piece::Constant(constant) | Piece::TaggedConstant(_, constant) => *constant = new.of(*constant),
            Piece::U1(_) | Piece::U2(_) | Piece::Count(_) | Piece::ShortCount(_) => {}
            Piece::Label(_) | Piece::Offset(_) | Piece::LengthTo(_) | Piece::Large => {}
        }
    }
    pieces.nested().for_each(|attributes| move_attributes(attributes, new));
}

fn move_code(code: &mut CodeDraft, new: &NewSymbols) {
    for instruction in &mut code.instructions {
        if let Argument::Constant(constant) | Argument::Counted(constant, _) = &mut instruction.operand {
            *constant = new.of(*constant);
        }
    }
    for handler in &mut code.handlers {
        handler.catch_type = new.of(handler.catch_type);
    }
    move_attributes(&mut code.attributes, new);
}

fn move_frame(frame: &mut FrameDraft, new: &NewSymbols) {
    for field in frame.larval.iter_mut().flatten() {
        *field = new.of(*field);
    }
    for item in frame.locals.iter_mut().chain(&mut frame.stack) {
        if let FrameItem::Type(VerificationType::Object(class)) = item {
            *class = new.of(*class);
        }
    }
}
