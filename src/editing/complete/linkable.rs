//! The classes and members that resolve from the class at the cursor, spelled so that they run.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::{ClassNames, Completion, CompletionKind};
use crate::classfile::descriptor::{MethodDescriptor, java_type};
use crate::classfile::flags::{ACC_ABSTRACT, ACC_FINAL, ACC_STATIC};
use crate::classfile::names::{dotted, internal_form};
use crate::classfile::opcode::INTERFACE_CALLS_SINCE;
use crate::classfile::opcode::{self, Opcode, Shape};
use crate::classfile::spelling::tag_word;
use crate::classfile::{ClassFile, MemberRef, Tag};
use crate::editing::{Document, TextEdit};
use crate::jvm::Resolver;
use crate::jvm::world::{Class, Resolved};
use crate::lang::{Language, jasm};
use crate::text::literal::{self, Charset};
use crate::text::{Span, mutf8};

/// The most class names in one answer, and how many are loaded to find them. An editor asks again
/// as more is typed.
const MOST_CLASSES: usize = 100;
const MOST_TRIED: usize = 1000;

#[derive(Clone, Copy)]
pub(crate) enum ClassUse {
    Any,
    Instance,
    Superclass,
    Interface,
    Throwable,
}

/// A place for a member.
pub(crate) struct MemberSite {
    /// `None` in a constant.
    pub opcode: Option<&'static Opcode>,
    /// The kind of constant that JASM's text states.
    pub tag: Option<Tag>,
    /// From the mnemonic to the class.
    pub head: Span,
    /// `None` is this class.
    pub owner: Option<String>,
}

pub(crate) struct Linkable<'a> {
    document: &'a Document,
    resolver: Resolver<'a>,
    /// `None` while the class's header is being typed.
    from: Option<Arc<Class>>,
}

