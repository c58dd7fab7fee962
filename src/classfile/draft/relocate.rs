//! Makes a draft use another pool.

use super::pool_builder::Relocation;
use super::{
    Argument, AttributeDraft, Body, ClassDraft, CodeDraft, FrameDraft, FrameItem, Piece, Pieces, PoolBuilder,
};
use crate::classfile::attribute::frame::VerificationType;

impl ClassDraft {
    /// Gives up its own pool. From now on its references are those of `pool`, which is sealed.
    pub(crate) fn move_into(&mut self, pool: &mut PoolBuilder) -> Relocation {
        let new = pool.take_in(std::mem::take(&mut self.pool));
        for class in [&mut self.this_class, &mut self.super_class].into_iter().chain(&mut self.interfaces) {
            *class = new.of(*class);
        }
        for member in self.fields.iter_mut().chain(&mut self.methods) {
            member.name = new.of(member.name);
            member.descriptor = new.of(member.descriptor);
            move_attributes(&mut member.attributes, &new);
        }
        move_attributes(&mut self.attributes, &new);
        move_pieces(&mut self.trailing, &new);
        new
    }
}

fn move_attributes(attributes: &mut [AttributeDraft], new: &Relocation) {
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

fn move_pieces(pieces: &mut Pieces, new: &Relocation) {
    for piece in &mut pieces.all {
        match piece {
            Piece::Constant(constant) | Piece::TaggedConstant(_, constant) => *constant = new.of(*constant),
            Piece::U1(_) | Piece::U2(_) | Piece::Count(_) | Piece::ShortCount(_) => {}
            Piece::Label(_) | Piece::Offset(_) | Piece::LengthTo(_) | Piece::Large => {}
        }
    }
    pieces.nested().for_each(|attributes| move_attributes(attributes, new));
}

fn move_code(code: &mut CodeDraft, new: &Relocation) {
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

fn move_frame(frame: &mut FrameDraft, new: &Relocation) {
    for field in frame.larval.iter_mut().flatten() {
        *field = new.of(*field);
    }
    for item in frame.locals.iter_mut().chain(&mut frame.stack) {
        if let FrameItem::Type(VerificationType::Object(class)) = item {
            *class = new.of(*class);
        }
    }
}
