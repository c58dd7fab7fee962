//! The class-file format (JVMS chapter 4): its tables, borrowed views for reading, and the encoder.
//!
//! Nothing here judges whether a class is valid. Flags stay `u16`, floats stay bits, strings stay
//! bytes and indexes stay unchecked.

pub mod attribute;
mod class;
mod code;
pub mod codes;
pub mod descriptor;
pub mod draft;
pub mod flags;
pub mod folders;
mod instruction;
pub mod opcode;
pub mod pool;
mod reader;
pub mod spelling;
mod view;

pub use class::{Attribute, Attributes, ClassFile, FixedVersion, MAGIC, Malformed, Member, OBJECT, Version};
pub use code::{Code, Handler};
pub use instruction::{Instruction, Instructions, Operand, Switch};
pub use pool::{Constant, MemberRef, Pool, Tag};
pub use reader::Reader;
pub use view::{ClassView, InstructionView, MemberView};
