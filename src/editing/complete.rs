//! Completion in JASM, chosen by the tokens of the statement before the cursor.

use std::collections::BTreeSet;

use super::hover::stack_effect;
use super::tokens::{self, Token};
use super::{Document, touches};
use crate::classfile::flags::{ACC_PRIVATE, ACC_STATIC};
use crate::classfile::opcode::{self, Opcode, Shape};
use crate::classfile::{ClassFile, Member};
use crate::lang::Language;
use crate::lang::jasm::{self, MentionKind};
use crate::text::literal::{self, Charset};
use crate::text::{Span, mutf8};

/// The most class names in one answer. An editor asks again as more is typed.
const MOST_CLASSES: usize = 200;

/// The classes that are not in the document.
pub struct OtherClasses<'a> {
    /// Such as `java/lang/String`.
    pub names: &'a dyn Fn() -> Vec<&'a str>,
    pub load: &'a dyn Fn(&str) -> Option<Vec<u8>>,
}

#[derive(Clone, Copy)]
pub enum CompletionKind {
    Mnemonic,
    Label,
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
}

impl Completion {
    fn new(kind: CompletionKind, text: impl Into<String>) -> Self {
        let text = text.into();
        Completion { kind, key: text.clone(), text, detail: None }
    }
}

impl Document {
    /// What can stand at `offset`, and the typed text that it replaces.
    pub fn complete(&self, offset: usize, others: &OtherClasses) -> (Span, Vec<Completion>) {
        let (mut before, mut depth, mut end, mut in_switch) = (Vec::<Token>::new(), 0, 0, false);
        for token in self.tokens(0..offset) {
            depth += token.depth_change();
            end = token.end();
            if token.text != ";" && token.ends_statement() {
                in_switch = token.text == "{" && before.last().is_some_and(|last| last.is_switch());
            }
            if token.ends_statement() { before.clear() } else { before.push(token) }
        }
        let is_name = |token: &mut Token| !token.text.starts_with(['.', ':', ',', '=']);
        let typed = before.pop_if(|last| last.end() == offset && is_name(last));
        let span = Span::new(typed.map_or(offset, |token| token.start), offset);
        let typed = typed.map_or("", |token| token.text);
        let in_comment = tokens::comments(&self.text, end..offset)
            .any(|comment| comment.end == offset && !self.text[comment].ends_with("*/"));
        if in_comment || self.language != Language::Jasm || typed.starts_with(['#', '/']) {
            return (span, Vec::new());
        }

        let in_code = depth >= 2;
        let statement = if in_code { tokens::without_labels(&before) } else { &before };
        let words: Vec<&str> = statement.iter().map(|token| token.text).collect();
        let opcode = words.first().and_then(|word| Opcode::from_any_mnemonic(word.as_bytes()));
        let shape = opcode.map(|opcode| opcode.shape);
        let members = |owner| self.members(owner, opcode, offset, others);
        let classes = || self.class_names(typed.trim_matches('"'), others);
        let found = match (&words[..], shape) {
            _ if in_switch && before.is_empty() => Vec::new(),
            ([], _) if in_switch => self.local_names(MentionKind::Label, offset),
            ([], _) if in_code => mnemonics(),
            ([_], Some(Shape::Branch | Shape::WideBranch)) | ([.., "at"], _) => {
                self.local_names(MentionKind::Label, offset)
            }
            (["try" | "endtry", ..] | ["catch"], _) => self.local_names(MentionKind::Region, offset),
            ([.., owner, "."], _) => members(Some(owner.trim_matches('"'))),
            (
                [_] | [_, "Field" | "Method" | "InterfaceMethod"],
                Some(Shape::Field | Shape::Method | Shape::InvokeInterface),
            ) => members(None).into_iter().chain(classes()).collect(),
            ([_], Some(Shape::Class | Shape::MultiArray)) | (["catch", _], _) => classes(),
            ([_, .., "Field" | "Method" | "InterfaceMethod"], _) if in_code || words[0] == "const" => {
                classes()
            }
            ([.., "class"], _) if depth > 0 => classes(),
            (
                [
                    ..,
                    "extends" | "implements" | "throws" | "NestHost" | "NestMembers" | "PermittedSubclasses",
                ],
                _,
            ) => classes(),
            ([.., ","], _) if words.iter().any(|word| matches!(*word, "implements" | "throws")) => classes(),
            _ => Vec::new(),
        };
        (span, found)
    }

    /// The labels or regions of the method at `offset`.
    fn local_names(&self, kind: MentionKind, offset: usize) -> Vec<Completion> {
        // An unclosed method ends with its last token, which may be before the cursor.
        let offset = self.text[..offset].trim_end().len();
        let Some((file, method)) = self.method_at(offset) else { return Vec::new() };
        let scope = file.map.methods[method].span;
        let names: BTreeSet<&str> = (self.assembly.mentions.iter())
            .filter(|mention| {
                mention.kind == kind && mention.is_definition && touches(scope, mention.span.start as usize)
            })
            .map(|mention| &self.text[mention.span.range()])
            .collect();
        names.into_iter().map(|name| Completion::new(CompletionKind::Label, name)).collect()
    }

