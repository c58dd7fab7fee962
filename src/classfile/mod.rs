//! The class-file format (JVMS chapter 4): its tables, borrowed views for reading, and the encoder.
//!
//! Nothing here judges whether a class is valid. Flags stay `u16`, floats stay bits, strings stay
//! bytes and indexes stay unchecked.

pub(crate) mod attribute;
mod class;
mod code;
pub(crate) mod codes;
pub(crate) mod descriptor;
pub(crate) mod draft;
pub(crate) mod flags;
pub(crate) mod folders;
mod instruction;
mod name_and_descriptor;
pub(crate) mod names;
pub(crate) mod opcode;
pub(crate) mod pool;
mod reader;
pub(crate) mod spelling;
mod view;

pub(crate) use class::{Attribute, Attributes, ClassFile, MAGIC, Malformed, Member, OBJECT};
pub use class::{FixedVersion, Version};
pub(crate) use code::{Code, Handler};
pub(crate) use instruction::{Instruction, Instructions, Operand, Switch};
pub(crate) use name_and_descriptor::NameAndDescriptor;
pub(crate) use pool::{Constant, MemberRef, Pool, Tag};
pub(crate) use reader::Reader;
pub use view::{ClassView, InstructionView, MemberView};
