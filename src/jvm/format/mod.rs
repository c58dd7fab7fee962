//! Format checks (JVMS 4.8): what a JVM checks while it reads a class.
//!
//! HotSpot leaves some of the JVMS's rules unchecked, such as the content of annotations and
//! signatures, and is lenient with old versions. So are these checks.

mod attributes;
mod code;
pub(crate) mod flags;
pub(crate) mod module;
mod names;
mod pool;
pub(crate) mod salvage;
pub(crate) mod value_classes;

pub(crate) use code::{check_length, local_variables, malformed_code};
use flags::Holder;
use hashbrown::HashSet;
pub(crate) use names::{CLINIT, INIT, MAX_DIMENSIONS, quoted};
use names::{KnownForms, TextForm};

use super::finding::{Fault, JvmError, Result, rarely};
use super::world::MemberKey;
use super::{Jvm, codes, release};
use crate::classfile::attribute::{AttributeKind, ConstantValue, Place};
use crate::classfile::descriptor::constant_tag;
use crate::classfile::draft::Spot;
use crate::classfile::flags::{
    ACC_ABSTRACT, ACC_INTERFACE, ACC_MODULE, ACC_NATIVE, ACC_PRIVATE, ACC_PROTECTED, ACC_STATIC,
};
use crate::classfile::{ClassFile, Code, Constant, Member, OBJECT, Tag, Version};
use crate::text::literal::display;

/// The most slots that a method's arguments may take (JVMS 4.3.3).
const MAX_ARGUMENT_SLOTS: usize = 255;

/// The code of each method that passed, with the method's number.
pub(crate) type Codes<'a> = Vec<(usize, Code<'a>)>;

/// Finds the parts of a class. A JVM looks at the version before it reads on.
pub(crate) fn read(bytes: &[u8], jvm: Jvm) -> Result<ClassFile<'_>> {
    ClassFile::read(bytes).or_else(|malformed| {
        salvage::version(bytes).map_or(Ok(()), |version| check_version(version, jvm))?;
        let fault = Fault::new(crate::classfile::codes::MALFORMED_CLASS, malformed.to_string());
        Err(fault.breaking("4.8", JvmError::ClassFormat).at_byte(malformed.offset))
    })
}

fn version_fault(version: Version, problem: &str) -> Fault {
    const VERSION_OFFSET: usize = 4;
    Fault::new(codes::CLASS_VERSION, format!("version {version} {problem}")).at_byte(VERSION_OFFSET)
}

#[inline]
pub(crate) fn check_version(version: Version, jvm: Jvm) -> Result {
    let Some(problem) = jvm.for_class(version).refusal(version) else { return Ok(()) };
    Err(version_fault(version, &problem).breaking("4.1", JvmError::UnsupportedClassVersion))
}

/// A version that is too new to judge gives a fault that is no rejection.
pub(crate) fn check_modelled(version: Version) -> Result {
    let newest = Jvm::RELEASES.end();
    let problem = || format!("is newer than Java {newest}, and what it adds is not checked");
    if release::is_modelled(version) { Ok(()) } else { Err(version_fault(version, &problem()).undecided()) }
}

/// Says which method a fault is in, and gives it its place in the file.
pub(crate) fn locate(fault: Fault, class: &ClassFile, number: usize) -> Fault {
    let member = &class.methods[number];
    let instruction = fault.pc().and_then(|pc| Some(class.code(member)?.ok()?.code_offset + pc as usize));
    let offset = instruction.unwrap_or(member.bytes.offset());
    fault.in_method(number, member_spelling(class, member)).at_byte(offset)
}

/// A method or field as findings spell it: `f:()V`.
pub(crate) fn member_spelling(class: &ClassFile, member: &Member) -> String {
    format!("{}:{}", class.pool.display(member.name_index), class.pool.display(member.descriptor_index))
}

/// Places a fault at the superclass, or at an interface.
pub(crate) fn at_supertype(fault: Fault, class: &ClassFile, supertype: Spot) -> Fault {
    // `super_class` follows `access_flags` and `this_class`, and the interfaces follow their count.
    let number = if let Spot::Interface(number) = supertype { 4 + number } else { 2 };
    fault.at_spot(supertype).at_byte(class.pool_end + 2 * number)
}

#[inline(always)]
fn require(holds: bool, section: &'static str, problem: impl FnOnce() -> String) -> Result {
    if holds { Ok(()) } else { Err(rarely(|| Fault::format(section, problem()))) }
}

