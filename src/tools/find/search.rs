//! Goes through the declarations and the code of one class.

use hashbrown::{HashMap, HashSet};

use super::declarations::{Mention, mentions};
use super::member_pattern::MemberPattern;
use super::members::{Meant, means};
use super::query::Question;
use super::{Found, Hit, Relation};
use crate::classfile::descriptor::classes_in;
use crate::classfile::{Attributes, ClassFile, Member, MemberRef, Tag, opcode};
use crate::jvm::Resolver;
use crate::jvm::finding::Site;
use crate::jvm::link::uses::{Use, Used, Uses};
use crate::jvm::resolve::{element_class, spell, spelling};

/// A hit without its place.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Answer {
    relation: Relation,
    target: String,
}

struct ClassSearch<'s> {
    class: &'s ClassFile<'s>,
    resolver: &'s Resolver<'s>,
    question: &'s Question,
    found: Found,
}

pub fn search(class: &ClassFile, question: &Question, resolver: &Resolver) -> Found {
    let mut search = ClassSearch { class, resolver, question, found: Found::default() };
    search.everywhere();
    search.found.missing.sort_unstable();
    search.found.missing.dedup();
    search.found
}

impl<'s> ClassSearch<'s> {
    fn hit(&mut self, site: Site, pc: Option<u32>, answer: Answer) {
        let hit = Hit::new(site, pc, answer.relation, answer.target);
        if self.found.hits.last() != Some(&hit) {
            self.found.hits.push(hit);
        }
    }

    fn everywhere(&mut self) {
        let class = self.class;
        let supertypes = std::iter::once(&class.super_class).chain(&class.interfaces);
        let supertypes = supertypes.filter_map(|&index| class.pool.class_name(index));
        self.declaration(supertypes, class.attributes, || Site::of_class(class));
        for field in &class.fields {
            self.member(field);
        }
        let uses = Uses::new(class);
        // Many instructions use one constant in one way.
        let mut answers = HashMap::new();
        for method in &class.methods {
            self.member(method);
            let Some(Ok(code)) = class.code(method) else { continue };
            self.declaration(std::iter::empty(), code.attributes, || Site::of_member(class, method, 0));
            uses.in_code(&code, |found| {
                let key = (found.index, found.opcode, std::mem::discriminant(&found.what));
                let answer = answers.entry(key).or_insert_with(|| self.in_code(&found));
                if let Some(answer) = answer.clone() {
                    self.hit(Site::of_member(class, method, found.pc), Some(found.pc), answer);
                }
            });
        }
    }

    fn member(&mut self, member: &Member<'s>) {
        let class = self.class;
        let types = classes_in(class.pool.utf8(member.descriptor_index).unwrap_or_default());
        self.declaration(types, member.attributes, || Site::of_member(class, member, 0));
    }

    /// Each answer is a hit once, however often a declaration gives it.
    fn declaration(
        &mut self,
        types: impl Iterator<Item = &'s [u8]>,
        attributes: Attributes,
        site: impl Fn() -> Site,
    ) {
        if matches!(self.question, Question::Calls(_) | Question::Field(_)) {
            return;
        }
        let mut answers = Vec::new();
        let mut seen = HashSet::new();
        let mut visit = |mention: Mention| {
            if let Some(answer) = self.mention(mention)
                && seen.insert(answer.clone())
            {
                answers.push(answer);
            }
        };
        types.for_each(|name| visit(Mention::Type(name)));
        mentions(attributes, &self.class.pool, &mut visit);
        for answer in answers {
            self.hit(site(), None, answer);
        }
    }

    fn mention(&self, mention: Mention) -> Option<Answer> {
        let answer = |relation, target| Some(Answer { relation, target: spelling(target) });
        match (self.question, mention) {
            (Question::Type(pattern), Mention::Type(name) | Mention::Annotation(name))
                if pattern.matches(name) =>
            {
                answer(Relation::Uses, name)
            }
            (Question::Annotated(pattern), Mention::Annotation(name)) if pattern.matches(name) => {
                answer(Relation::Carries, name)
            }
            (Question::String(regex), Mention::String(text)) if regex.is_match(&spelling(text)) => {
                answer(Relation::Holds, text)
            }
            _ => None,
        }
    }

    fn in_code(&mut self, found: &Use) -> Option<Answer> {
        match self.question {
            Question::Calls(pattern) => {
                let method = found.member().filter(|member| member.tag != Tag::Fieldref)?;
                let is_handle = matches!(found.what, Used::Handle(_));
                self.reference(method, pattern, if is_handle { Relation::RefersTo } else { Relation::Calls })
            }
            Question::Field(pattern) => {
                let field = found.member().filter(|member| member.tag == Tag::Fieldref)?;
                let is_write = matches!(found.opcode, opcode::PUTFIELD | opcode::PUTSTATIC);
                self.reference(field, pattern, if is_write { Relation::Writes } else { Relation::Reads })
            }
            Question::String(_) => self.string_in_code(found),
            Question::Type(_) => self.type_in_code(found.what),
            _ => None,
        }
    }

    fn reference(
        &mut self,
        member: MemberRef,
        pattern: &MemberPattern,
        relation: Relation,
    ) -> Option<Answer> {
        match means(member, pattern, self.resolver) {
            Meant::Yes => Some(Answer { relation, target: spell(member) }),
            Meant::No => None,
            Meant::Unknown(class) => {
                self.found.missing.push(spelling(&class));
                None
            }
        }
    }

    fn string_in_code(&self, found: &Use) -> Option<Answer> {
        let Used::String(text) = found.what else { return None };
        if found.opcode != opcode::INVOKEDYNAMIC || text.is_empty() {
            return self.mention(Mention::String(text));
        }
        // In the recipe of a concatenation, U+0001 and U+0002 stand for the other parts.
        let mut parts = text.split(|byte| matches!(byte, 1 | 2)).filter(|part| !part.is_empty());
        parts.find_map(|part| self.mention(Mention::String(part)))
    }

    fn type_in_code(&self, used: Used) -> Option<Answer> {
        let of_type = |name| self.mention(Mention::Type(name));
        match used {
            Used::Class(name) => of_type(element_class(name)?),
            Used::Member(member) | Used::Handle(member) => {
                element_class(member.class).into_iter().chain(classes_in(member.descriptor)).find_map(of_type)
            }
            Used::Descriptor(descriptor) => classes_in(descriptor).find_map(of_type),
            _ => None,
        }
    }
}
