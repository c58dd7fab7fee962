//! Completion. `context` tells what the place asks for, and `linkable` which classes and members would work there.

mod context;
mod linkable;

use std::collections::BTreeSet;

use super::hover::stack_effect;
use super::{Document, TextEdit, touches};
use crate::classfile::names::internal_form;
use crate::classfile::opcode::Opcode;
use crate::lang::jasm::{self, MentionKind};
use crate::lang::{Language, jasmin, jcod};
use crate::text::Span;
use context::CompletionTarget;
use linkable::{ClassUse, Linkable};

/// Gives the names of the classes outside a document, such as `java/lang/String`.
pub(crate) type ClassNames<'a> = dyn Fn() -> Vec<&'a str> + 'a;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CompletionKind {
    Keyword,
    Label,
    Value,
    Class,
    Field,
    Method,
}

pub struct Completion {
    pub kind: CompletionKind,
    /// What is inserted.
    pub text: String,
    /// What the typed text is matched against.
    pub key: String,
    pub detail: Option<String>,
    /// A change to the statement's start without which the choice would not run.
    pub also: Option<TextEdit>,
}

impl Completion {
    fn new(kind: CompletionKind, text: impl Into<String>) -> Self {
        let text = text.into();
        Completion { kind, key: text.clone(), text, detail: None, also: None }
    }

    fn explained((word, sentence): (&str, impl Into<String>)) -> Self {
        Completion { detail: Some(sentence.into()), ..Completion::new(CompletionKind::Keyword, word) }
    }
}

impl Document {
    /// What can stand at `offset`, and the text that it replaces: the whole word at the cursor.
    pub fn complete(&self, offset: usize, names: &ClassNames) -> (Span, Vec<Completion>) {
        let (mut span, wanted) = self.context(offset);
        let typed = self.text[span.range()].trim_matches('"');
        let own = self.class_files();
        let linkable = Linkable::new(self, &own, offset);
        let found = match wanted {
            CompletionTarget::Nothing => Vec::new(),
            CompletionTarget::Statement => self.statements(),
            CompletionTarget::Directive if self.language == Language::Jasmin => {
                jasmin::DIRECTIVES.map(Completion::explained).into()
            }
            CompletionTarget::Directive => jasm::words::DIRECTIVE_FORMS.map(Completion::explained).into(),
            CompletionTarget::Name(kind) => self.local_names(kind, offset),
            CompletionTarget::Class(usage) => linkable.classes(typed, usage, names),
            CompletionTarget::Member(site) => linkable.members(&site),
            CompletionTarget::MemberOrOwner(site) if self.language == Language::Jasm => {
                let mut found = linkable.members(&site);
                found.extend(linkable.classes(typed, ClassUse::Any, names));
                found
            }
            // The other languages have the class and the member in one word.
            CompletionTarget::MemberOrOwner(mut site) => {
                let owner = &typed[..typed.rfind(['.', '/']).unwrap_or(0)];
                site.owner = Some(internal_form(owner));
                let members = linkable.members(&site);
                if members.is_empty() {
                    linkable.classes(typed, ClassUse::Any, names)
                } else {
                    span.start += owner.len() as u32 + 1;
                    members
                }
            }
        };
        // Before a word, nothing of it has been typed, and it is not the one being completed.
        if span.start < span.end {
            let has = |kinds: &[CompletionKind]| found.iter().any(|item| kinds.contains(&item.kind));
            let has_members = has(&[CompletionKind::Field, CompletionKind::Method]);
            span.end += self.rest_of_word(offset, has_members) as u32;
        }
        (span, found)
    }

    /// How much of the text after `offset` is a part of the word before it. A member is completed
    /// with its descriptor, so the one that it has counts too.
    fn rest_of_word(&self, offset: usize, is_member: bool) -> usize {
        let rest = &self.text[offset..];
        let is_name_part = |character: char| {
            // In Jasmin, what follows a `/` may be the member.
            character.is_alphanumeric()
                || "_$<>".contains(character)
                || character == '/' && self.language == Language::Jasm
        };
        let line = &rest[..rest.find(['\n', '\r']).unwrap_or(rest.len())];
        let code = line.split("//").next().and_then(|code| code.split("/*").next()).unwrap_or(line);
        let name_size = code.find(|character| !is_name_part(character)).unwrap_or(code.len());
        let after = &code[name_size..];
        let descriptor_size = match after.strip_prefix(":\"") {
            _ if !is_member => 0,
            Some(quoted) => quoted.find('"').map_or(0, |end| end + r#":"""#.len()),
            None if after.starts_with('(') && self.language == Language::Jasml => {
                after.find(')').map_or(0, |end| end + 1)
            }
            None if after.starts_with('(') => after.find([' ', '\t']).unwrap_or(after.len()),
            None => 0,
        };
        name_size + descriptor_size
    }

    fn statements(&self) -> Vec<Completion> {
        let keyword = |word| Completion::new(CompletionKind::Keyword, word);
        let instructions = Opcode::all().map(|opcode| {
            Completion::explained((
                opcode.mnemonic,
                format!("{} ({})", opcode.description, stack_effect(opcode)),
            ))
        });
        match self.language {
            Language::Jcod => jcod::keywords().map(keyword).collect(),
            Language::Jasm => instructions.chain(jasm::words::CODE_WORDS.map(keyword)).collect(),
            _ => instructions.collect(),
        }
    }

    /// The source's named values, or the labels or regions of the method at `offset`.
    fn local_names(&self, kind: MentionKind, offset: usize) -> Vec<Completion> {
        // An unclosed method ends with its last token, which may be before the cursor.
        let method = self.method_at(self.text[..offset].trim_end().len());
        let (scope, shown) = match (kind, method) {
            (MentionKind::Value, _) => (Span::new(0, offset), CompletionKind::Value),
            (_, Some((file, method))) => (file.map.methods[method].span, CompletionKind::Label),
            (_, None) => return Vec::new(),
        };
        let names: BTreeSet<&str> = (self.assembly.mentions.iter())
            .filter(|mention| {
                mention.kind == kind && mention.is_definition && touches(scope, mention.span.start as usize)
            })
            .map(|mention| &self.text[mention.span.range()])
            .collect();
        names.into_iter().map(|name| Completion::new(shown, name)).collect()
    }
}
