//! Where a source names a class, a field or a method.
//!
//! The assembled class says what is referred to, and the text is only searched for where. So this
//! works for every language with a source map, and knows little of any.

use std::collections::BTreeSet;
use std::ops::Range;

use super::tokens::TextToken;
use super::{Document, touches};
use crate::classfile::draft::SourceMap;
use crate::classfile::names::internal_form;
use crate::classfile::{ClassFile, Constant, MemberRef, NameAndDescriptor, Tag, descriptor};
use crate::jvm::Resolver;
use crate::lang::Language;
use crate::text::{Span, mutf8};
use crate::tools::assemble::OutputFile;

/// A class or a member, as a reference spells it: the member may be one that the class inherits.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Referent {
    pub class: Vec<u8>,
    pub member: Option<NameAndDescriptor>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ReferenceRole {
    Declaration,
    Use,
}

pub(crate) struct SourceReference {
    pub span: Span,
    pub subject: Referent,
    pub role: ReferenceRole,
}

impl Referent {
    fn class(name: &[u8]) -> Self {
        Referent { class: name.to_vec(), member: None }
    }

    pub(super) fn member(class: &[u8], name: &[u8], descriptor: &[u8]) -> Self {
        let member = NameAndDescriptor::new(name, descriptor);
        Referent { class: class.to_vec(), member: Some(member) }
    }

    /// The same with the class that declares the member, if that can be found.
    pub(super) fn declared(&self, resolver: &Resolver) -> Referent {
        let declarer =
            self.member.as_ref().and_then(|member| resolver.declaration(member.in_class(&self.class)).ok());
        let class = declarer.as_ref().map_or(&self.class[..], |found| found.class.name());
        Referent { class: class.to_vec(), member: self.member.clone() }
    }

    /// The member's name, or the class's without its package.
    pub(super) fn simple_name(&self) -> String {
        let simple = self.needle().rsplit(|&byte| byte == b'/').next();
        simple.and_then(mutf8::decode).unwrap_or_default()
    }

    /// A part of every class file that refers to it.
    pub(super) fn needle(&self) -> &[u8] {
        self.member.as_ref().map_or(&self.class, |member| &member.name)
    }
}

impl Document {
    /// In order of position.
    pub(super) fn references(&self) -> &[SourceReference] {
        self.references.get_or_init(|| self.references_ending_in(""))
    }

    /// Only those whose names end in `word`, which is far less work than finding all.
    pub(super) fn references_ending_in(&self, word: &str) -> Vec<SourceReference> {
        let mut found = Vec::new();
        let encoded_word = &mutf8::encode(word);
        let local_names = &self.assembly.mentions.iter().map(|mention| mention.span.start as usize).collect();
        for OutputFile { bytes, map, .. } in
            self.assembly.files.iter().filter(|it| it.map.span != Span::default())
        {
            if let Ok(class) = &ClassFile::read(bytes) {
                let search = ReferenceSearch {
                    document: self,
                    class,
                    map,
                    word,
                    encoded_word,
                    local_names,
                    found: Vec::new(),
                };
                found.extend(search.run());
            }
        }
        // Of two at one place the first counts, which is the one that is surer.
        found.sort_by_key(|reference| reference.span.start);
        found.dedup_by(|next, kept| next.span.start < kept.span.end && next.span != kept.span);
        found.dedup_by(|next, kept| next.span == kept.span && next.subject.member.is_none());
        found
    }

    pub(super) fn declaration(&self, subject: &Referent) -> Option<Span> {
        let mut declarations =
            self.references().iter().filter(|found| found.role == ReferenceRole::Declaration);
        Some(declarations.find(|found| found.subject == *subject)?.span)
    }

    pub(super) fn reference_at(&self, offset: usize) -> Option<&SourceReference> {
        let references = self.references();
        let after = references.partition_point(|reference| reference.span.start as usize <= offset);
        references[..after].last().filter(|reference| touches(reference.span, offset))
    }
}

