//! Reads the frames that a StackMapTable declares (JVMS 4.7.4).

use super::machine::{Machine, Rules, TypeState};
use super::method::MethodCode;
use super::slots::Slots;
use super::types::Type;
use crate::classfile::attribute::frame::{self, FrameKind, VerificationType, VerificationTypes};
use crate::classfile::attribute::{AttributeKind, U2};
use crate::classfile::opcode;
use crate::jvm::codes;
use crate::jvm::finding::{Fault, JvmError, Result};
use crate::jvm::release::{has_value_classes, may_use_valhalla};

/// Frames with their offsets, in ascending order.
pub(crate) type DeclaredFrames = Vec<(u32, TypeState)>;

/// A frame that does not suit the code or the frame before it.
fn misplaced(message: impl Into<String>) -> Fault {
    Fault::new(codes::INVALID_FRAME, message).breaking("4.7.4", JvmError::ClassFormat)
}

fn invalid(message: impl Into<String>) -> Fault {
    misplaced(message).without_fail_over()
}

/// The machine must have just entered the method, whose arguments take `size` slots.
pub(crate) fn read<'a>(
    machine: &mut Machine<'a>,
    method: &MethodCode<'a>,
    mut size: u32,
) -> Result<DeclaredFrames> {
    let Some(table) = method.stack_map_table(machine.class).filter(|table| !table.bytes().is_empty()) else {
        return Ok(Vec::new());
    };
    if machine.types.jvm.ignores_bytes_after_no_frames()
        && table.read_start::<U2>().is_some_and(|(count, _)| count == 0)
    {
        return Ok(Vec::new());
    }
    let version = machine.class.version;
    let malformed = || {
        let fault = if has_value_classes(version) && frame::lacks_base_frame(table.bytes()) {
            Fault::verify(
                codes::INVALID_FRAME,
                "4.7.4",
                "an early_larval frame must hold a frame of another kind",
            )
        } else {
            invalid("the StackMapTable is malformed")
        };
        fault.at_byte(table.offset())
    };
    let mut frame = machine.keep();
    let mut frames = DeclaredFrames::new();
    // Entries are checked as they are read, since the first fault decides about failing over.
    for entry in table.frames(AttributeKind::StackMapTable) {
        let Some(entry) = entry else {
            if let Some(locals) = frame::locals_before_malformed_stack(table.bytes()) {
                let mut slots = machine.empty_frame().locals;
                append(machine, method, locals, FramePart::Locals, &mut slots, &mut 0)?;
            }
            return Err(malformed());
        };
        let declared =
            read_entry(machine, method, &entry, &mut frame, &mut size).map_err(|fault| fault.at(entry.pc))?;
        if !method.is_start(entry.pc) {
            let message =
                format!("a stack map frame is for offset {}, where no instruction starts", entry.pc);
            return Err(Fault::verify(codes::BAD_TARGET, "4.7.4", message));
        }
        machine.store.freeze();
        machine.spend(1)?;
        frames.push((entry.pc, declared));
    }
    Ok(frames)
}

/// Gives the frame of `entry`. `previous`, whose locals take `size` slots, becomes what the next entry builds on.
fn read_entry<'a>(
    machine: &mut Machine<'a>,
    method: &MethodCode<'a>,
    entry: &frame::Frame<'a>,
    previous: &mut TypeState,
    size: &mut u32,
) -> Result<TypeState> {
    let version = machine.class.version;
    match entry.unset_fields {
        Some(fields) if has_value_classes(version) => previous.assigned = machine.declare_unset(fields)?,
        Some(_) if machine.rules != Rules::Computing || !may_use_valhalla(version) => {
            return Err(invalid("an early_larval frame needs a preview of Java 28, version 72:65535"));
        }
        _ => {}
    }
    apply(machine, method, entry, previous, size)?;
    let is_on_stack = machine.types.jvm.sees_uninitialized_this_on_stack()
        && entry.stack.into_iter().any(|item| item == VerificationType::UninitializedThis);
    let this_uninitialized = previous.this_uninitialized || is_on_stack;
    if !this_uninitialized {
        if entry.unset_fields.is_some() && has_value_classes(version) {
            let message = "an early_larval frame must have uninitializedThis";
            return Err(Fault::verify(codes::INVALID_FRAME, "4.7.4", message));
        }
        previous.assigned = machine.all_assigned;
    }
    Ok(TypeState { this_uninitialized, ..*previous })
}

