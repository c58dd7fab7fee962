//! Format checks (JVMS 4.8): what a JVM checks while it reads a class.
//!
//! HotSpot leaves some of the JVMS's rules unchecked, such as the content of annotations and
//! signatures, and is lenient with old versions. So are these checks.

mod attributes;
mod code;
pub mod flags;
mod names;
mod pool;

pub use code::local_variables;
use flags::Holder;
use hashbrown::HashSet;
use names::{Checked, Form};

use super::codes;
use super::finding::{Fault, JvmError, Result};
use super::verify::locate;
use super::verify::method::{self, CLINIT, INIT, quoted};
use crate::classfile::attribute::{AttributeKind, ConstantValue, Place};
use crate::classfile::descriptor::MethodDescriptor;
use crate::classfile::flags::{ACC_ABSTRACT, ACC_INTERFACE, ACC_MODULE, ACC_NATIVE, ACC_STATIC};
use crate::classfile::{ClassFile, Code, Constant, Member, Tag, Version};

/// The major version of JDK 25, the newest whose rules are known.
const NEWEST: u16 = 69;
const PREVIEW: u16 = u16::MAX;
/// The most slots that a method's arguments may take (JVMS 4.3.3).
const MAX_ARGUMENT_SLOTS: usize = 255;
const OBJECT: &[u8] = b"java/lang/Object";

/// Whether a class may use what Valhalla's previews add.
pub fn is_preview(version: Version) -> bool {
    version.minor == PREVIEW && version.major > 61
}

/// The code of each method that passed, with the method's number.
type Codes<'a> = Vec<(usize, Code<'a>)>;

/// Fails if the class as a whole is malformed. Otherwise gives the faults of its parts, and the
/// code that can be verified.
pub fn check<'a>(class: &ClassFile<'a>) -> Result<(Vec<Fault>, Codes<'a>)> {
    let mut faults = Vec::from_iter(check_version(class.version)?);
    let mut format = Format { class, major: class.version.major, checked: Checked::new(class) };
    format.check_pool()?;
    format.check_header().map_err(|fault| fault.at_byte(class.pool_end))?;
    let (mut codes, mut seen) = (Vec::with_capacity(class.methods.len()), HashSet::new());
    seen.reserve(class.fields.len() + class.methods.len());
    let mut unique = |member: &Member, section| {
        let key = (class.pool.utf8(member.name_index), class.pool.utf8(member.descriptor_index));
        require(seen.insert(key), section, || "it is declared twice".into())
    };
    for field in &class.fields {
        if let Err(fault) = format.check_field(field).and_then(|()| unique(field, "4.5")) {
            let owner = format!("field {}", class.pool.display(field.name_index));
            faults.push(fault.about(&owner).at_byte(field.bytes.offset()));
        }
    }
    for (number, method) in class.methods.iter().enumerate() {
        match format.check_method(method).and_then(|code| unique(method, "4.6").map(|()| code)) {
            Ok(code) => codes.extend(code.map(|code| (number, code))),
            Err(fault) => faults.push(locate(fault, class, number)),
        }
    }
    faults.extend(format.check_attributes(class.attributes, Place::Class).err());
    if !class.trailing.is_empty() {
        let fault =
            Fault::format("4.8", format!("{} bytes follow the end of the class", class.trailing.len()));
        faults.push(fault.at_byte(class.bytes.len() - class.trailing.len()));
    }
    Ok((faults, codes))
}

/// A version that is too new to judge gives a fault that is no rejection.
fn check_version(version: Version) -> Result<Option<Fault>> {
    let fault = |problem| Fault::new(codes::CLASS_VERSION, format!("version {version} {problem}")).at_byte(4);
    if version.major < 45 || (version.major >= 56 && !matches!(version.minor, 0 | PREVIEW)) {
        return Err(fault("does not exist").breaking("4.1", JvmError::UnsupportedClassVersion));
    }
    let is_known = version.major <= NEWEST || version.minor == PREVIEW;
    Ok((!is_known).then(|| fault("is newer than JDK 25, by whose rules the class is checked").undecided()))
}

#[inline]
fn require(holds: bool, section: &'static str, problem: impl FnOnce() -> String) -> Result {
    if holds { Ok(()) } else { Err(Fault::format(section, problem())) }
}

struct Format<'c, 'a> {
    class: &'c ClassFile<'a>,
    major: u16,
    checked: Checked,
}

