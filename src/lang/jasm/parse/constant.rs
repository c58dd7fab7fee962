//! Constants: by value, pinned to an index, and dynamic ones with their bootstrap methods.

use hashbrown::HashSet;

use super::literal::is_name;
use super::{Kind, MentionRole, Parsed, Parser, Token};
use crate::classfile::attribute::AttributeKind;
use crate::classfile::draft::{Body, Ref};
use crate::classfile::flags::ACC_INTERFACE;
use crate::classfile::opcode::INTERFACE_CALLS_SINCE;
use crate::classfile::pool::REFERENCE_KINDS;
use crate::classfile::{Constant, Tag, spelling};
use crate::lang::jasm::{codes, words};
use crate::text::codes::{DUPLICATE, IGNORED};
use crate::text::{Diagnostic, Span};

/// What a colon after a whole constant would start. The grammar's own colons must leave it that.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum AfterColon {
    #[default]
    Nothing,
    /// After a bootstrap method: the name and type of the dynamic constant.
    NameAndType,
    /// After a field's value.
    Signature,
}

/// How many `:NAME` the tokens start with, up to four, and whether the last is an index.
fn colon_parts(mut tokens: impl Iterator<Item = Token>) -> (usize, bool) {
    let part = || tokens.next().filter(|colon| colon.kind == Kind::Colon).and_then(|_| tokens.next());
    let parts = std::iter::from_fn(part).take_while(|&name| is_name(name)).take(4);
    parts.fold((0, false), |(count, _), name| (count + 1, name.kind == Kind::Index))
}