struct ReferenceSearch<'a> {
    document: &'a Document,
    class: &'a ClassFile<'a>,
    map: &'a SourceMap,
    /// How the wanted names end.
    word: &'a str,
    encoded_word: &'a [u8],
    /// Where the labels, variables and the like of the whole document start.
    local_names: &'a BTreeSet<usize>,
    found: Vec<SourceReference>,
}

impl<'a> ReferenceSearch<'a> {
    fn run(mut self) -> Vec<SourceReference> {
        self.declarations();
        self.operands();
        let tokens: Vec<TextToken> = self.document.tokens(self.map.span.range()).collect();
        if self.document.language == Language::Jasm {
            self.jasm_members(&tokens);
        }
        self.class_names(&tokens);
        self.found
    }

    fn add(&mut self, range: Range<usize>, subject: Referent, role: ReferenceRole) {
        if !range.is_empty() {
            self.found.push(SourceReference { span: Span::new(range.start, range.end), subject, role });
        }
    }

    fn declarations(&mut self) {
        let class = self.class;
        let map = self.map;
        let Some(owner) = class.name() else { return };
        self.add(map.class.range(), Referent::class(owner), ReferenceRole::Declaration);
        let spans = map.fields.iter().copied().chain(map.methods.iter().map(|method| method.name));
        for (member, span) in class.fields.iter().chain(&class.methods).zip(spans) {
            let text = |index| class.pool.utf8(index);
            if let (Some(name), Some(descriptor)) = (text(member.name_index), text(member.descriptor_index))
                && name.ends_with(self.encoded_word)
            {
                let range = self.name_in(span, name).unwrap_or(span.range());
                self.add(range, Referent::member(owner, name, descriptor), ReferenceRole::Declaration);
            }
        }
    }

    /// The members that instructions use, and the classes that they give by index.
    fn operands(&mut self) {
        let class = self.class;
        for (method, map) in class.methods.iter().zip(&self.map.methods) {
            let Some(Ok(code)) = class.code(method) else { continue };
            for instruction in code.instructions().flatten() {
                let Some(index) = instruction.constant() else { continue };
                let name = class
                    .pool
                    .member(index)
                    .map(|member| member.name)
                    .or_else(|| class.pool.class_name(index));
                if !name.is_some_and(|name| name.ends_with(self.encoded_word)) {
                    continue;
                }
                let Some(statement) = map.statement_at(instruction.pc) else { continue };
                let by_index = || {
                    let token = self.document.tokens(statement.range()).find(|token| token.is_index())?;
                    Some(token.start..token.end())
                };
                if let Some(MemberRef { class, name, descriptor, .. }) = class.pool.member(index) {
                    let range = self.name_in(statement, name).or_else(by_index).unwrap_or(statement.range());
                    self.add(range, Referent::member(class, name, descriptor), ReferenceRole::Use);
                } else if let (Some(name), Some(range)) = (class.pool.class_name(index), by_index()) {
                    self.add(range, Referent::class(name), ReferenceRole::Use);
                }
            }
        }
    }

    /// Where a member's name stands in a statement: before its descriptor, which may hold the same word.
    fn name_in(&self, statement: Span, name: &[u8]) -> Option<Range<usize>> {
        let text = self.document.text.get(statement.range())?;
        let name = mutf8::decode(name)?;
        let is_name = |&at: &usize| {
            let after = text[at + name.len()..].trim_start_matches(['"', '`']);
            !text[..at].ends_with(is_name_part)
                && (after.is_empty() || after.starts_with([':', '(', ' ', '\t']))
                && !text[..at].contains('(')
        };
        let at = text.match_indices(&name).map(|(at, _)| at).filter(is_name).last()?;
        Some(statement.start as usize + at..statement.start as usize + at + name.len())
    }

