//! Goes through the declarations and the code of one class.

use hashbrown::{HashMap, HashSet};

use super::declarations::{AttributeMention, mentions};
use super::member_pattern::MemberPattern;
use super::members::{Meant, means};
use super::query::FindQuestion;
use super::supertypes::KnownSupertypes;
use super::{Found, Hit, HitRelation};
use crate::classfile::descriptor::classes_in;
use crate::classfile::flags::ACC_BRIDGE;
use crate::classfile::{Attributes, ClassFile, Member, MemberRef, Tag, opcode};
use crate::jvm::Resolver;
use crate::jvm::finding::Site;
use crate::jvm::link::uses::{Use, Used, Uses};
use crate::jvm::resolve::{element_class, spell, spelling};

/// A hit without its place.
#[derive(Clone, PartialEq, Eq, Hash)]
struct UnplacedHit {
    relation: HitRelation,
    target: String,
    is_through_bridge: bool,
}

struct ClassSearch<'s> {
    class: &'s ClassFile<'s>,
    resolver: &'s Resolver<'s>,
    question: &'s FindQuestion,
    known: &'s mut KnownSupertypes,
    found: Found,
}

pub(crate) fn search(
    class: &ClassFile,
    question: &FindQuestion,
    resolver: &Resolver,
    known: &mut KnownSupertypes,
) -> Found {
    let mut search = ClassSearch { class, resolver, question, known, found: Found::default() };
    search.everywhere();
    search.found.missing.sort_unstable();
    search.found.missing.dedup();
    search.found
}

impl<'s> ClassSearch<'s> {
    fn hit(&mut self, site: Site, pc: Option<u32>, answer: UnplacedHit) {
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
            let is_bridge = method.access_flags & ACC_BRIDGE != 0;
            uses.in_code(&code, |found| {
                let key = (found.index, found.opcode, std::mem::discriminant(&found.what));
                let answer = answers.entry(key).or_insert_with(|| self.in_code(&found));
                // A bridge that passes a call on is no caller of the method that it implements.
                if let Some(answer) = answer.clone().filter(|answer| !(is_bridge && answer.is_through_bridge))
                {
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
        if matches!(self.question, FindQuestion::Calls(_) | FindQuestion::Field(_)) {
            return;
        }
        let mut answers = Vec::new();
        let mut seen = HashSet::new();
        let mut visit = |mention: AttributeMention| {
            if let Some(answer) = self.mention(mention)
                && seen.insert(answer.clone())
            {
                answers.push(answer);
            }
        };
        types.for_each(|name| visit(AttributeMention::Type(name)));
        mentions(attributes, &self.class.pool, &mut visit);
        for answer in answers {
            self.hit(site(), None, answer);
        }
    }

    fn mention(&self, mention: AttributeMention) -> Option<UnplacedHit> {
        let answer = |relation, target| {
            Some(UnplacedHit { relation, target: spelling(target), is_through_bridge: false })
        };
        match (self.question, mention) {
            (
                FindQuestion::Type(pattern),
                AttributeMention::Type(name) | AttributeMention::Annotation(name),
            ) if pattern.matches(name) => answer(HitRelation::Uses, name),
            (FindQuestion::Annotated(pattern), AttributeMention::Annotation(name))
                if pattern.matches(name) =>
            {
                answer(HitRelation::Carries, name)
            }
            (FindQuestion::String(regex), AttributeMention::String(text))
                if regex.is_match(&spelling(text)) =>
            {
                answer(HitRelation::Holds, text)
            }
            _ => None,
        }
    }

    fn in_code(&mut self, found: &Use) -> Option<UnplacedHit> {
        match self.question {
            FindQuestion::Calls(pattern) => {
                let method = found.member().filter(|member| member.tag != Tag::Fieldref)?;
                let is_handle = matches!(found.what, Used::Handle(_));
                self.reference(
                    method,
                    pattern,
                    if is_handle { HitRelation::RefersTo } else { HitRelation::Calls },
                )
            }
            FindQuestion::Field(pattern) => {
                let field = found.member().filter(|member| member.tag == Tag::Fieldref)?;
                let is_write = matches!(found.opcode, opcode::PUTFIELD | opcode::PUTSTATIC);
                self.reference(
                    field,
                    pattern,
                    if is_write { HitRelation::Writes } else { HitRelation::Reads },
                )
            }
            FindQuestion::String(_) => self.string_in_code(found),
            FindQuestion::Type(_) => self.type_in_code(found.what),
            _ => None,
        }
    }

    fn reference(
        &mut self,
        member: MemberRef,
        pattern: &MemberPattern,
        relation: HitRelation,
    ) -> Option<UnplacedHit> {
        match means(member, pattern, self.resolver, self.known) {
            Meant::Yes => Some(UnplacedHit { relation, target: spell(member), is_through_bridge: false }),
            Meant::ThroughBridge => {
                Some(UnplacedHit { relation, target: spell(member), is_through_bridge: true })
            }
            Meant::No => None,
            Meant::Unknown(class) => {
                self.found.missing.push(spelling(&class));
                None
            }
        }
    }

    fn string_in_code(&self, found: &Use) -> Option<UnplacedHit> {
        let Used::String(text) = found.what else { return None };
        if found.opcode != opcode::INVOKEDYNAMIC || text.is_empty() {
            return self.mention(AttributeMention::String(text));
        }
        // In the recipe of a concatenation, U+0001 and U+0002 stand for the other parts.
        let mut parts = text.split(|byte| matches!(byte, 1 | 2)).filter(|part| !part.is_empty());
        parts.find_map(|part| self.mention(AttributeMention::String(part)))
    }

    fn type_in_code(&self, used: Used) -> Option<UnplacedHit> {
        let of_type = |name| self.mention(AttributeMention::Type(name));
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
