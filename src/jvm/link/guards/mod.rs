//! The code that does not run because a test for a class fails, as in
//! `try { Class.forName("a.B"); } catch (ClassNotFoundException e) { return; }`.
//!
//! Such a *probe* may be in the method itself, in a method that answers with a boolean or a `Class`, or
//! in the initialiser of a field of those types. Whatever is not certain counts as code that runs.

mod paths;

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use self::paths::{Known, Outcome, PathSearch};
use super::files::{KeptBytes, OpenFile, OpenFiles};
use super::migration::is_absent;
use crate::classfile::attribute::AttributeKind;
use crate::classfile::flags::{ACC_PRIVATE, ACC_STATIC};
use crate::classfile::opcode::{GETSTATIC, INVOKESTATIC, INVOKEVIRTUAL, PUTSTATIC};
use crate::classfile::{ClassFile, Code, Instruction, Member, MemberRef, NameAndDescriptor, Operand};
use crate::jvm::format::CLINIT;
use crate::jvm::resolve::{self, Resolved, Resolver};
use crate::jvm::world::{Class, ClassId, Declared, MemberKey};

/// How many calls may lie between a guard and its probe.
const MOST_CALLS: usize = 3;

const CLASS: &[u8] = b"Ljava/lang/Class;";

/// What the probes of an application answer. Each [`Question`] is looked at once.
pub(crate) struct Guards<'r> {
    resolver: &'r Resolver<'r>,
    files: OpenFiles<'r>,
    answers: HashMap<Question, Known>,
    /// How many members are being looked at.
    depth: usize,
}

/// The value of a field, or the result of a method for these arguments.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Question {
    class: ClassId,
    member: NameAndDescriptor,
    arguments: Vec<Known>,
    /// An answer depends on how many more calls may be followed.
    depth: usize,
}

/// The instructions of a method that a failing probe keeps from running.
#[derive(Default)]
pub(crate) struct SkippedCode {
    /// By offset. It is empty if no probe fails.
    is_reached: Vec<bool>,
}

impl SkippedCode {
    pub(crate) fn has(&self, pc: u32) -> bool {
        self.is_reached.get(pc as usize) == Some(&false)
    }
}

/// Whether an instruction of `class` may be a probe, or may give the answer of one.
fn may_ask(class: &Class, file: &ClassFile, instruction: &Instruction) -> bool {
    if !matches!(instruction.opcode.byte, GETSTATIC | INVOKEVIRTUAL..=INVOKESTATIC) {
        return false;
    }
    let member = instruction.constant().and_then(|index| file.pool.member(index));
    let Some(member) = member.filter(|&member| has_type_of_answer(member)) else { return false };
    if member.class.starts_with(b"java/") {
        return matches!(member.name, b"forName" | b"loadClass");
    }
    let is_private = |declared: Declared| declared.flags & ACC_PRIVATE != 0;
    matches!(instruction.opcode.byte, GETSTATIC | INVOKESTATIC)
        || member.class == class.name()
            && class.header.member(member.name, member.descriptor).is_some_and(is_private)
}

fn has_type_of_answer(member: MemberRef) -> bool {
    let result = member.descriptor.strip_suffix(b"Z").or_else(|| member.descriptor.strip_suffix(CLASS));
    result.is_some_and(|before| before.is_empty() || before.ends_with(b")"))
}

impl<'r> Guards<'r> {
    pub(crate) fn new(resolver: &'r Resolver<'r>, kept: &'r KeptBytes) -> Self {
        Guards { resolver, files: OpenFiles::new(kept), answers: HashMap::new(), depth: 0 }
    }

