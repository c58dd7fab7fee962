//! Stack map frames, inline and as tables.

use super::{Kind, Parsed, Parser};
use crate::classfile::Tag;
use crate::classfile::attribute::AttributeKind;
use crate::classfile::attribute::frame::{FrameKind, VerificationType};
use crate::classfile::codes::BAD_FRAME;
use crate::classfile::draft::{Body, FrameDraft, FrameItem, FramePosition, Ref};
use crate::lang::jasm::words::{self, FRAME_ITEMS, FRAME_KINDS};
use crate::text::codes::{IGNORED, SYNTAX, VALUE_CUT};
use crate::text::{Diagnostic, Span};

type DraftType = VerificationType<Ref, crate::classfile::draft::Target>;

/// The parts of a frame so far, each with its place.
#[derive(Default)]
pub(super) struct PendingFrame {
    kind: Option<(FrameKind, Span)>,
    larval: Vec<Vec<Ref>>,
    pub locals: Option<(Vec<FrameItem>, Span)>,
    pub stack: Option<(Vec<FrameItem>, Span)>,
    span: Span,
}

impl PendingFrame {
    pub(crate) fn of_kind(kind: FrameKind, span: Span) -> Self {
        PendingFrame { kind: Some((kind, span)), span, ..PendingFrame::default() }
    }
}

