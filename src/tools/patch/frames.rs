//! Gives the written methods their limits and frames.
//!
//! Written frames that still verify stay, since they need no class path and make no difference to
//! review. The others are computed. If that fails where some code is unreachable, that code goes.

use super::check::Earlier;
use super::class::{Merged, merge};
use super::codes::CODE_LEFT_OUT;
use super::origin::Origin;
use crate::classfile::ClassFile;
use crate::classfile::attribute::{AttributeKind, Fact};
use crate::classfile::draft::{Argument, ClassDraft, CodeDraft, MemberDraft, MethodMap, SourceMap, Target};
use crate::classfile::flags::Owner;
use crate::classfile::opcode::Flow;
use crate::jvm::{self, Resolver, Wanted};
use crate::text::{Diagnostic, Diagnostics, Span};
use crate::tools::assemble;

/// What the verifier says of a method with the frames that it was written with.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Standing {
    Right,
    Undecided,
    Wrong,
}

/// Merges an adopted draft into its class. After an error the frames and limits may be wrong.
pub fn merge_and_complete(
    class: &ClassFile,
    draft: &mut ClassDraft,
    origin: &Origin,
    resolver: &Resolver,
    diagnostics: &mut Diagnostics,
) -> Option<Merged> {
    let mut found = diagnostics.fork();
    let mut merged = match merge(class, draft, origin, &mut found) {
        Some(merged) => {
            diagnostics.append(found);
            merged
        }
        // An edit can leave frames that cannot even be encoded, such as two at one place.
        None => {
            draft.methods.iter_mut().filter_map(MemberDraft::code_mut).for_each(drop_frames);
            merge(class, draft, origin, diagnostics)?
        }
    };
    // For each method of the result, its place in the draft if its code is from there.
    let mut numbers = vec![None; class.methods.len() + draft.methods.len()];
    for method in merged.written.iter().filter(|it| it.owner == Owner::Method) {
        numbers[method.place] = draft.methods[method.number].code().map(|_| method.number);
    }
    let limits = |number: &Option<usize>| Wanted {
        stack: number.is_some(),
        locals: number.is_some(),
        ..Wanted::default()
    };
    let mut wanted: Vec<_> = numbers.iter().map(limits).collect();
    let (standings, as_written) = standings(class, &merged, &wanted, resolver);
    for (wanted, standing) in wanted.iter_mut().zip(&standings) {
        wanted.frames = wanted.stack && *standing != Standing::Right;
    }
    if let Some(bytes) = as_written.filter(|_| wanted.iter().all(|wanted| !wanted.frames)) {
        return Some(Merged { bytes, ..merged });
    }

    let mut warnings = Vec::new();
    loop {
        let findings = match complete(&merged.bytes, &wanted, resolver) {
            Ok(bytes) => {
                diagnostics.extend(warnings);
                return Some(Merged { bytes, ..merged });
            }
            Err(findings) => findings,
        };
        let mut has_news = false;
        for (place, finding) in findings.iter().filter_map(|finding| Some((finding.method?, finding))) {
            let Some(code) = numbers[place].and_then(|number| draft.methods[number].code_mut()) else {
                continue;
            };
            if wanted[place].frames
                && standings[place] == Standing::Undecided
                && finding.jvm_error().is_none()
                && has_frames(code)
            {
                (wanted[place].frames, has_news) = (false, true);
            } else if let Some(span) = drop_unreachable(code) {
                let message = "no frames fit this unreachable code, so it is left out";
                warnings.push(
                    Diagnostic::warning(CODE_LEFT_OUT, span, message)
                        .with_note("so are the method's debug tables"),
                );
                has_news = true;
            }
        }
        if !has_news {
            let map = source_map(&merged, numbers.len(), draft);
            diagnostics.extend(findings.into_iter().map(|finding| assemble::locate(finding, &map)));
            return Some(merged);
        }
        merged = merge(class, draft, origin, &mut diagnostics.fork())?;
    }
}

fn complete(bytes: &[u8], wanted: &[Wanted], resolver: &Resolver) -> Result<Vec<u8>, Vec<jvm::Finding>> {
    jvm::complete_with(bytes, wanted, resolver, jvm::Written::Hints)
}

fn source_map(merged: &Merged, count: usize, draft: &ClassDraft) -> SourceMap {
    let mut methods = vec![MethodMap { name: draft.name_span, ..MethodMap::default() }; count];
    for method in merged.written.iter().filter(|it| it.owner == Owner::Method) {
        methods[method.place] = method.map.clone();
    }
    SourceMap { class: draft.name_span, span: draft.span, methods, ..SourceMap::default() }
}