impl<'a> Format<'_, 'a> {
    /// The constant at an index, which must have one of some tags. `role` says what it is for.
    #[inline]
    fn constant(&self, index: u16, tags: &[Tag], role: &str) -> Result<Constant<'a>> {
        self.class.pool.get(index).filter(|constant| tags.contains(&constant.tag())).ok_or_else(|| {
            let expected: Vec<_> = tags.iter().map(|tag| tag.name()).collect();
            let found = self.class.pool.tag(index).map_or("no constant", Tag::name);
            Fault::format(
                "4.4",
                format!("expected {} at #{index} for {role}, found {found}", expected.join(" or ")),
            )
        })
    }

    #[inline]
    fn expect(&self, index: u16, tag: Tag, role: &str) -> Result {
        self.constant(index, &[tag], role).map(drop)
    }

    /// As [`expect`](Self::expect), but the index may be 0.
    fn optional(&self, index: u16, tag: Tag, role: &str) -> Result {
        if index == 0 { Ok(()) } else { self.expect(index, tag, role) }
    }

    /// The name of a Class constant that is no array.
    fn plain_class(&self, index: u16, role: &str) -> Result<&'a [u8]> {
        self.expect(index, Tag::Class, role)?;
        let name = self.class.pool.class_name(index).unwrap_or_default();
        require(!name.starts_with(b"["), "4.1", || format!("{role} is the array {}", quoted(name)))?;
        Ok(name)
    }

    fn is_interface(&self) -> bool {
        self.class.access_flags & ACC_INTERFACE != 0
    }

    fn is_module(&self) -> bool {
        self.major >= Tag::Module.since() && self.class.access_flags & ACC_MODULE != 0
    }

    fn check_flags(&self, flags: u16, holder: Holder, section: &'static str) -> Result {
        let broken = flags::rejection(flags, holder, self.major);
        broken.map_or(Ok(()), |rule| Err(Fault::format(section, format!("flags {flags:#06x}: {rule}"))))
    }

    fn check_header(&self) -> Result {
        let class = self.class;
        let name = self.plain_class(class.this_class, "this_class")?;
        if self.is_module() {
            let is_bare = class.interfaces.is_empty() && class.fields.is_empty() && class.methods.is_empty();
            let is_declaration = class.access_flags == ACC_MODULE
                && (name == b"module-info" && class.super_class == 0 && is_bare)
                && class.attributes.first(AttributeKind::Module, &class.pool).is_some();
            let message =
                "a class with ACC_MODULE must be module-info, with a Module attribute and nothing else";
            let fault =
                || Fault::new(codes::CLASS_FORMAT, message).breaking("4.1", JvmError::NoClassDefFound);
            return if is_declaration { Ok(()) } else { Err(fault()) };
        }
        self.check_flags(class.access_flags, Holder::Class, "4.1")?;
        if class.super_class != 0 || name != OBJECT {
            let superclass = self.plain_class(class.super_class, "super_class")?;
            require(!self.is_interface() || superclass == OBJECT, "4.1", || {
                "the superclass of an interface must be java/lang/Object".into()
            })?;
        }
        let mut seen = HashSet::new();
        for &index in &class.interfaces {
            let interface = self.plain_class(index, "an interface")?;
            require(seen.insert(interface), "4.1", || format!("{} is implemented twice", quoted(interface)))?;
        }
        require(name != OBJECT || seen.is_empty(), "4.1", || "java/lang/Object cannot have interfaces".into())
    }

    fn check_field(&mut self, field: &Member<'a>) -> Result {
        let holder = if self.is_interface() { Holder::InterfaceField } else { Holder::Field };
        self.check_flags(field.access_flags, holder, "4.5")?;
        self.text(field.name_index, Form::FieldName)?;
        let descriptor = self.text(field.descriptor_index, Form::FieldDescriptor)?;
        self.check_attributes(field.attributes, Place::Field)?;
        // Only a static field's ConstantValue counts.
        let is_value =
            |kind| kind == Some(AttributeKind::ConstantValue) && field.access_flags & ACC_STATIC != 0;
        let mut values = field.attributes.filter(|attribute| is_value(attribute.kind(&self.class.pool)));
        let Some(value) = values.next() else { return Ok(()) };
        require(values.next().is_none(), "4.7.2", || "it has two ConstantValue attributes".into())?;
        let value = attributes::fields::<ConstantValue>(value).map_err(|it| it.about("ConstantValue"))?;
        let tag = match descriptor {
            b"J" => Tag::Long,
            b"F" => Tag::Float,
            b"D" => Tag::Double,
            [_] => Tag::Integer,
            b"Ljava/lang/String;" => Tag::String,
            _ => return Err(Fault::format("4.7.2", "a field of its type cannot have a ConstantValue")),
        };
        self.expect(value.constantvalue_index, tag, "its ConstantValue")
    }

    fn check_method(&mut self, method: &Member<'a>) -> Result<Option<Code<'a>>> {
        let name = self.text(method.name_index, Form::MethodName)?;
        let descriptor = self.method_descriptor(name, method.descriptor_index)?;
        let flags = if name == CLINIT { ACC_STATIC } else { method.access_flags };
        if name == CLINIT {
            let is_static = method.access_flags & ACC_STATIC != 0;
            require(is_static || self.major < 51, "4.6", || "it must be static".into())?;
        } else {
            let holder = match (name, self.is_interface()) {
                (INIT, true) => return Err(Fault::format("2.9.1", "an interface has no constructor")),
                (INIT, false) => Holder::Constructor,
                (_, true) => Holder::InterfaceMethod,
                (_, false) => Holder::Method,
            };
            self.check_flags(flags, holder, "4.6")?;
        }
        let slots = MethodDescriptor::parse(descriptor).map_or(0, |parsed| parsed.parameter_slots)
            + usize::from(!method::is_static(self.class, method));
        require(slots <= MAX_ARGUMENT_SLOTS, "4.3.3", || {
            format!("its arguments take {slots} slots, of 255")
        })?;
        self.check_attributes(method.attributes, Place::Method)?;
        let needs_code = flags & (ACC_NATIVE | ACC_ABSTRACT) == 0;
        match method.attributes.first(AttributeKind::Code, &self.class.pool) {
            Some(attribute) if needs_code => self.check_code(attribute, slots).map(Some),
            Some(_) => Err(Fault::format("4.7.3", "a native or abstract method cannot have code")),
            None => require(!needs_code, "4.7.3", || "it has no code".into()).map(|()| None),
        }
    }
}
