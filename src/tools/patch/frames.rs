//! Gives the written methods their limits and frames.
//!
//! Written frames that still verify stay, since they need no class path and make no difference to
//! review. The others are computed. If that fails where some code is unreachable, that code goes.

use hashbrown::HashMap;

use super::blocks::Given;
use super::check::EarlierFindings;
use super::class::{Merged, WrittenMember, merge};
use super::codes::CODE_LEFT_OUT;
use crate::classfile::ClassFile;
use crate::classfile::attribute::{AttributeKind, Fact};
use crate::classfile::draft::{ClassDraft, CodeDraft, MethodMap, SourceMap};
use crate::classfile::flags::Owner;
use crate::jvm::{self, Finding, JvmError, Resolver, Wanted};
use crate::text::{Diagnostic, Diagnostics, Span};
use crate::tools::assemble;

/// What the verifier says of a method with the frames that it was written with.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Standing {
    Right,
    Undecided,
    Wrong,
}

/// Merges the given members into their class. After an error the frames and limits may be wrong.
/// `diagnostics` are those of each input.
pub(super) fn merge_and_complete<'b>(
    class: &ClassFile,
    given: &mut Given<'b>,
    resolver: &Resolver,
    diagnostics: &mut [Diagnostics],
) -> Option<Merged<'b>> {
    let mut merged = merge(class, given, diagnostics)?;
    let draft = &given.draft;
    // For each method of the result, its place in the draft if its code is from there.
    let mut numbers = vec![None; class.methods.len() + draft.methods.len()];
    let mut wanted = vec![Wanted::default(); numbers.len()];
    for method in written_methods(&merged).filter(|it| draft.methods[it.number].code().is_some()) {
        numbers[method.place] = Some(method.number);
        wanted[method.place] = Wanted { stack: true, locals: true, ..Wanted::default() };
    }
    let with_limits = complete(&merged.bytes, &wanted, resolver).ok();
    let standings = standings(class, with_limits.as_deref(), numbers.len(), resolver);
    for place in 0..numbers.len() {
        wanted[place].frames = numbers[place].is_some() && standings[place] != Standing::Right;
    }
    if let Some(bytes) = with_limits
        && wanted.iter().all(|wanted| !wanted.frames)
    {
        return Some(Merged { bytes, ..merged });
    }

    let mut warnings: Vec<(usize, Diagnostic)> = Vec::new();
    loop {
        let findings = match complete(&merged.bytes, &wanted, resolver) {
            Ok(bytes) => {
                for (input, warning) in warnings {
                    diagnostics[input].push(warning);
                }
                return Some(Merged { bytes, ..merged });
            }
            Err(findings) => findings,
        };
        let mut is_worth_retrying = false;
        for finding in &findings {
            let Some(place) = finding.method else { continue };
            let Some(number) = numbers[place] else { continue };
            let input = given.block_of(Owner::Method, number).input;
            let Some(code) = given.draft.methods[number].code_mut() else { continue };
            // Frames that cannot be computed for lack of a class may well be right as they are written.
            let may_be_right = standings[place] == Standing::Undecided && finding.jvm_error().is_none();
            if wanted[place].frames && may_be_right && has_frames(code) {
                wanted[place].frames = false;
                is_worth_retrying = true;
            } else if let Some(span) = drop_unreachable(code) {
                let message = "no frames fit this unreachable code, so it is left out";
                let warning = Diagnostic::warning(CODE_LEFT_OUT, span, message);
                warnings.push((input, warning.with_note("so are the method's debug tables")));
                is_worth_retrying = true;
            }
        }
        if !is_worth_retrying {
            let map = source_map(&merged, numbers.len(), &given.draft);
            let blocks: HashMap<_, _> = written_methods(&merged).map(|it| (it.place, it.block)).collect();
            for finding in findings {
                let block = finding.method.and_then(|place| blocks.get(&place)).unwrap_or(&given.last);
                diagnostics[block.input].push(assemble::locate(finding, &map));
            }
            return Some(merged);
        }
        merged = merge(class, given, diagnostics)?;
    }
}

fn written_methods<'m, 'b>(merged: &'m Merged<'b>) -> impl Iterator<Item = &'m WrittenMember<'b>> {
    merged.written.iter().filter(|member| member.owner == Owner::Method)
}

fn complete(bytes: &[u8], wanted: &[Wanted], resolver: &Resolver) -> Result<Vec<u8>, Vec<Finding>> {
    jvm::complete_with(bytes, wanted, resolver, jvm::Written::Hints)
}

fn source_map(merged: &Merged, count: usize, draft: &ClassDraft) -> SourceMap {
    let mut methods = vec![MethodMap { name: draft.name_span, ..MethodMap::default() }; count];
    for method in written_methods(merged) {
        methods[method.place] = method.map.clone();
    }
    SourceMap { class: draft.name_span, span: draft.span, methods, ..SourceMap::default() }
}

/// The standing of each of `count` methods. `new` is the class with its limits computed, if that worked.
fn standings(old: &ClassFile, new: Option<&[u8]>, count: usize, resolver: &Resolver) -> Vec<Standing> {
    let Some(Ok(new)) = new.map(ClassFile::read) else { return vec![Standing::Wrong; count] };
    // The first version with frames is accepted with wrong ones too.
    let is_lenient = old.version.major == AttributeKind::StackMapTable.since();
    let mut of_all = if is_lenient { Standing::Undecided } else { Standing::Right };
    let mut standings = vec![Standing::Right; count];
    let mut earlier = EarlierFindings::new(Some(old.bytes), &new, resolver);
    for finding in jvm::verify_with(new.bytes, resolver) {
        if finding.is_undecided() && earlier.has(&finding) {
            continue;
        }
        match finding.method {
            Some(place) if finding.jvm_error() == Some(JvmError::Verify) => {
                standings[place] = Standing::Wrong
            }
            Some(place) if finding.is_undecided() => {
                standings[place] = standings[place].max(Standing::Undecided)
            }
            // The verifier may not have got to the code.
            _ => of_all = Standing::Undecided,
        }
    }
    standings.into_iter().map(|standing| standing.max(of_all)).collect()
}

fn has_frames(code: &CodeDraft) -> bool {
    code.attributes.iter().any(|attribute| attribute.kind == Some(AttributeKind::StackMapTable))
}

pub(super) fn drop_frames(code: &mut CodeDraft) {
    code.attributes.retain(|attribute| attribute.kind != Some(AttributeKind::StackMapTable));
}

/// Removes what nothing reaches, and gives the place of its first instruction if there was any.
fn drop_unreachable(code: &mut CodeDraft) -> Option<Span> {
    let is_reached = code.reachable()?;
    let first = is_reached.iter().position(|reached| !reached)?;
    let span = code.instructions[first].span;
    // For each instruction and for the end, how many of those before it stay.
    let mut kept_before = vec![0];
    for (number, &reached) in is_reached.iter().enumerate() {
        kept_before.push(kept_before[number] + u32::from(reached));
    }
    for label in &mut code.labels {
        *label = kept_before[(*label as usize).min(is_reached.len())];
    }
    let mut marks = is_reached.iter();
    code.instructions.retain(|_| marks.next() == Some(&true));
    let mut handlers = std::mem::take(&mut code.handlers);
    handlers.retain(|row| code.index_of(row.start_pc) < code.index_of(row.end_pc));
    code.handlers = handlers;
    // Their rows may point at what is gone.
    code.attributes.retain(|it| it.kind.is_none_or(|kind| !kind.is(Fact::Debug)));
    drop_frames(code);
    Some(span)
}