/// The format checks of one class, in the steps between which a JVM loads other classes.
pub(crate) struct FormatCheck<'c, 'a> {
    class: &'c ClassFile<'a>,
    jvm: Jvm,
    major: u16,
    checked: KnownForms,
    /// The highest row of BootstrapMethods that a constant names, and that constant.
    last_bootstrap: Option<(u16, u16)>,
    variables: code::VariableRows,
}

impl<'c, 'a> FormatCheck<'c, 'a> {
    pub(crate) fn new(class: &'c ClassFile<'a>, jvm: Jvm) -> Self {
        let jvm = jvm.for_class(class.version);
        let major = class.version.major;
        FormatCheck {
            class,
            jvm,
            major,
            checked: KnownForms::new(class),
            last_bootstrap: None,
            variables: Default::default(),
        }
    }

    /// Checks all up to the interfaces.
    pub(crate) fn check_head(&mut self) -> Result {
        let class = self.class;
        if class.name() == Some(module::MODULE_INFO) && self.is_module() {
            return module::check_descriptor(class, self.jvm);
        }
        check_version(class.version, self.jvm)?;
        self.check_head_after_version()
    }

    pub(crate) fn check_head_after_version(&mut self) -> Result {
        let class = self.class;
        self.check_pool()?;
        if self.is_module() {
            let fault =
                Fault::new(codes::CLASS_FORMAT, "a class cannot have ACC_MODULE").at_byte(class.pool_end);
            return Err(fault.breaking("4.1", JvmError::NoClassDefFound));
        }
        self.check_flags(class.access_flags, Holder::Class, "4.1")
            .map_err(|it| it.at_byte(class.pool_end))?;
        let name =
            self.plain_class(class.this_class, "this_class").map_err(|it| it.at_byte(class.pool_end + 2))?;
        if class.super_class != 0 || name != OBJECT {
            self.plain_class(class.super_class, "super_class")
                .map_err(|it| at_supertype(it, class, Spot::Superclass))?;
        }
        Ok(())
    }

    /// Checks the names of the interfaces. `load` gets each with its number, as HotSpot comes to it.
    pub(crate) fn check_interfaces(&self, mut load: impl FnMut(usize, &'a [u8])) -> Result {
        let mut names = Vec::with_capacity(self.class.interfaces.len());
        for number in 0..self.class.interfaces.len() {
            names.push(self.interface(number)?);
            load(number, names[number]);
        }
        let mut seen = HashSet::new();
        let Some(number) = names.iter().position(|name| names.len() > 1 && !seen.insert(name)) else {
            return Ok(());
        };
        let fault = Fault::format("4.1", format!("{} is implemented twice", display(names[number])));
        Err(at_supertype(fault, self.class, Spot::Interface(number)))
    }

    /// The name of one of the interfaces.
    pub(crate) fn interface(&self, number: usize) -> Result<&'a [u8]> {
        let name = self.plain_class(self.class.interfaces[number], "an interface");
        name.map_err(|fault| at_supertype(fault, self.class, Spot::Interface(number)))
    }

