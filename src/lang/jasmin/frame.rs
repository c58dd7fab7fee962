//! `.stack`: frames are written in full, and stored in the shortest form.

use super::Parser;
use super::code::JasminBody;
use super::codes::FIRST_FRAME;
use crate::classfile::attribute::frame::{FrameKind, TYPE_NAMES, VerificationType};
use crate::classfile::draft::{FrameDraft, FrameItem, FramePosition, Ref, Target};
use crate::lang::cursor::{Kind, Parsed};
use crate::text::codes::{OUT_OF_RANGE, TOO_LARGE};
use crate::text::{Diagnostic, Span};

type DraftType = VerificationType<Ref, Target>;

/// How many locals `use` may repeat in one method. Without a bound, a short source could ask for gigabytes.
const MOST_REPEATED: usize = 1 << 20;

pub(crate) struct FullFrame {
    at: Target,
    locals: Vec<DraftType>,
    stack: Vec<DraftType>,
    span: Span,
}

impl FullFrame {
    /// The entry that keeps `kept` locals of the frame before it.
    fn entry(&self, kind: FrameKind, kept: usize) -> FrameDraft {
        let items = |items: &[DraftType]| items.iter().copied().map(FrameItem::Type).collect();
        FrameDraft {
            position: FramePosition::At(self.at),
            kind,
            larval: Vec::new(),
            locals: items(&self.locals[kept..]),
            stack: items(&self.stack),
            span: self.span,
        }
    }

    pub(crate) fn in_full(&self) -> FrameDraft {
        self.entry(FrameKind::Full, 0)
    }

    fn after(&self, before: &[DraftType]) -> FrameDraft {
        let kept = before.len().min(self.locals.len());
        match FrameKind::shortest(before.len() - kept, self.locals.len() - kept, self.stack.len()) {
            kind if kind != FrameKind::Full && before[..kept] == self.locals[..kept] => {
                self.entry(kind, kept)
            }
            _ => self.in_full(),
        }
    }
}

impl<'a> Parser<'a> {
    /// What follows `.stack`, up to its end.
    pub(super) fn frame(&mut self, body: &mut JasminBody<'a>) {
        let mut frame =
            FullFrame { at: body.code.here(), locals: Vec::new(), stack: Vec::new(), span: self.previous };
        self.line(|parser| {
            if parser.eat("use") {
                let before = body.frames.last().map_or(&[][..], |frame| &frame.locals);
                let count = if parser.token.kind == Kind::Number {
                    parser.int::<u16>()?.into()
                } else {
                    before.len()
                };
                body.repeated_locals += count;
                if body.repeated_locals > MOST_REPEATED {
                    let message =
                        format!("the frames of one method may repeat {MOST_REPEATED} locals at most");
                    return Err(parser.error(TOO_LARGE, parser.previous, message));
                }
                let message = || format!("the frame before this one has only {} locals", before.len());
                frame.locals = before
                    .get(..count)
                    .ok_or_else(|| parser.error(OUT_OF_RANGE, parser.previous, message()))?
                    .into();
                parser.expect("locals")?;
            }
            Ok(())
        });
        self.block("stack", frame.span, &[".end", ".stack", ".method"], |parser| {
            if parser.eat("offset") {
                return parser.label_or_offset(body).map(|target| frame.at = target);
            }
            let items = match () {
                () if parser.eat("locals") => &mut frame.locals,
                () if parser.eat("stack") => &mut frame.stack,
                () => {
                    let words = ["offset", "locals", "stack"];
                    return Err(
                        parser.unexpected_among("`offset`, `locals`, `stack` or `.end stack`", &words)
                    );
                }
            };
            parser.verification_type(body).map(|item| items.push(item))
        });
        body.frames.push(frame);
    }

    fn verification_type(&mut self, body: &mut JasminBody<'a>) -> Parsed<DraftType> {
        let Some(tag) = TYPE_NAMES.iter().position(|word| self.eat(word)) else {
            return Err(
                self.unexpected_among("a type such as `Integer`, or `Object` and a class", &TYPE_NAMES)
            );
        };
        match DraftType::simple(tag as u8) {
            Some(item) => Ok(item),
            None if tag as u8 == DraftType::OBJECT => self.class_operand().map(DraftType::Object),
            None => self.label_or_offset(body).map(DraftType::Uninitialized),
        }
    }

    /// The entries of a StackMapTable. As in Jasmin, the first is compared with a frame without
    /// locals, although a JVM starts from the parameters.
    pub(super) fn frame_table(&mut self, body: &mut JasminBody) -> Vec<FrameDraft> {
        // A label and an offset cannot be compared before the code is laid out.
        let is_label = |frame: &FullFrame| matches!(frame.at, Target::Label(_));
        if body.frames.windows(2).all(|pair| is_label(&pair[0]) == is_label(&pair[1])) {
            body.frames.sort_by_key(|frame| match frame.at {
                Target::Label(label) => body.code.labels[label as usize].into(),
                Target::Offset(pc) => pc,
            });
        }
        let befores = std::iter::once(&[][..]).chain(body.frames.iter().map(|frame| &frame.locals[..]));
        let entries: Vec<_> =
            body.frames.iter().zip(befores).map(|(frame, before)| frame.after(before)).collect();
        if let Some(first) = entries.first().filter(|first| matches!(first.kind, FrameKind::Append(_)))
            && body.has_parameters
        {
            let message = "as in Jasmin, these locals are added to `this` and the parameters";
            let warning = Diagnostic::warning(FIRST_FRAME, first.span, message);
            self.diagnostics.push(warning.with_help("--auto=all computes the frames"));
        }
        entries
    }
}
