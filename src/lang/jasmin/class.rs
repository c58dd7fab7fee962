//! The directives of a class, and its fields. They may come in any order after `.class`.

use super::annotation::Annotations;
use super::codes::ATTRIBUTE_FILE;
use super::values::{JasminNumber, number_tag};
use super::{DIRECTIVES, Parser};
use crate::classfile::attribute::{self, AttributeKind, Draft, InnerClass};
use crate::classfile::draft::{AttributeDraft, Body, MemberDraft, Pieces, Ref};
use crate::classfile::flags::{ACC_INTERFACE, ACC_SUPER, Owner};
use crate::classfile::names::file_name;
use crate::classfile::names::with_slashes;
use crate::classfile::opcode::Opcode;
use crate::classfile::{Tag, Version};
use crate::lang::cursor::{Failed, Kind, Parsed, shown};
use crate::text::codes::{BAD_NUMBER, DUPLICATE, SYNTAX};
use crate::text::{Diagnostic, Span, mutf8};

/// The attributes of a class, a field or a method while they are collected.
#[derive(Default)]
pub(crate) struct AttributeList {
    pub list: Vec<AttributeDraft>,
    pub annotations: Annotations,
}

#[derive(Default)]
struct HeaderLines {
    attributes: AttributeList,
    /// Where each directive stands that may come only once.
    seen: Vec<(&'static str, Span)>,
    debug: Option<Vec<u8>>,
    inner_classes: Vec<InnerClass<Draft>>,
}

impl HeaderLines {
    fn has(&self, directive: &str) -> bool {
        self.seen.iter().any(|row| row.0 == directive)
    }
}

impl<'a> Parser<'a> {
    pub(super) fn file(&mut self, source_name: &str) -> Parsed {
        let mut header = HeaderLines::default();
        while self.next_line() {
            self.line(|parser| parser.class_directive(&mut header));
        }
        let span = self.class.name_span;
        self.class.span = Span::new(0, self.text.len());
        if self.class.this_class == Ref::NONE {
            let error = Diagnostic::error(SYNTAX, span, "this source has no `.class` or `.interface`");
            return Err(if header.has(".class") { Failed } else { self.fail(error) });
        }
        if !header.has(".super") {
            let error = Diagnostic::error(SYNTAX, span, "this class has no `.super`");
            self.fail(error.with_help("add the line `.super java/lang/Object`"));
        }
        if !header.has(".source") {
            let name = self.text_constant(&mutf8::encode(source_name));
            header.attributes.list.push(self.one_constant(AttributeKind::SourceFile, name));
        }
        if let Some(text) = header.debug {
            let body = Body::of(attribute::SourceDebugExtension { debug_extension: text.into() });
            header.attributes.list.push(self.attribute(AttributeKind::SourceDebugExtension, body));
        }
        if !header.inner_classes.is_empty() {
            let body = Body::of(attribute::InnerClasses { classes: header.inner_classes });
            header.attributes.list.push(self.attribute(AttributeKind::InnerClasses, body));
        }
        self.class.attributes = self.finish_attributes(header.attributes);
        Ok(())
    }