/// Gives `frame` the locals and the stack of `entry`.
fn apply<'a>(
    machine: &mut Machine<'a>,
    method: &MethodCode<'a>,
    entry: &frame::Frame,
    frame: &mut TypeState,
    size: &mut u32,
) -> Result {
    let empty = machine.empty_frame();
    frame.stack = empty.stack;
    frame.depth = 0;
    match entry.kind {
        FrameKind::Full => {
            *frame = TypeState { assigned: frame.assigned, ..empty };
            *size = 0;
        }
        FrameKind::Chop(count) => {
            for _ in 0..count {
                let is_wide = *size > 1 && machine.store.get(frame.locals, *size - 2).is_wide();
                *size = (size.checked_sub(1 + u32::from(is_wide)))
                    .ok_or_else(|| misplaced("the frame chops more locals than there are"))?;
                machine.store.set(&mut frame.locals, *size, Type::TOP);
            }
            frame.this_uninitialized = false;
            machine.store.map_uninitialized(&mut frame.locals, |found| {
                frame.this_uninitialized |= found == Type::UNINITIALIZED_THIS;
                found
            });
        }
        _ => {}
    }
    append(machine, method, entry.locals, FramePart::Locals, &mut frame.locals, size)?;
    append(machine, method, entry.stack, FramePart::Stack, &mut frame.stack, &mut frame.depth)?;
    frame.this_uninitialized |=
        entry.locals.into_iter().any(|item| item == VerificationType::UninitializedThis);
    Ok(())
}

#[derive(Clone, Copy)]
enum FramePart {
    Locals,
    Stack,
}

/// Puts `items` after the first `size` of `slots`.
#[inline]
fn append(
    machine: &mut Machine,
    method: &MethodCode,
    items: VerificationTypes,
    part: FramePart,
    slots: &mut Slots,
    size: &mut u32,
) -> Result {
    let (limit, noun) = match part {
        FramePart::Locals => (machine.max_locals, "locals"),
        FramePart::Stack => (machine.max_stack, "stack"),
    };
    // HotSpot reads a list to its end after a fault that allows failing over, and may then meet one that does not.
    let mut first_fault = None;
    for item in items {
        match resolve(machine, method, item) {
            Ok(value) => {
                if value != Type::TOP && *size < limit {
                    machine.store.set(slots, *size, value);
                }
                *size += value.size();
            }
            Err(fault) if fault.allows_fail_over() => _ = first_fault.get_or_insert(fault),
            Err(fault) => return Err(fault),
        }
    }
    match first_fault {
        Some(fault) => Err(fault),
        None if *size > limit => Err(misplaced(format!("the frame does not fit, since `{noun}` is {limit}"))),
        None => Ok(()),
    }
}

fn resolve(machine: &mut Machine, method: &MethodCode, item: VerificationType) -> Result<Type> {
    Ok(match item {
        VerificationType::Top => Type::TOP,
        VerificationType::Integer => Type::INT,
        VerificationType::Float => Type::FLOAT,
        VerificationType::Double => Type::DOUBLE,
        VerificationType::Long => Type::LONG,
        VerificationType::Null => Type::NULL,
        VerificationType::UninitializedThis => Type::UNINITIALIZED_THIS,
        VerificationType::Object(index) => (machine.types.class_at(index))
            .ok_or_else(|| invalid(format!("the frame names constant #{index}, which is no Class")))?,
        VerificationType::Uninitialized(pc) => {
            if !method.is_start(pc) || method.code.code[usize::from(pc)] != opcode::NEW {
                let message = format!("the frame has an object made at offset {pc}, where no `new` is");
                return Err(misplaced(message));
            }
            Type::uninitialized(pc.into())
        }
    })
}