impl<'a> Linkable<'a> {
    pub(crate) fn new(document: &'a Document, own: &[&'a [u8]], offset: usize) -> Self {
        let resolver = Resolver::new(own, &document.hierarchy);
        let this = document.file_at(offset).and_then(|file| ClassFile::read(&file.bytes).ok()?.name());
        Linkable { document, from: this.and_then(|name| resolver.find(name)), resolver }
    }

    fn class(&self, name: &[u8]) -> Option<Arc<Class>> {
        match &self.from {
            Some(from) => self.resolver.class(from, name).ok(),
            None => self.resolver.load(name).ok(),
        }
    }

    /// Those whose full or simple name starts with `typed`: the source's own, then the shortest first.
    pub(crate) fn classes(&self, typed: &str, usage: ClassUse, others: &ClassNames) -> Vec<Completion> {
        let own: Vec<String> =
            self.document.classes().filter_map(|class| mutf8::decode(class.name()?)).collect();
        let typed = internal_form(typed);
        let starts =
            |name: &str| name.get(..typed.len()).is_some_and(|start| start.eq_ignore_ascii_case(&typed));
        let mut found: Vec<(&str, &str)> = (own.iter().map(String::as_str).chain(others()))
            .filter_map(|name| {
                Some((name, [name, name.rsplit('/').next()?].into_iter().find(|key| starts(key))?))
            })
            .collect();
        found.sort_by_cached_key(|&(name, key)| (!own.iter().any(|own| own == name), key.len(), name));
        found.dedup();
        let suits = |class: Arc<Class>| match usage {
            ClassUse::Any => true,
            ClassUse::Instance => !class.header.is_interface() && class.header.flags & ACC_ABSTRACT == 0,
            ClassUse::Superclass => !class.header.is_interface() && class.header.flags & ACC_FINAL == 0,
            ClassUse::Interface => class.header.is_interface(),
            ClassUse::Throwable => class.is_subclass(b"java/lang/Throwable"),
        };
        let completion = |(name, key): (&str, &str)| {
            let (text, key) = match self.document.language {
                Language::Jasm => (jasm::name_text(&mutf8::encode(name)), key.to_owned()),
                Language::Jasml => (dotted(name), dotted(key)),
                _ => (name.to_owned(), key.to_owned()),
            };
            Completion { key, ..Completion::new(CompletionKind::Class, text) }
        };
        (found.into_iter().take(MOST_TRIED))
            .filter(|(name, _)| self.class(&mutf8::encode(name)).is_some_and(suits))
            .take(MOST_CLASSES)
            .map(completion)
            .collect()
    }

    /// Those of the site's class, inherited ones too.
    pub(crate) fn members(&self, site: &MemberSite) -> Vec<Completion> {
        let Some(from) = &self.from else { return Vec::new() };
        let named = site.owner.as_ref().map_or(Some(from.clone()), |owner| {
            // JASM's `package` line shortens the names of that package.
            let in_package = [from.header.package(), b"/", owner.as_bytes()].concat();
            self.class(&mutf8::encode(owner)).or_else(|| self.class(&in_package))
        });
        let Some(named) = named else { return Vec::new() };
        let method_tag = if named.header.is_interface() { Tag::InterfaceMethodref } else { Tag::Methodref };
        let mut found = Vec::new();
        let mut seen = BTreeSet::new();
        for declared in named.supertypes().flat_map(|class| class.header.members()) {
            let tag = if declared.is_method() { method_tag } else { Tag::Fieldref };
            let member =
                MemberRef { tag, class: named.name(), name: declared.name, descriptor: declared.descriptor };
            if seen.insert((member.name, member.descriptor))
                && let Ok(resolved) = self.resolver.member(from, &named, member)
                && suits(site, member, &resolved, [from, &named])
            {
                found.extend(self.spell(site, member, &resolved));
            }
        }
        found
    }

    fn spell(&self, site: &MemberSite, member: MemberRef, resolved: &Resolved) -> Option<Completion> {
        let opcode = site.opcode.and_then(|opcode| match (opcode.byte, member.tag) {
            (opcode::INVOKEVIRTUAL, Tag::InterfaceMethodref) => Opcode::from_byte(opcode::INVOKEINTERFACE),
            (opcode::INVOKEINTERFACE, Tag::Methodref) => Opcode::from_byte(opcode::INVOKEVIRTUAL),
            _ => Some(opcode),
        });
        let method = MethodDescriptor::parse(member.descriptor);
        let count = method
            .filter(|_| opcode.is_some_and(|opcode| opcode.shape == Shape::InvokeInterface))
            .map(|method| method.parameter_slots + 1);
        let needs_tag = member.tag == Tag::InterfaceMethodref && count.is_none();
        let name = mutf8::decode(member.name)?;
        let descriptor = mutf8::decode(member.descriptor)?;
        let (before, mut text) = match self.document.language {
            Language::Jasm => {
                let mut text = (jasm::name_text(member.name) + ":").into_bytes();
                literal::write_string(&mut text, member.descriptor, Charset::Letters);
                let tag = (needs_tag || site.tag.is_some()).then(|| format!("{} ", tag_word(member.tag)));
                (
                    tag.unwrap_or_default(),
                    String::from_utf8(text).ok()? + if count.is_some() { "," } else { "" },
                )
            }
            Language::Jasml => {
                let result = java_type(method.map_or(member.descriptor, |method| method.return_type));
                let parameters = method.map(|method| method.parameters().map(java_type).collect::<Vec<_>>());
                let parameters = parameters.map(|types| format!("({})", types.join(",")));
                (
                    format!("{}{result} ", if needs_tag { "interface " } else { "" }),
                    name.clone() + &parameters.unwrap_or_default(),
                )
            }
            // Jasmin has no way to say it.
            _ if needs_tag => return None,
            _ => (String::new(), format!("{name}{}{descriptor}", if method.is_some() { "" } else { " " })),
        };
        text.extend(count.map(|count| format!(" {count}")));
        let head = opcode.map(|opcode| format!("{} {before}", opcode.mnemonic));
        let is_written = |head: &String| {
            self.document.text[site.head.range()].split_whitespace().eq(head.split_whitespace())
        };
        Some(Completion {
            kind: if method.is_some() { CompletionKind::Method } else { CompletionKind::Field },
            text,
            key: name,
            detail: Some(literal::display(resolved.class.name())),
            also: head.filter(|head| !is_written(head)).map(|text| TextEdit { span: site.head, text }),
        })
    }
}

/// Whether the site's instruction can use a member that resolves (JVMS 4.9 and chapter 6).
fn suits(site: &MemberSite, member: MemberRef, resolved: &Resolved, [from, named]: [&Arc<Class>; 2]) -> bool {
    let is_static = resolved.flags & ACC_STATIC != 0;
    let is_constructor = member.name == b"<init>";
    let Some(opcode) = site.opcode else {
        return member.name != b"<clinit>" && site.tag.is_none_or(|tag| tag == member.tag);
    };
    let may_write = resolved.flags & ACC_FINAL == 0 || resolved.class.name() == from.name();
    let may_call = member.tag == Tag::Methodref || from.header.version.major >= INTERFACE_CALLS_SINCE;
    let is_super =
        from.is_subclass(named.name()) || from.header.interfaces().any(|name| name == named.name());
    (opcode.shape == Shape::Field) == (member.tag == Tag::Fieldref)
        && match opcode.byte {
            opcode::GETSTATIC => is_static,
            opcode::PUTSTATIC => is_static && may_write,
            opcode::GETFIELD => !is_static,
            opcode::PUTFIELD => !is_static && may_write,
            opcode::INVOKESTATIC => is_static && may_call && member.name != b"<clinit>",
            opcode::INVOKESPECIAL => {
                is_constructor || !is_static && may_call && is_super && resolved.flags & ACC_ABSTRACT == 0
            }
            _ => !is_static && !is_constructor,
        }
}