    fn class_directive(&mut self, header: &mut HeaderLines) -> Parsed {
        let word = self.spelling();
        let span = self.token.span;
        let role = match word {
            ".interface" => ".class",
            ".no_super" => ".super",
            _ => word,
        };
        if let Some(once) =
            [".bytecode", ".source", ".class", ".super", ".enclosing"].into_iter().find(|&it| it == role)
        {
            if let Some(&(_, first)) = header.seen.iter().find(|row| row.0 == once) {
                let error = Diagnostic::error(DUPLICATE, span, format!("a source has one `{once}`"));
                return Err(self.fail(error.with_related(first, "first given here")));
            }
            header.seen.push((once, span));
        }
        match word {
            _ if self.shared_directive(&mut header.attributes)? => {}
            _ if self.eat(".bytecode") => self.class.version = self.version()?,
            _ if self.eat(".class") => self.class_header(0)?,
            _ if self.eat(".interface") => self.class_header(ACC_INTERFACE)?,
            _ if self.eat(".super") => self.class.super_class = self.class_name()?,
            _ if self.eat(".no_super") => {}
            _ if self.eat(".implements") => self.class_name().map(|name| self.class.interfaces.push(name))?,
            _ if self.eat(".source") => {
                let name = self.any_text("the name of a file").map(|name| self.text_constant(&name))?;
                header.attributes.list.push(self.one_constant(AttributeKind::SourceFile, name));
            }
            _ if self.eat(".enclosing") => header.attributes.list.push(self.enclosing_method()?),
            _ if self.eat(".debug") => header.debug.get_or_insert_default().extend(self.string()?),
            _ if self.eat(".inner") => header.inner_classes.push(self.inner_class()?),
            _ if self.eat(".field") => self.field(),
            _ if self.eat(".method") => self.method(),
            _ if !self.class.methods.is_empty() && self.eat(".method_attribute") => {
                let attribute = self.encoded_attribute()?;
                self.class
                    .methods
                    .last_mut()
                    .into_iter()
                    .for_each(|method| method.attributes.push(attribute.clone()));
            }
            _ => return Err(self.misplaced("outside a method")),
        }
        Ok(())
    }

    /// The error for a line that starts with nothing that may stand at this `place`.
    pub(super) fn misplaced(&mut self, place: &str) -> Failed {
        let word = self.spelling();
        let directives = DIRECTIVES.map(|row| row.0);
        let is_instruction = Opcode::from_any_mnemonic(word.as_bytes()).is_some();
        if directives.contains(&word) || is_instruction {
            let words = if word == ".end" { self.token.span.to(self.peek().span) } else { self.token.span };
            return self.error(
                SYNTAX,
                words,
                format!("{} cannot stand {place}", shown(self.text[words.range()].trim_end())),
            );
        }
        self.unexpected_among("a directive", &directives)
    }

    fn version(&mut self) -> Parsed<Version> {
        let (major, minor) = self.spelling().split_once('.').unwrap_or((self.spelling(), "0"));
        let (Ok(major), Ok(minor)) = (major.parse(), minor.parse()) else {
            return Err(self.error(BAD_NUMBER, self.token.span, "a version is two numbers, such as `49.0`"));
        };
        self.advance();
        Ok(Version::new(major, minor))
    }

    fn class_header(&mut self, implied: u16) -> Parsed {
        self.class.access_flags = self.flags(Owner::Class) | implied | ACC_SUPER;
        self.refuse_misspelt_flag(Owner::Class)?;
        self.class.name_span = self.token.span;
        self.class.this_class = self.class_name()?;
        let name = self.class.pool.text(self.class.this_class).unwrap_or_default();
        self.class.path = file_name(name) + ".class";
        Ok(())
    }

    fn enclosing_method(&mut self) -> Parsed<AttributeDraft> {
        self.expect("method")?;
        let mut path = self.any_text("a method such as `a/B/run()V`, or a class")?;
        let (class_index, method_index) = match path.iter().position(|&byte| byte == b'(') {
            Some(parenthesis) => {
                let descriptor = with_slashes(&path.split_off(parenthesis));
                self.member_parts(&path, &descriptor, self.previous)?
            }
            None => (self.named(Tag::Class, &path), Ref::NONE),
        };
        let body = Body::of(attribute::EnclosingMethod { class_index, method_index });
        Ok(self.attribute(AttributeKind::EnclosingMethod, body))
    }

    fn inner_class(&mut self) -> Parsed<InnerClass<Draft>> {
        let implied = if self.eat("interface") { ACC_INTERFACE } else { self.expect("class").map(|()| 0)? };
        let flags = self.flags(Owner::InnerClass) | implied;
        let has_name = self.at_name() && !matches!(self.spelling(), "inner" | "outer");
        Ok(InnerClass {
            inner_name_index: if has_name { self.name_constant("a name")? } else { Ref::NONE },
            inner_class_info_index: if self.eat("inner") { self.class_name()? } else { Ref::NONE },
            outer_class_info_index: if self.eat("outer") { self.class_name()? } else { Ref::NONE },
            inner_class_access_flags: flags,
        })
    }