impl Parser<'_> {
    fn begin_frames(&mut self, span: Span) {
        if self.body.frames_at.is_none() {
            self.body.frames_at = Some(self.add_table(words::frames_kind(self.class.version), span));
        }
    }

    /// Tells whether `word`, which is consumed, starts a part of an inline frame. If so the part is
    /// parsed up to its `;`.
    pub(super) fn frame_statement(&mut self, word: &[u8], span: Span) -> Parsed<bool> {
        let is_kind =
            matches!(word, b"stack_frame_type" | b"stack_map_entry" | b"frame_type" | b"entry_type");
        if !is_kind && !matches!(word, b"locals_map" | b"stack_map" | b"unset_fields" | b"stack_map_frame") {
            return Ok(false);
        }
        let mut frame =
            self.body.pending_frame.take().unwrap_or(PendingFrame { span, ..PendingFrame::default() });
        let parsed = match word {
            b"stack_map_frame" => Ok(()),
            _ if is_kind => self.frame_kind(&mut frame, span),
            _ => self.frame_list(&mut frame, word, span),
        };
        self.body.pending_frame = Some(frame);
        parsed.map(|()| true)
    }

    fn frame_kind(&mut self, frame: &mut PendingFrame, span: Span) -> Parsed {
        let token = self.expect(Kind::Word, "a kind of frame")?;
        let word = self.spelling(token.span);
        if word == "early_larval" {
            frame.larval.push(Vec::new());
            return Ok(());
        }
        let kind = FRAME_KINDS.iter().find(|row| row.0 == word).map(|row| row.1).unwrap_or_else(|| {
            let warning = Diagnostic::warning(
                BAD_FRAME,
                token.span,
                "there is no such kind of frame; it is taken for `same`",
            );
            self.report(warning.suggesting(word, FRAME_KINDS.map(|row| row.0)));
            FrameKind::Same
        });
        if let Some((_, first)) = frame.kind.replace((kind, span)) {
            self.duplicate("the kind of this frame", span, first);
        }
        Ok(())
    }

    /// The list after `locals_map`, `stack_map` or `unset_fields`. In a table it has `=` and brackets.
    fn frame_list(&mut self, frame: &mut PendingFrame, word: &[u8], span: Span) -> Parsed {
        let mut items = Vec::new();
        let mut fields = Vec::new();
        let item = |parser: &mut Self| match word {
            b"unset_fields" => parser.constant(&[Tag::NameAndType]).map(|field| fields.push(field)),
            _ => parser.frame_item().map(|item| items.push(item)),
        };
        if self.spelling(self.previous) == "=" {
            self.bracketed(item)?;
        } else if !matches!(self.token.kind, Kind::Semicolon | Kind::CloseBrace) {
            self.comma_list(item)?;
        }
        let earlier = match word {
            b"locals_map" => frame.locals.replace((items, span)),
            b"stack_map" => frame.stack.replace((items, span)),
            _ => {
                match frame.larval.last_mut() {
                    Some(list) => list.extend(fields),
                    None => frame.larval.push(fields),
                }
                None
            }
        };
        if let Some((_, first)) = earlier {
            self.duplicate("this list of the frame", span, first);
        }
        Ok(())
    }

    /// `[]` or `[ ITEM, ...; ]`
    fn bracketed(&mut self, mut item: impl FnMut(&mut Self) -> Parsed) -> Parsed {
        if self.eat_word("[]") {
            return Ok(());
        }
        if !self.eat_word("[") {
            return Err(self.expected("`[` with a blank after it"));
        }
        while !self.eat_word("]") {
            if !self.eat(Kind::Comma) && !self.eat(Kind::Semicolon) {
                item(self)?;
            }
        }
        Ok(())
    }

    fn frame_item(&mut self) -> Parsed<FrameItem> {
        let word = self.word();
        let span = self.token.span;
        let stands_alone = |parser: &Self| {
            let next = parser.peek();
            matches!(next.kind, Kind::Comma | Kind::Semicolon | Kind::CloseBrace)
                || parser.word_of(next) == b"]"
        };
        let tag = match FRAME_ITEMS.iter().position(|name| name.as_bytes() == word) {
            Some(tag) if stands_alone(self) => Some(tag as u8),
            _ if word == b"at" && !stands_alone(self) => Some(DraftType::UNINITIALIZED),
            _ if word == b"CP" && !stands_alone(self) => Some(DraftType::OBJECT),
            _ if word == b"top" && stands_alone(self) => {
                let error = Diagnostic::error(SYNTAX, span, "`top` is not a verification type");
                return Err(self.report(error.with_help("did you mean `bogus`, or `class top`?")));
            }
            _ => None,
        };
        let tag = match tag {
            Some(tag) => {
                self.bump();
                tag
            }
            None if self.at_number() => self.u1()?,
            None => {
                self.warn_of_type_word(word, span);
                DraftType::OBJECT
            }
        };
        Ok(FrameItem::Type(match tag {
            DraftType::OBJECT => DraftType::Object(self.constant(&[Tag::Class])?),
            DraftType::UNINITIALIZED => DraftType::Uninitialized(self.table_offset()?),
            _ => match DraftType::simple(tag) {
                Some(item) => item,
                None => {
                    self.warn(VALUE_CUT, span, "no verification type has this tag; 0xFF is written");
                    return Ok(FrameItem::Invalid(0xFF));
                }
            },
        }))
    }

    /// A word that other notations have for a type is read as the name of a class.
    fn warn_of_type_word(&mut self, word: &[u8], span: Span) {
        let meant = match word {
            b"boolean" | b"byte" | b"char" | b"short" | b"integer" => "int",
            b"uninitializedThis" | b"uninitialized_this" | b"UninitializedThis" => "this",
            _ => return,
        };
        // Some of them are tags too, and a constant with the wrong tag has its own warning.
        let next = self.peek();
        if matches!(next.kind, Kind::Comma | Kind::Semicolon | Kind::CloseBrace) || self.word_of(next) == b"]"
        {
            let word = self.spelling(span);
            let warning =
                Diagnostic::warning(BAD_FRAME, span, format!("`{word}` is read as the name of a class"));
            self.report(warning.with_help(format!("write `{meant}` for the type, or `class {word}`")));
        }
    }

    /// Gives the frame that has been collected, if any, to the instruction that comes next.
    #[inline]
    pub(super) fn attach_frame(&mut self) {
        if self.body.pending_frame.is_some()
            && let Some(frame) = self.body.pending_frame.take()
        {
            self.begin_frames(frame.span);
            let position = FramePosition::At(self.body.code.here());
            let frame = self.settle_frame(frame, position);
            self.body.frames.push(frame);
        }
    }

    /// Checks the lists against the kind.
    fn settle_frame(&mut self, frame: PendingFrame, position: FramePosition) -> FrameDraft {
        let PendingFrame { span, larval, .. } = frame;
        let [(mut locals, locals_span), (mut stack, stack_span)] =
            [frame.locals, frame.stack].map(|list| list.unwrap_or((Vec::new(), span)));
        let kind = match frame.kind.map_or(FrameKind::Full, |kind| kind.0) {
            _ if words::frames_kind(self.class.version) == AttributeKind::StackMap => {
                if !larval.is_empty() {
                    self.warn(IGNORED, span, "a StackMap, which this version has, cannot be `early_larval`");
                }
                FrameKind::Full
            }
            FrameKind::Append(_) if locals.is_empty() => FrameKind::SameExtended,
            FrameKind::Append(_) => FrameKind::Append(locals.len().min(3) as u8),
            kind => kind,
        };
        if let Some((locals_size, stack_size)) = kind.list_sizes() {
            let lists = [
                (&mut locals, locals_size, locals_span, "locals"),
                (&mut stack, stack_size, stack_span, "stack items"),
            ];
            for (list, size, span, noun) in
                lists.into_iter().filter(|list| list.0.len() != usize::from(list.1))
            {
                let message = format!("this {} has {size} {noun}, not {}", kind.name(), list.len());
                if size == 0 && !matches!(kind, FrameKind::Chop(_)) {
                    self.warn(IGNORED, span, message + ", so they are left out");
                } else {
                    self.error(BAD_FRAME, span, message);
                }
                list.truncate(size.into());
            }
        }
        FrameDraft { position, kind, larval, locals, stack, span }
    }

    /// `StackMapTable:` or `StackMap:`, and its entries.
    pub(super) fn frame_table(&mut self, span: Span) -> Parsed {
        self.eat(Kind::Colon);
        self.begin_frames(span);
        let kind = words::frames_kind(self.class.version).name();
        if self.spelling(span) != kind {
            self.warn(IGNORED, span, format!("in this version the frames are written as a {kind}"));
        }
        let stated =
            if self.eat_setting(&["number_of_entries"]) { Some((self.int()?, self.previous)) } else { None };
        let mut count = 0;
        while self.table_frame()? {
            count += 1;
        }
        if let Some((_, span)) = stated.filter(|stated| stated.0 != count) {
            self.warn(IGNORED, span, format!("the true number of entries, {count}, is written"));
        }
        Ok(())
    }

    /// Eats `WORD =`, for one of `words`.
    fn eat_setting(&mut self, words: &[&str]) -> bool {
        while matches!(self.token.kind, Kind::Semicolon | Kind::Comma) && self.peek().kind == Kind::Word {
            self.bump();
        }
        let found =
            words.iter().any(|word| word.as_bytes() == self.word()) && self.peek().kind == Kind::Equals;
        found && self.eat(Kind::Word) && self.eat(Kind::Equals)
    }

    /// Tells whether there was an entry.
    fn table_frame(&mut self) -> Parsed<bool> {
        const TAG_WORDS: &[&str] = &["frame_type", "entry_type"];
        let mut frame = PendingFrame { span: self.token.span, ..PendingFrame::default() };
        let mut braces = 0usize;
        let position = if self.eat_setting(&["offset"]) {
            FramePosition::At(self.table_offset()?)
        } else if self.eat_setting(TAG_WORDS) {
            let mut tag = self.u1()?;
            while tag == FrameKind::EARLY_LARVAL {
                frame.larval.push(Vec::new());
                self.table_lists(&mut frame)?;
                braces += usize::from(self.eat(Kind::OpenBrace));
                if !self.eat_setting(TAG_WORDS) {
                    return Err(self.expected("`frame_type =`"));
                }
                tag = self.u1()?;
            }
            let Some((kind, delta)) = FrameKind::from_tag(tag) else {
                let message = "this frame type is reserved; write the table as an `Attribute`";
                return Err(self.error(BAD_FRAME, self.previous, message));
            };
            frame.kind = Some((kind, frame.span));
            FramePosition::Delta(match delta {
                Some(delta) => delta,
                None if self.eat_setting(&["offset_delta"]) => self.u2()?,
                None => return Err(self.expected_among("`offset_delta =`", ["offset_delta"])),
            })
        } else {
            return Ok(false);
        };
        self.table_lists(&mut frame)?;
        for _ in 0..braces {
            self.expect(Kind::CloseBrace, "`}`")?;
        }
        let lacks_item =
            frame.kind.and_then(|kind| kind.0.list_sizes()) == Some((0, 1)) && frame.stack.is_none();
        if lacks_item && self.at(Kind::CloseBrace) {
            self.warn(IGNORED, frame.span, "this last frame lacks its `stack_map`, so it is left out");
            return Ok(false);
        }
        let frame = self.settle_frame(frame, position);
        self.body.table_frames.push(frame);
        Ok(true)
    }

    fn table_lists(&mut self, frame: &mut PendingFrame) -> Parsed {
        loop {
            let word = self.word();
            let span = self.token.span;
            if self.eat(Kind::Semicolon) {
                continue;
            }
            if !self.eat_setting(&["locals_map", "stack_map", "unset_fields"]) {
                return Ok(());
            }
            self.frame_list(frame, word, span)?;
        }
    }

    pub(super) fn finish_frames(&mut self) {
        if let Some(frame) = self.body.pending_frame.take() {
            self.warn(IGNORED, frame.span, "no instruction follows this frame, so it is left out");
        }
        if let Some(at) = self.body.frames_at.take() {
            let body = &mut self.body;
            body.code.attributes[at].body =
                Body::Frames(body.frames.drain(..).chain(body.table_frames.drain(..)).collect());
        }
    }
}