    /// Those whose full or simple name starts with `typed`, the shortest first.
    fn class_names(&self, typed: &str, others: &OtherClasses) -> Vec<Completion> {
        let own: Vec<String> = self.classes().filter_map(|class| mutf8::decode(class.name()?)).collect();
        let elsewhere = (others.names)();
        let starts =
            |name: &str| name.get(..typed.len()).is_some_and(|start| start.eq_ignore_ascii_case(typed));
        let mut found: Vec<(&str, &str)> = (own.iter().map(String::as_str).chain(elsewhere))
            .filter_map(|name| {
                Some((name, [name, name.rsplit('/').next()?].into_iter().find(|key| starts(key))?))
            })
            .collect();
        found.sort_unstable_by_key(|&(name, key)| (key.len(), name));
        found.dedup();
        let completion = |(name, key): (&str, &str)| Completion {
            key: key.to_owned(),
            ..Completion::new(CompletionKind::Class, jasm::name_text(&mutf8::encode(name)))
        };
        found.into_iter().take(MOST_CLASSES).map(completion).collect()
    }

    /// The members of `owner` (`None` is this class) and of its supertypes that suit the instruction.
    fn members(
        &self,
        owner: Option<&str>,
        opcode: Option<&Opcode>,
        offset: usize,
        others: &OtherClasses,
    ) -> Vec<Completion> {
        let this =
            self.file_at(offset).and_then(|file| mutf8::decode(ClassFile::read(&file.bytes).ok()?.name()?));
        let load = |name: &str| {
            let own = self.classes().find(|class| class.name() == Some(&mutf8::encode(name)));
            own.map(|class| class.bytes.to_vec()).or_else(|| (others.load)(name))
        };
        let wants_fields = opcode.map(|opcode| opcode.shape == Shape::Field);
        let wants_static = (opcode
            .filter(|opcode| matches!(opcode.shape, Shape::Field | Shape::Method | Shape::InvokeInterface)))
        .map(|opcode| matches!(opcode.byte, opcode::GETSTATIC | opcode::PUTSTATIC | opcode::INVOKESTATIC));
        let may_construct =
            wants_static.is_none() || opcode.is_some_and(|opcode| opcode.byte == opcode::INVOKESPECIAL);

        let mut queue: Vec<String> = owner.map(str::to_owned).or(this.clone()).into_iter().collect();
        let (mut found, mut seen, mut next) = (Vec::new(), BTreeSet::new(), 0);
        while let Some(name) = queue.get(next).cloned() {
            next += 1;
            let bytes = load(&name).unwrap_or_default();
            let Ok(class) = ClassFile::read(&bytes) else { continue };
            let fields = class.fields.iter().map(|field| (CompletionKind::Field, field));
            for (kind, member) in
                fields.chain(class.methods.iter().map(|method| (CompletionKind::Method, method)))
            {
                let key = class.pool.display(member.name_index);
                let suits = wants_static.is_none_or(|wanted| {
                    wanted == (member.access_flags & ACC_STATIC != 0)
                        && wants_fields == Some(matches!(kind, CompletionKind::Field))
                });
                let is_reachable = (member.access_flags & ACC_PRIVATE == 0 || Some(&name) == this.as_ref())
                    && (!key.starts_with('<') || key == "<init>" && next == 1 && may_construct);
                if let Some(text) = member_text(&class, member).filter(|_| suits && is_reachable)
                    && seen.insert(text.clone())
                {
                    found.push(Completion { kind, text, key, detail: Some(name.clone()) });
                }
            }
            for &index in std::iter::once(&class.super_class).chain(&class.interfaces) {
                let name = class.pool.class_name(index).and_then(mutf8::decode);
                queue.extend(name.filter(|name| !queue.contains(name)));
            }
        }
        found
    }
}

/// Such as `length:"()I"`.
fn member_text(class: &ClassFile, member: &Member) -> Option<String> {
    let mut text = (jasm::name_text(class.pool.utf8(member.name_index)?) + ":").into_bytes();
    literal::write_string(&mut text, class.pool.utf8(member.descriptor_index)?, Charset::Letters);
    String::from_utf8(text).ok()
}

fn mnemonics() -> Vec<Completion> {
    let instructions = Opcode::all().map(|opcode| Completion {
        detail: Some(format!("{} ({})", opcode.description, stack_effect(opcode))),
        ..Completion::new(CompletionKind::Mnemonic, opcode.mnemonic)
    });
    instructions
        .chain(jasm::words::CODE_WORDS.map(|word| Completion::new(CompletionKind::Mnemonic, word)))
        .collect()
}