/// The standing of each method, and the class with only its limits computed.
fn standings(
    old: &ClassFile,
    merged: &Merged,
    limits: &[Wanted],
    resolver: &Resolver,
) -> (Vec<Standing>, Option<Vec<u8>>) {
    let bytes = complete(&merged.bytes, limits, resolver).ok();
    let Some(Ok(new)) = bytes.as_deref().map(ClassFile::read) else {
        return (vec![Standing::Wrong; limits.len()], None);
    };
    // The first version with frames is accepted with wrong ones too.
    let is_lenient = old.version.major == AttributeKind::StackMapTable.since();
    let mut standings = vec![if is_lenient { Standing::Undecided } else { Standing::Right }; limits.len()];
    let mut earlier = Earlier::new(Some(old.bytes), &new, resolver);
    for finding in jvm::verify_with(new.bytes, resolver) {
        let (places, standing) = match (finding.method, finding.is_undecided()) {
            (Some(place), false) if finding.jvm_error() == Some(jvm::JvmError::Verify) => {
                (place..place + 1, Standing::Wrong)
            }
            (_, true) if earlier.has(&finding) => continue,
            (Some(place), true) => (place..place + 1, Standing::Undecided),
            // The verifier may not have got to the code.
            _ => (0..limits.len(), Standing::Undecided),
        };
        standings[places].iter_mut().for_each(|it| *it = standing.max(*it));
    }
    (standings, bytes)
}

fn has_frames(code: &CodeDraft) -> bool {
    code.attributes.iter().any(|attribute| attribute.kind == Some(AttributeKind::StackMapTable))
}

fn drop_frames(code: &mut CodeDraft) {
    code.attributes.retain(|attribute| attribute.kind != Some(AttributeKind::StackMapTable));
}

/// Removes what nothing reaches, and gives the place of its first instruction if there was any.
fn drop_unreachable(code: &mut CodeDraft) -> Option<Span> {
    let is_reached = reached(code)?;
    let span = code.instructions[is_reached.iter().position(|reached| !reached)?].span;
    let mut before = vec![0];
    is_reached.iter().for_each(|&reached| before.push(before[before.len() - 1] + u32::from(reached)));
    code.labels.iter_mut().for_each(|label| *label = before[(*label as usize).min(is_reached.len())]);
    let mut marks = is_reached.iter();
    code.instructions.retain(|_| marks.next() == Some(&true));
    let handlers = std::mem::take(&mut code.handlers);
    code.handlers =
        handlers.into_iter().filter(|row| index(code, row.start_pc) < index(code, row.end_pc)).collect();
    // Their rows may point at what is gone.
    code.attributes.retain(|it| it.kind.is_none_or(|kind| !kind.is(Fact::Debug)));
    drop_frames(code);
    Some(span)
}

fn index(code: &CodeDraft, target: Target) -> Option<usize> {
    let Target::Label(label) = target else { return None };
    code.labels.get(label as usize).map(|&index| index as usize)
}

/// For each instruction, whether some path leads to it. `None` if the code has bytes or offsets.
fn reached(code: &CodeDraft) -> Option<Vec<bool>> {
    let mut handlers = Vec::new();
    for row in &code.handlers {
        handlers.push((index(code, row.start_pc)?..index(code, row.end_pc)?, index(code, row.handler_pc)?));
    }
    let (mut is_reached, mut pending) = (vec![false; code.instructions.len()], vec![0]);
    while let Some(at) = pending.pop() {
        if std::mem::replace(is_reached.get_mut(at)?, true) {
            continue;
        }
        let instruction = &code.instructions[at];
        match &instruction.operand {
            Argument::Raw(_) => return None,
            Argument::Branch(target) => pending.push(index(code, *target)?),
            Argument::Switch(switch) => {
                for target in switch.cases.iter().map(|case| case.1).chain([switch.default]) {
                    pending.push(index(code, target)?);
                }
            }
            _ => {}
        }
        pending.extend(
            matches!(instruction.opcode.flow, Flow::Next | Flow::Branch | Flow::Jsr).then_some(at + 1),
        );
        pending.extend(handlers.extract_if(.., |(range, _)| range.contains(&at)).map(|(_, handler)| handler));
    }
    Some(is_reached)
}