    /// Checks the members and attributes. Gives the code that can be verified.
    pub(crate) fn check_body(&mut self, mut report: impl FnMut(Fault)) -> Codes<'a> {
        let class = self.class;
        let mut codes = Vec::with_capacity(class.methods.len());
        let mut seen = HashSet::with_capacity(class.fields.len() + class.methods.len());
        let mut unique = |member: &Member, section| {
            let text = |index| class.pool.utf8(index).unwrap_or_default();
            let key = MemberKey::new(text(member.name_index), text(member.descriptor_index));
            require(seen.insert(key), section, || "it is declared twice".into())
        };
        for (number, field) in class.fields.iter().enumerate() {
            if let Err(fault) = self.check_field(field).and_then(|()| unique(field, "4.5")) {
                report(fault.in_field(number, member_spelling(class, field)).at_byte(field.bytes.offset()));
            }
        }
        for (number, method) in class.methods.iter().enumerate() {
            match self.check_method(method).and_then(|code| unique(method, "4.6").map(|()| code)) {
                Ok(code) => codes.extend(code.map(|code| (number, code))),
                Err(fault) => report(locate(fault, class, number)),
            }
        }
        if let Err(fault) =
            self.check_attributes(class.attributes, Place::Class).and_then(|()| self.check_bootstrap_rows())
        {
            report(fault);
        }
        if !class.trailing.is_empty() {
            let fault =
                Fault::format("4.8", format!("{} bytes follow the end of the class", class.trailing.len()));
            report(fault.at_byte(class.bytes.len() - class.trailing.len()));
        }
        codes
    }

    /// The name of the superclass, which a JVM comes to when it has read the whole file.
    pub(crate) fn superclass(&self) -> Result<Option<&'a [u8]>> {
        let class = self.class;
        let superclass = class.pool.class_name(class.super_class);
        let problem = if class.name() == Some(OBJECT) && !class.interfaces.is_empty() {
            "java/lang/Object cannot have interfaces"
        } else if self.is_interface() && superclass.is_some_and(|name| name != OBJECT) {
            "the superclass of an interface must be java/lang/Object"
        } else {
            return Ok(superclass);
        };
        Err(at_supertype(Fault::format("4.1", problem), class, Spot::Superclass))
    }

    /// The constant at an index, which must have one of some tags. `role` says what it is for.
    #[inline(always)]
    fn constant(&self, index: u16, tags: &[Tag], role: &str) -> Result<Constant<'a>> {
        match self.class.pool.get(index) {
            Some(constant) if tags.contains(&constant.tag()) => Ok(constant),
            _ => Err(self.unexpected(index, tags, role)),
        }
    }

    #[cold]
    fn unexpected(&self, index: u16, tags: &[Tag], role: &str) -> Fault {
        let expected = Vec::from_iter(tags.iter().map(|tag| tag.name())).join(" or ");
        let found = self.class.pool.tag(index).map_or("no constant", Tag::name);
        Fault::format("4.4", format!("expected {expected} at #{index} for {role}, found {found}"))
    }

    #[inline(always)]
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
        let broken = flags::rejection(flags, holder, self.major)
            .or_else(|| value_classes::rejection(flags, holder, self.class));
        broken.map_or(Ok(()), |rule| Err(Fault::format(section, format!("flags {flags:#06x}: {rule}"))))
    }

    fn check_field(&mut self, field: &Member<'a>) -> Result {
        let holder = if self.is_interface() { Holder::InterfaceField } else { Holder::Field };
        self.check_flags(field.access_flags, holder, "4.5")?;
        self.text(field.name_index, TextForm::FieldName)?;
        let descriptor = self.text(field.descriptor_index, TextForm::FieldDescriptor)?;
        self.check_attributes(field.attributes, Place::Field)?;
        // Only a static field's ConstantValue counts.
        let is_value =
            |kind| kind == Some(AttributeKind::ConstantValue) && field.access_flags & ACC_STATIC != 0;
        let mut values = field.attributes.filter(|attribute| is_value(attribute.kind(&self.class.pool)));
        let Some(value) = values.next() else { return Ok(()) };
        require(values.next().is_none(), "4.7.2", || "it has two ConstantValue attributes".into())?;
        let value = attributes::fields::<ConstantValue>(value).map_err(|it| it.about("ConstantValue"))?;
        let tag = constant_tag(descriptor)
            .ok_or_else(|| Fault::format("4.7.2", "a field of its type cannot have a ConstantValue"))?;
        self.expect(value.constantvalue_index, tag, "its ConstantValue")
    }

    /// Checks a method's flags, and gives those that count.
    fn method_flags(&self, name: &[u8], flags: u16) -> Result<u16> {
        let holder = match (name, self.is_interface()) {
            (CLINIT, _) if self.major < 51 || flags & ACC_STATIC != 0 => return Ok(ACC_STATIC),
            (CLINIT, _) if self.jvm.checks_class_initializer() => {
                return Err(Fault::format("4.6", "it must be static"));
            }
            (CLINIT, _) => return Ok(flags),
            (INIT, true) if self.jvm.rejects_constructor_in_interface() => {
                return Err(Fault::format("2.9.1", "an interface has no constructor"));
            }
            (INIT, false) => Holder::Constructor,
            (_, true) => Holder::InterfaceMethod,
            (_, false) => Holder::Method,
        };
        let is_lax = holder == Holder::Constructor || (holder == Holder::InterfaceMethod && self.major < 52);
        let ignored = if is_lax && !self.jvm.checks_visibility_of_all_methods() {
            ACC_PRIVATE | ACC_PROTECTED
        } else {
            0
        };
        self.check_flags(flags & !ignored, holder, "4.6").map(|()| flags)
    }

    fn check_method(&mut self, method: &Member<'a>) -> Result<Option<Code<'a>>> {
        let name = self.text(method.name_index, TextForm::MethodName)?;
        let descriptor = self.text(method.descriptor_index, TextForm::MethodDescriptor)?;
        self.check_special_name(name, descriptor)?;
        let flags = self.method_flags(name, method.access_flags)?;
        let slots = names::parameter_slots(descriptor) + usize::from(flags & ACC_STATIC == 0);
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