    /// `file` is that of `class`.
    pub(crate) fn skipped_code<'a>(
        &mut self,
        class: &Arc<Class>,
        file: &ClassFile<'a>,
        method: &Member<'a>,
        code: &Code<'a>,
    ) -> SkippedCode {
        let outcome = self.search(class, file, method, code, &[]);
        SkippedCode { is_reached: outcome.map(|outcome| outcome.is_reached).unwrap_or_default() }
    }

    fn is_absent(&self, name: &[u8]) -> bool {
        is_absent(name, self.resolver)
    }

    /// What `user` gets from a static field or from a call, if a probe that fails decides that.
    fn answer(&mut self, user: &Class, member: MemberRef, arguments: Vec<Known>) -> Known {
        let Some(Resolved { class, .. }) = self.declaration(user, member) else { return Known::Nothing };
        let question = Question {
            class: class.id,
            member: NameAndDescriptor::new(member.name, member.descriptor),
            arguments,
            depth: self.depth,
        };
        if let Some(&known) = self.answers.get(&question) {
            return known;
        }
        self.depth += 1;
        let known = self.evaluate(&class, &question).unwrap_or_default();
        self.depth -= 1;
        self.answers.insert(question, known);
        known
    }

    /// Of a member of the application that no subclass can override.
    fn declaration(&self, user: &Class, member: MemberRef) -> Option<Resolved> {
        if self.depth == MOST_CALLS || !has_type_of_answer(member) {
            return None;
        }
        let named = self.resolver.find_for(user, member.class).filter(|class| !class.is_trusted())?;
        let resolved = resolve::look_up(&named, member).ok()?;
        let is_fixed = resolved.flags & (ACC_STATIC | ACC_PRIVATE) != 0;
        (is_fixed && !resolved.class.is_trusted()).then_some(resolved)
    }

    fn evaluate(&mut self, class: &Arc<Class>, question: &Question) -> Option<Known> {
        let mut spare = None;
        let open = self.files.open(class, self.resolver, &mut spare)?;
        let key = MemberKey::new(&question.member.name, &question.member.descriptor);
        if question.member.is_method() {
            return self.run(class, &open, key, &question.arguments)?.result;
        }
        let field = open.number_of(key)?;
        self.run(class, &open, MemberKey::new(CLINIT, b"()V"), &[])?.field(field)
    }

    fn run(
        &mut self,
        class: &Arc<Class>,
        open: &OpenFile,
        key: MemberKey,
        arguments: &[Known],
    ) -> Option<Outcome> {
        let method = open.method(key)?;
        let code = open.file.code(method)?.ok()?;
        self.search(class, &open.file, method, &code, arguments)
    }

    /// `None` if no probe fails. Most code is told by a look at its constants.
    fn search<'a>(
        &mut self,
        class: &Arc<Class>,
        file: &ClassFile<'a>,
        method: &Member<'a>,
        code: &Code<'a>,
        arguments: &[Known],
    ) -> Option<Outcome> {
        code.instructions().map_while(Result::ok).find(|instruction| may_ask(class, file, instruction))?;
        PathSearch::new(self, class, file, method, code).run(arguments)
    }
}

/// Which static fields that are not final may be written after the initialiser of their class.
struct LaterWrites<'a> {
    has_nestmates: bool,
    /// The names of those that the other methods of the class write.
    names: HashSet<&'a [u8]>,
}

impl<'a> LaterWrites<'a> {
    fn of(file: &ClassFile<'a>) -> Self {
        let nest = [AttributeKind::NestHost, AttributeKind::NestMembers];
        let has_nestmates = nest.into_iter().any(|kind| file.attributes.first(kind, &file.pool).is_some());
        let others = file.methods.iter().filter(|method| file.pool.utf8(method.name_index) != Some(CLINIT));
        let mut names = HashSet::new();
        for code in others.filter_map(|method| file.code(method)?.ok()) {
            for instruction in code.instructions().flatten() {
                if let (PUTSTATIC, Operand::Constant(index)) =
                    (instruction.opcode.byte, instruction.operand())
                {
                    names.extend(file.pool.member(index).map(|field| field.name));
                }
            }
        }
        LaterWrites { has_nestmates, names }
    }

    fn may_change(&self, file: &ClassFile, field: &Member) -> bool {
        let is_written = file.pool.utf8(field.name_index).is_some_and(|name| self.names.contains(name));
        field.access_flags & ACC_PRIVATE == 0 || self.has_nestmates || is_written
    }
}