impl Parser<'_> {
    /// Eats a tag. A tag's word with no value after it is a name, and stays.
    #[inline]
    pub(super) fn tag(&mut self) -> Option<Tag> {
        let tag = words::tag(self.word())?;
        // Nearly every tag is followed by one blank and its value, which saves looking ahead.
        let after =
            self.text.as_bytes().get(self.token.span.end as usize..).and_then(|rest| rest.first_chunk());
        let has_value = matches!(after, Some([b' ', b'"' | b'#' | b'0'..=b'9' | b'a'..=b'z' | b'A'..=b'Z']))
            || !matches!(
                self.peek().kind,
                Kind::Semicolon | Kind::Comma | Kind::CloseBrace | Kind::Dot | Kind::Colon | Kind::End
            );
        has_value.then(|| {
            self.bump();
            tag
        })
    }

    /// A constant where the first of `suitable` is implied. If that is empty, any kind suits and
    /// the literal decides.
    pub(super) fn constant(&mut self, suitable: &[Tag]) -> Parsed<Ref> {
        if self.at(Kind::Index) && !self.starts_member(suitable) {
            return self.index();
        }
        let span = self.token.span;
        match (self.tag(), suitable.first()) {
            (Some(tag), Some(&implied)) if !suitable.contains(&tag) => {
                let message = format!("a {} stands where a {} belongs", tag.name(), implied.name());
                self.warn(codes::UNEXPECTED_TAG, span, message);
                self.value(tag)
            }
            (Some(tag), _) | (None, Some(&tag)) => self.value(tag).inspect(|_| self.check_misspelt_tag(span)),
            (None, None) if self.at_number() => self.number_constant(None),
            (None, None) if matches!(self.word(), b"NaN" | b"Inf" | b"Infinity") => {
                Err(self.expected("`float` or `double` before this value"))
            }
            // Among bootstrap arguments, which need no commas, such a word is a string.
            (None, None)
                if self.body.is_open
                    && self.depth == 0
                    && let Some(tag) = self.module_tag() =>
            {
                self.value(tag)
            }
            (None, None) if self.at_name() => {
                self.value(Tag::String).inspect(|_| self.check_misspelt_tag(span))
            }
            (None, None) => Err(self.expected("a constant")),
        }
    }

    /// Whether the current index is only the first part of a reference that has no tag.
    #[inline]
    fn starts_member(&self, suitable: &[Tag]) -> bool {
        matches!(suitable, [Tag::Fieldref | Tag::Methodref | Tag::InterfaceMethodref | Tag::NameAndType, ..])
            && self.text.as_bytes().get(self.token.span.end as usize) != Some(&b';')
            && matches!(self.peek().kind, Kind::Dot | Kind::Colon)
    }

    /// Eats the published grammar's tag for a module or a package, if a name follows it.
    fn module_tag(&mut self) -> Option<Tag> {
        let tag = words::module_tag(self.word()).filter(|_| is_name(self.peek()))?;
        self.bump();
        Some(tag)
    }

    pub(super) fn before_colon<T>(&mut self, next: AfterColon, parse: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.after_colon, next);
        let parsed = parse(self);
        self.after_colon = outer;
        parsed
    }

    /// A lone word with a value after it on the same line may be meant for a tag.
    #[inline]
    fn check_misspelt_tag(&mut self, span: Span) {
        if span == self.previous && self.at_name() && !self.starts_line() && !self.diagnostics.is_full() {
            let word = self.spelling(span);
            let tags = Tag::ALL.iter().map(|&tag| spelling::tag_word(tag));
            if let Some(tag) = crate::text::nearest(word, tags).filter(|_| !words::is_reserved(self.word())) {
                let warning =
                    Diagnostic::warning(codes::UNEXPECTED_TAG, span, format!("`{word}` is read as a name"));
                self.report(warning.with_help(format!("did you mean `{tag}`?")));
            }
        }
    }

    pub(super) fn number_constant(&mut self, tag: Option<Tag>) -> Parsed<Ref> {
        let (tag, bits) = self.number(tag)?;
        Ok(self.class.pool.constant(Constant::Number(tag, bits)))
    }

    /// What follows a tag.
    pub(super) fn value(&mut self, tag: Tag) -> Parsed<Ref> {
        let constant = match tag {
            Tag::Utf8 if self.at(Kind::OpenBrace) => {
                let span = self.token.span;
                self.scratch = self.byte_block()?;
                return Ok(self.scratch_utf8(span));
            }
            Tag::Utf8 if self.at(Kind::Index) => return Err(self.expected("a string")),
            Tag::Utf8 => return self.name(),
            Tag::Integer | Tag::Float | Tag::Long | Tag::Double => return self.number_constant(Some(tag)),
            Tag::Class if !self.at(Kind::Index) => return self.class_name(),
            Tag::Class | Tag::String | Tag::MethodType | Tag::Module | Tag::Package => {
                Constant::Named(tag, self.name()?)
            }
            Tag::Fieldref | Tag::Methodref | Tag::InterfaceMethodref => return self.member_reference(tag),
            Tag::NameAndType => return self.name_and_type(),
            Tag::MethodHandle | Tag::Dynamic | Tag::InvokeDynamic if self.at(Kind::Index) => {
                return self.index();
            }
            Tag::MethodHandle => return self.method_handle(),
            Tag::Dynamic | Tag::InvokeDynamic => return self.nested(|parser| parser.dynamic(tag)),
        };
        Ok(self.class.pool.constant(constant))
    }

    /// A name as a Class. An index is the Class itself.
    pub(super) fn class_name(&mut self) -> Parsed<Ref> {
        match self.token.kind {
            Kind::Index => self.index(),
            Kind::Word | Kind::String => {
                let token = self.bump();
                Ok(self.class_of(token))
            }
            _ => Err(self.expected("a class name")),
        }
    }

    #[inline]
    fn class_of(&mut self, token: Token) -> Ref {
        let name = if self.package.is_empty() {
            self.utf8_of(token)
        } else {
            self.scratch.clear();
            self.push_text(token);
            if !self.scratch.iter().any(|byte| b"/[".contains(byte)) {
                self.scratch.splice(..0, self.package.iter().copied());
            }
            self.scratch_utf8(token.span)
        };
        self.class.pool.constant(Constant::Named(Tag::Class, name))
    }

    /// `NAME:NAME`, or an index.
    pub(super) fn name_and_type(&mut self) -> Parsed<Ref> {
        let name = self.name()?;
        if name.as_index().is_some() && !self.at(Kind::Colon) {
            return Ok(name);
        }
        self.expect(Kind::Colon, "`:`")?;
        let descriptor = self.name()?;
        Ok(self.class.pool.constant(Constant::NameAndType(name, descriptor)))
    }

    /// `[OWNER.]NAME[:NAME]`
    fn member_reference(&mut self, tag: Tag) -> Parsed<Ref> {
        let dot_follows = |parser: &Self| match parser.text.as_bytes().get(parser.token.span.end as usize) {
            Some(b':') => false,
            Some(b'.') => true,
            _ => parser.peek().kind == Kind::Dot,
        };
        let mut owner = self.class.this_class;
        if self.at_name() && dot_follows(self) {
            owner = self.class_name()?;
            self.expect(Kind::Dot, "`.`")?;
        }
        let span = self.token.span;
        let name = self.name()?;
        let is_whole = name.as_index().is_some()
            && self.after_colon == AfterColon::NameAndType
            && matches!(colon_parts(std::iter::once(self.token).chain(self.ahead())), (1, _) | (2, false));
        let name_and_type = if !is_whole && self.eat(Kind::Colon) {
            let descriptor = self.name()?;
            self.class.pool.constant(Constant::NameAndType(name, descriptor))
        } else if self.at(Kind::Dot) {
            let error =
                Diagnostic::error(crate::text::codes::SYNTAX, self.token.span, "expected `:`, found `.`");
            return Err(self.report(error.with_help("a class name has slashes, as in `java/lang/Object`")));
        } else {
            if name.as_index().is_none() {
                let message = "without `:DESCRIPTOR` this is a Utf8, where a NameAndType belongs";
                self.warn(codes::UNEXPECTED_TAG, span, message);
            }
            name
        };
        Ok(self.class.pool.constant(Constant::Member(tag, owner, name_and_type)))
    }

    pub(super) fn in_interface(&self) -> bool {
        self.class.access_flags & ACC_INTERFACE != 0
    }

    /// `KIND:#n` or `KIND:MEMBER`
    fn method_handle(&mut self) -> Parsed<Ref> {
        let kind =
            match REFERENCE_KINDS.iter().position(|name| name.as_bytes().eq_ignore_ascii_case(self.word())) {
                Some(position) => {
                    self.bump();
                    position as u8 + 1
                }
                None if self.at_number() => self.u1()?,
                None => return Err(self.expected_among("a method handle's kind", REFERENCE_KINDS)),
            };
        self.expect(Kind::Colon, "`:`")?;
        let implied: &[Tag] = match kind {
            1..=4 => &[Tag::Fieldref],
            6 | 7 if self.in_interface() && self.class.version.major >= INTERFACE_CALLS_SINCE => {
                &[Tag::InterfaceMethodref, Tag::Methodref]
            }
            9 => &[Tag::InterfaceMethodref, Tag::Methodref],
            _ => &[Tag::Methodref, Tag::InterfaceMethodref],
        };
        let starts_member = |parser: &Self| match (parser.peek().kind, parser.after_colon) {
            (Kind::Dot, _) | (Kind::Colon, AfterColon::Nothing) => true,
            (_, AfterColon::NameAndType) => colon_parts(parser.ahead()).0 == 3,
            _ => false,
        };
        let member = match self.token.kind {
            Kind::Index if starts_member(self) => self.member_reference(implied[0])?,
            Kind::Index => self.index()?,
            _ => self.nested(|parser| parser.constant(implied))?,
        };
        Ok(self.class.pool.constant(Constant::MethodHandle(kind, member)))
    }

    /// `ROW:NAME_AND_TYPE`, or `HANDLE:NAME:NAME` and the arguments.
    fn dynamic(&mut self, tag: Tag) -> Parsed<Ref> {
        let numbered = self.at_number() && !self.at_numbered_handle();
        let first = if numbered {
            Ref::index(self.u2()?)
        } else {
            self.before_colon(AfterColon::NameAndType, Self::method_handle)?
        };
        self.expect(Kind::Colon, "`:`")?;
        let name_and_type = self.name_and_type()?;
        self.state.has_numbered_bootstrap |= numbered;
        let mut bootstrap = first;
        if !numbered {
            let mut row = vec![first];
            if self.at(Kind::OpenBrace) {
                self.braced_arguments(&mut row)?;
            } else {
                self.bare_arguments(&mut row)?;
            }
            bootstrap = self.class.pool.bootstrap_method(&row);
            self.state.inline_bootstraps.push(bootstrap);
        }
        Ok(self.class.pool.constant(Constant::Dynamic(tag, bootstrap, name_and_type)))
    }

    /// Whether the current number is a handle's kind: more follows it than a row's name and type.
    fn at_numbered_handle(&self) -> bool {
        let mut tokens = self.ahead().skip(1);
        let (Some(first), Some(second)) = (tokens.next(), tokens.next()) else { return false };
        let has_tag = words::tag(self.word_of(first)).is_some() && is_name(second);
        let fewest_parts = if self.after_colon == AfterColon::Signature { 4 } else { 3 };
        has_tag || second.kind == Kind::Dot || colon_parts(self.ahead()).0 >= fewest_parts
    }

    fn braced_arguments(&mut self, row: &mut Vec<Ref>) -> Parsed {
        self.braced(|parser| parser.constant(&[]).map(|argument| row.push(argument))).map(drop)
    }

    fn bare_arguments(&mut self, row: &mut Vec<Ref>) -> Parsed {
        loop {
            self.eat(Kind::Comma);
            if matches!(self.token.kind, Kind::Semicolon | Kind::OpenBrace | Kind::CloseBrace) {
                return Ok(());
            }
            row.push(self.constant(&[])?);
        }
    }

    /// The list after `const`, which may be empty.
    pub(super) fn pinned_constants(&mut self) -> Parsed {
        if self.at(Kind::Semicolon) { Ok(()) } else { self.comma_list(Self::pinned_constant) }
    }

    /// `#n = [TAG] value`
    pub(super) fn pinned_constant(&mut self) -> Parsed {
        let span = self.token.span;
        let index = self.index_number(MentionRole::Definition)?;
        self.expect(Kind::Equals, "`=`")?;
        let word = self.word();
        let symbol = match (self.tag().or_else(|| self.module_tag()), word) {
            (Some(Tag::Integer), _) => {
                self.state.narrow_integers.extend(words::narrow_integer(word).map(|letter| (index, letter)));
                self.value(Tag::Integer)?
            }
            (Some(tag), _) => self.value(tag)?,
            (None, b"true" | b"false") => {
                self.bump();
                self.class.pool.constant(Constant::Number(Tag::Integer, (word == b"true").into()))
            }
            (None, _) if self.at(Kind::String) => self.name()?,
            (None, _) if self.at_number() => self.number_constant(None)?,
            (None, _) => {
                return Err(self.expected_among("a tag", Tag::ALL.iter().map(|&tag| spelling::tag_word(tag))));
            }
        };
        if symbol.as_index().is_some() {
            let message = "expected a value, found an index";
            return Err(self.error(crate::text::codes::SYNTAX, self.previous, message));
        }
        if index == 0 {
            self.warn(IGNORED, span, "there is no constant #0, so this has no effect");
        } else if let Some(taken) = self.class.pool.pin(index, symbol) {
            self.report_taken(index, taken, span);
        } else {
            self.state.declarations.push((index, span));
        }
        Ok(())
    }

    #[cold]
    fn report_taken(&mut self, index: u16, taken: u16, span: Span) {
        let message = if taken == index {
            format!("#{index} is given twice")
        } else {
            format!("#{index} and #{taken} overlap: a long or double takes two indexes")
        };
        let mut error = Diagnostic::error(DUPLICATE, span, message);
        if !self.diagnostics.is_full()
            && let Some(&(_, first)) =
                self.state.declarations.iter().find(|declaration| declaration.0 == taken)
        {
            error = error.with_related(first, "first given here");
        }
        self.report(error);
    }

    /// After `BootstrapMethod`: the handle, and arguments with or without braces.
    pub(super) fn bootstrap_line(&mut self, span: Span) -> Parsed {
        let mut row = vec![self.constant(&[Tag::MethodHandle])?];
        self.bare_arguments(&mut row)?;
        self.eat(Kind::Semicolon);
        if self.at(Kind::OpenBrace) {
            self.braced_arguments(&mut row)?;
        }
        self.add_bootstrap_line(&row, span);
        Ok(())
    }

    /// One row of `BootstrapMethods { ... }`.
    pub(super) fn bootstrap_row(&mut self) -> Parsed {
        let span = self.token.span;
        let number = self.int()?;
        let place = self.state.bootstrap_lines.len();
        if usize::try_from(number) != Ok(place) {
            self.warn(IGNORED, span, format!("rows are numbered in source order, so this one is {place}"));
        }
        self.expect(Kind::Colon, "`:`")?;
        let mut row = vec![self.constant(&[Tag::MethodHandle])?];
        self.eat(Kind::Semicolon);
        if self.eat_word("Arguments") {
            self.eat(Kind::Colon);
            self.bare_arguments(&mut row)?;
        }
        self.add_bootstrap_line(&row, span);
        Ok(())
    }

    fn add_bootstrap_line(&mut self, row: &[Ref], span: Span) {
        let symbol = self.class.pool.bootstrap_method(row);
        self.state.bootstrap_lines.push((symbol, span));
    }

    /// Settles the bootstrap table and warns of gaps, once all of the class is read.
    pub(super) fn finish_constants(&mut self) {
        let lines = std::mem::take(&mut self.state.bootstrap_lines);
        let inline = std::mem::take(&mut self.state.inline_bootstraps);
        if !lines.is_empty() || !inline.is_empty() {
            let attribute =
                self.attribute(AttributeKind::BootstrapMethods, Body::BootstrapMethods, self.class.name_span);
            self.class.attributes.push(attribute);
        }
        if inline.is_empty() || self.state.has_numbered_bootstrap {
            lines.iter().for_each(|&(line, _)| self.class.pool.pin_bootstrap_method(line));
        } else if !lines.is_empty() {
            // As in AsmTools, a table that no constant refers to by number is rebuilt.
            let used: HashSet<Ref> = inline.iter().map(|&row| self.class.pool.value_of(row)).collect();
            for (line, span) in lines {
                if !used.contains(&self.class.pool.value_of(line)) {
                    let message = "no dynamic constant uses this bootstrap method, so it is left out";
                    self.warn(IGNORED, span, message);
                }
            }
        }
        if let Some(gap) = self.class.pool.first_gap()
            && let Some(&(_, span)) =
                self.state.declarations.iter().filter(|row| usize::from(row.0) > gap).min_by_key(|row| row.0)
        {
            let message = format!("#{gap} is not declared; other constants or empty strings fill such gaps");
            self.warn(codes::POOL_GAP, span, message);
        }
    }
}