    /// A field's line, and the directives for its attributes. The fork has no `.end field` after those.
    fn field(&mut self) {
        let opening = self.previous;
        let mut attributes = AttributeList::default();
        let mut field = None;
        self.line(|parser| parser.field_line(&mut attributes).map(|member| field = Some(member)));
        let mut goes_on = true;
        while goes_on && self.next_line() && !self.eat_end("field") {
            self.line(|parser| {
                goes_on = parser.shared_directive(&mut attributes)?;
                (!goes_on).then(|| parser.rewind());
                Ok(())
            });
        }
        let span = opening.to(self.previous);
        let attributes = self.finish_attributes(attributes);
        self.class.fields.extend(field.map(|field| MemberDraft { attributes, span, ..field }));
    }

    fn field_line(&mut self, attributes: &mut AttributeList) -> Parsed<MemberDraft> {
        let access_flags = self.flags(Owner::Field);
        let name_span = self.token.span;
        let name = self.any_text("the field's name")?;
        let name = self.text_constant(&name);
        let field_type = self.name("the field's descriptor")?;
        let descriptor = self.text_constant(&field_type);
        if self.eat("signature") {
            self.signature(attributes)?;
        }
        if self.eat("=") {
            let value = if self.token.kind == Kind::String {
                self.string().map(|text| self.named(Tag::String, &text))?
            } else {
                let number = self.number()?;
                let has_suffix = matches!(number, JasminNumber::Fraction(_, Some(_)));
                let tag = number_tag(&field_type).filter(|&tag| number.fits(tag) && !has_suffix);
                self.number_constant(number, tag.unwrap_or(number.tag()))
            };
            attributes.list.push(self.one_constant(AttributeKind::ConstantValue, value));
        }
        while self.shared_directive(attributes)? {}
        Ok(MemberDraft { access_flags, name, descriptor, attributes: Vec::new(), span: name_span, name_span })
    }

    /// Reads a directive that a class, a field and a method all may have, and tells whether it is one.
    pub(super) fn shared_directive(&mut self, attributes: &mut AttributeList) -> Parsed<bool> {
        match () {
            () if self.eat(".signature") => self.signature(attributes)?,
            () if self.eat(".annotation") => self.annotation_directive(&mut attributes.annotations),
            () if self.eat(".attribute") => attributes.list.push(self.file_attribute()?),
            () if self.eat(".deprecated") => {
                attributes.list.push(self.attribute(AttributeKind::Deprecated, Body::of(Pieces::default())))
            }
            () => return self.fork_directive(attributes),
        }
        Ok(true)
    }

    fn signature(&mut self, attributes: &mut AttributeList) -> Parsed {
        let signature = self.string_constant()?;
        attributes.list.push(self.one_constant(AttributeKind::Signature, signature));
        Ok(())
    }

    /// What follows `.attribute`.
    pub(super) fn file_attribute(&mut self) -> Parsed<AttributeDraft> {
        let name = self.name_constant("the attribute's name")?;
        let span = self.token.span;
        let path = self.string()?;
        let bytes = match (self.state.read_file, mutf8::decode(&path)) {
            (Some(read), Some(path)) => read(&path),
            _ => Err("is read only by `jasm`, `convert` and `reduce`".into()),
        };
        let bytes = bytes.map_err(|why| self.error(ATTRIBUTE_FILE, span, format!("this file {why}")))?;
        let body = Body::of(bytes.into_boxed_slice());
        Ok(AttributeDraft { kind: None, name, stated_length: None, body, span })
    }

    pub(super) fn finish_attributes(&mut self, attributes: AttributeList) -> Vec<AttributeDraft> {
        let mut list = attributes.list;
        list.extend(self.annotation_attributes(attributes.annotations));
        list
    }

    fn one_constant(&mut self, kind: AttributeKind, constant: Ref) -> AttributeDraft {
        self.attribute(kind, Body::of(constant))
    }

    pub(super) fn attribute(&mut self, kind: AttributeKind, body: Body) -> AttributeDraft {
        AttributeDraft::new(&mut self.class.pool, kind, body, self.previous)
    }
}