    /// `Owner.name:descriptor` outside an operand, as in a method handle or a `const` line.
    fn jasm_members(&mut self, tokens: &[TextToken]) {
        let pool = &self.class.pool;
        let members: BTreeSet<_> = (pool.iter().filter_map(|(index, _)| pool.member(index)))
            .filter(|member| member.name.ends_with(self.encoded_word))
            .map(|member| [member.class, member.name, member.descriptor])
            .collect();
        let operands: BTreeSet<_> = self.found.iter().map(|reference| reference.span.end as usize).collect();
        for window in tokens.windows(5) {
            let [owner, TextToken { text: ".", .. }, name, TextToken { text: ":", .. }, descriptor] = window
            else {
                continue;
            };
            let key = [owner, name, descriptor].map(|token| token.text.trim_matches('"').as_bytes());
            if members.contains(&key) && !operands.contains(&name.unquoted().end) {
                self.add(name.unquoted(), Referent::member(key[0], key[1], key[2]), ReferenceRole::Use);
            }
        }
    }

    /// Each class that the pool knows, wherever a word or a descriptor has its name.
    fn class_names(&mut self, tokens: &[TextToken]) {
        let mut known = known_classes(self.class);
        known.retain(|name| name.ends_with(self.encoded_word));
        if known.is_empty() {
            return;
        }
        let own = self.class.name().unwrap_or_default();
        let package = &own[..own.iter().rposition(|&byte| byte == b'/').map_or(0, |slash| slash + 1)];
        for (number, token) in tokens.iter().enumerate() {
            if !token.text.contains(self.word) {
                continue;
            }
            let before = tokens.get(number.wrapping_sub(1)).map_or("", |before| before.text);
            let is_text = token.text.starts_with('"')
                && matches!(before, "String" | "string" | "Utf8" | "ldc" | "ldc_w" | "SourceFile" | "=");
            if is_text || self.local_names.contains(&token.start) {
                continue;
            }
            let range = token.unquoted();
            let word = internal_form(self.document.text[range.clone()].trim_end_matches("[]")).into_bytes();
            // JASML and Jasmin join a member's name to its class.
            let head = &word[..word.iter().position(|&byte| byte == b'(').unwrap_or(word.len())];
            let owner = &head[..head.iter().rposition(|&byte| byte == b'/').unwrap_or(0)];
            let in_package = [package, &word].concat();
            let whole = [(&word[..], word.len()), (&in_package, word.len()), (owner, owner.len())];
            if let Some((name, size)) = whole.into_iter().find(|(name, _)| known.contains(name)) {
                self.add(range.start..range.start + size, Referent::class(name), ReferenceRole::Use);
            }
            // Jasmin joins a method's name to its descriptor.
            let descriptor_start = if head.len() < word.len() { head.len() } else { 0 };
            let descriptor = &word[descriptor_start..];
            let start = range.start + descriptor_start;
            for inner in descriptor::class_ranges(descriptor) {
                let name = &descriptor[inner.clone()];
                if known.contains(name) {
                    self.add(
                        start + inner.start..start + inner.end,
                        Referent::class(name),
                        ReferenceRole::Use,
                    );
                }
            }
        }
    }
}

fn is_name_part(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '$')
}

/// The classes that a class names, by themselves or in a descriptor.
fn known_classes<'a>(class: &ClassFile<'a>) -> BTreeSet<&'a [u8]> {
    let pool = &class.pool;
    let mut descriptors: Vec<u16> =
        class.fields.iter().chain(&class.methods).map(|member| member.descriptor_index).collect();
    let mut known = BTreeSet::new();
    for (_, constant) in pool.iter() {
        match constant {
            Constant::Named(Tag::Class, name) => {
                known.extend(pool.utf8(name).filter(|name| !name.is_empty() && !name.starts_with(b"[")));
                descriptors.push(name);
            }
            Constant::Named(Tag::MethodType, descriptor) | Constant::NameAndType(_, descriptor) => {
                descriptors.push(descriptor);
            }
            _ => {}
        }
    }
    descriptors.sort_unstable();
    descriptors.dedup();
    for descriptor in descriptors.into_iter().filter_map(|index| pool.utf8(index)) {
        known.extend(descriptor::classes_in(descriptor));
    }
    known
}
