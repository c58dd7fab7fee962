//! The checks of a module's descriptor (JVMS 4.1 and 4.7.25 to 4.7.27).
//!
//! A JVM never loads a `module-info`. The module system reads it, by rules of its own: it looks only
//! at the constants that it uses, and at no attribute but a module's.

use hashbrown::HashSet;

use super::attributes::{fields, in_attribute};
use super::pool::is_overlong_utf8;
use super::{FormatCheck, quoted};
use crate::classfile::attribute::{
    AttributeKind, Known, Module, ModuleHashes, ModuleIndex, ModuleMainClass, ModulePackages,
    ModuleResolution, ModuleTarget, Requires, Rows, View,
};
use crate::classfile::flags::{ACC_MODULE, ACC_OPEN, ACC_STATIC_PHASE, ACC_SYNTHETIC, ACC_TRANSITIVE};
use crate::classfile::names::{dotted, package};
use crate::classfile::{Attribute, ClassFile, Constant, Tag};
use crate::jvm::finding::{Cause, Fault, JvmError, Result};
use crate::jvm::{Jvm, codes};
use crate::text::{literal, mutf8};

pub(crate) const MODULE_INFO: &[u8] = b"module-info";
const JAVA_BASE: &[u8] = crate::jvm::modules::BASE_MODULE.as_bytes();
/// The flags of ModuleResolution that ask for a warning: deprecated, for removal, and incubating.
const WARNING_FLAGS: u16 = 0x000E;

/// The keywords and literals that are no identifiers (JLS 3.8).
const RESERVED_WORDS: &str = "_ abstract assert boolean break byte case catch char class const continue default do \
    double else enum extends false final finally float for goto if implements import instanceof int interface long \
    native new null package private protected public return short static strictfp super switch synchronized this \
    throw throws transient true try void volatile while";

/// Whether Java takes this for the name of a module, a package or a class: identifiers, with dots between.
pub(crate) fn is_qualified_identifier(name: &str) -> bool {
    name.split('.').all(|part| {
        part.starts_with(literal::is_identifier_start)
            && part.chars().all(literal::is_identifier_part)
            && !RESERVED_WORDS.split(' ').any(|word| word == part)
    })
}

/// Reads a `module-info.class` as the module system of `jvm` does. A fault is an
/// InvalidModuleDescriptorException. Whether the module has the packages that it names is for the caller to ask,
/// unless there is a ModulePackages attribute.
pub(crate) fn read_descriptor(bytes: &[u8], jvm: Jvm) -> Result<ClassFile<'_>> {
    let class = ClassFile::read(bytes).map_err(|malformed| {
        as_invalid(Fault::format("4.8", malformed.to_string()).at_byte(malformed.offset))
    })?;
    check_descriptor(&class, jvm)?;
    Ok(class)
}

/// As [`read_descriptor`]. Java 8 has no module system, so the descriptor's own release stands in for it.
pub(crate) fn check_descriptor(class: &ClassFile, jvm: Jvm) -> Result {
    let jvm = if jvm.has_modules() { jvm } else { Jvm::at_least(9) };
    let mut check = DescriptorCheck { format: FormatCheck::new(class, jvm), used_packages: Vec::new() };
    check.run().map_err(|fault| as_invalid(fault.at_byte(class.pool_end)))
}

/// The checks that a descriptor shares with a class give another error here.
fn as_invalid(fault: Fault) -> Fault {
    fault.breaking("4.7.25", JvmError::InvalidModuleDescriptor).caused_by(Cause::BadFormat)
}

fn require(holds: bool, problem: impl FnOnce() -> String) -> Result {
    if holds { Ok(()) } else { Err(Fault::new(codes::BAD_MODULE, problem())) }
}

/// Requires that `name` is not in `seen` yet, and adds it. `verb` is as in "it exports".
fn once<'a>(seen: &mut HashSet<&'a [u8]>, verb: &str, name: &'a [u8]) -> Result {
    require(seen.insert(name), || format!("it {verb} {} twice", quoted(name)))
}

struct DescriptorCheck<'c, 'a> {
    format: FormatCheck<'c, 'a>,
    /// Those that are exported or opened, or hold a provider or the main class.
    used_packages: Vec<&'a [u8]>,
}

impl<'a> DescriptorCheck<'_, 'a> {
    fn run(&mut self) -> Result {
        let class = self.format.class;
        if let Some(problem) = self.format.jvm.refusal_of_descriptor(class.version) {
            return Err(super::version_fault(class.version, &problem));
        }
        for (index, constant) in class.pool.iter() {
            require(is_readable(constant), || format!("the module system cannot read constant #{index}"))?;
        }
        require(class.access_flags == ACC_MODULE, || "a module's only flag is ACC_MODULE".into())?;
        require(class.name() == Some(MODULE_INFO), || "a module's class is named module-info".into())?;
        let has_supertypes = class.super_class != 0 || !class.interfaces.is_empty();
        require(!has_supertypes, || "a module has no supertypes".into())?;
        require(class.fields.is_empty() && class.methods.is_empty(), || {
            "a module has no fields or methods".into()
        })?;
        self.check_attributes()?;
        let has_module = class.attributes.first(AttributeKind::Module, &class.pool).is_some();
        require(has_module, || "there is no Module attribute".into())?;
        self.check_listed_packages()
    }

    fn check_attributes(&mut self) -> Result {
        let class = self.format.class;
        let mut seen = Vec::new();
        for attribute in class.attributes {
            self.format.expect(attribute.name_index, Tag::Utf8, "an attribute's name")?;
            let Some(kind) = attribute.kind(&class.pool) else { continue };
            let mut result = require(!seen.contains(&kind), || "there are two of them".into());
            if is_single(kind) {
                seen.push(kind);
            }
            result = result.and_then(|()| self.check_attribute(kind, attribute));
            result.map_err(|fault| in_attribute(fault, kind, attribute))?;
        }
        Ok(())
    }

    fn check_attribute(&mut self, kind: AttributeKind, attribute: Attribute<'a>) -> Result {
        match kind {
            Module::KIND => self.check_module(fields::<Module>(attribute)?),
            ModulePackages::KIND => {
                let mut seen = HashSet::new();
                let mut packages = fields::<ModulePackages>(attribute)?.packages;
                packages.try_for_each(|index| once(&mut seen, "lists", self.name(index, Tag::Package)?))
            }
            ModuleMainClass::KIND => {
                let main_class =
                    self.class_in_package(fields::<ModuleMainClass>(attribute)?.main_class_index)?;
                self.used_packages.push(package(main_class));
                Ok(())
            }
            ModuleTarget::KIND => {
                let platform = fields::<ModuleTarget>(attribute)?.target_platform_index;
                self.format.optional(platform, Tag::Utf8, "the platform")
            }
            ModuleHashes::KIND => {
                let mut table = fields::<ModuleHashes>(attribute)?;
                self.format.expect(table.algorithm_index, Tag::Utf8, "the algorithm")?;
                table.hashes.try_for_each(|row| {
                    let module = self.name(row.module_name_index, Tag::Module)?;
                    require(!row.hash.is_empty(), || format!("the hash of {} is empty", quoted(module)))
                })
            }
            ModuleResolution::KIND => {
                let warnings = fields::<ModuleResolution>(attribute)?.resolution_flags & WARNING_FLAGS;
                require(warnings.count_ones() <= 1, || "it asks for more than one warning".into())
            }
            _ => require(!is_forbidden(kind), || "a module cannot have this attribute".into()),
        }
    }

    fn check_module(&mut self, module: Module<View<'a>>) -> Result {
        let name = self.name(module.module_name_index, Tag::Module)?;
        self.format.optional(module.module_version_index, Tag::Utf8, "its version")?;
        self.check_requires(name, module.requires)?;

        let mut exported = HashSet::new();
        for row in module.exports {
            self.check_package("exports", row.exports_index, row.exports_to, &mut exported)?;
        }
        let is_open = module.module_flags & ACC_OPEN != 0;
        require(!is_open || module.opens.len() == 0, || "an open module cannot have `opens`".into())?;
        let mut opened = HashSet::new();
        for row in module.opens {
            self.check_package("opens", row.opens_index, row.opens_to, &mut opened)?;
        }

        let mut used = HashSet::new();
        for index in module.uses {
            let service = self.class_in_package(index)?;
            let is_java_name = mutf8::decode(service).is_some_and(|it| is_qualified_identifier(&dotted(&it)));
            require(is_java_name, || format!("it uses {}, which is no name in Java", quoted(service)))?;
            once(&mut used, "uses", service)?;
        }
        let mut provided = HashSet::new();
        for row in module.provides {
            let service = self.class_in_package(row.provides_index)?;
            once(&mut provided, "provides", service)?;
            require(row.provides_with.len() > 0, || {
                format!("it provides {} with no class", quoted(service))
            })?;
            for index in row.provides_with {
                self.used_packages.push(package(self.class_in_package(index)?));
            }
        }
        Ok(())
    }

    fn check_requires(&self, own_name: &[u8], rows: Rows<'a, Requires>) -> Result {
        let mut required = HashSet::new();
        for row in rows {
            let name = self.name(row.requires_index, Tag::Module)?;
            self.format.optional(row.requires_version_index, Tag::Utf8, "a version")?;
            require(name != own_name, || "it requires itself".into())?;
            once(&mut required, "requires", name)?;
            if name == JAVA_BASE {
                self.check_flags_of_java_base(own_name, row.requires_flags)?;
            }
        }
        if own_name == JAVA_BASE {
            require(required.is_empty(), || "java.base cannot require a module".into())
        } else {
            require(required.contains(JAVA_BASE), || "it must have `requires java.base`".into())
        }
    }

    fn check_flags_of_java_base(&self, own_name: &[u8], flags: u16) -> Result {
        let jvm = self.format.jvm;
        let version = self.format.class.version;
        let is_lenient = jvm.allows_modifiers_on_java_base(version);
        let modifier = if flags & ACC_SYNTHETIC != 0 && jvm.rejects_synthetic_java_base() {
            "synthetic"
        } else if flags & ACC_STATIC_PHASE != 0 && !is_lenient {
            "static"
        } else if flags & ACC_TRANSITIVE != 0
            && !is_lenient
            && !jvm.allows_transitive_java_base(own_name, version)
        {
            "transitive"
        } else {
            return Ok(());
        };
        require(false, || format!("`requires java.base` cannot be `{modifier}`"))
    }

    /// One `exports` or `opens`.
    fn check_package(
        &mut self,
        verb: &str,
        index: u16,
        targets: Rows<'a, ModuleIndex>,
        seen: &mut HashSet<&'a [u8]>,
    ) -> Result {
        let package = self.name(index, Tag::Package)?;
        once(seen, verb, package)?;
        self.used_packages.push(package);
        let mut modules = HashSet::new();
        for target in targets {
            let module = self.name(target, Tag::Module)?;
            require(modules.insert(module), || {
                format!("it {verb} {} to {} twice", quoted(package), quoted(module))
            })?;
        }
        Ok(())
    }

    fn check_listed_packages(&self) -> Result {
        let class = self.format.class;
        let Some(attribute) = class.attributes.first(ModulePackages::KIND, &class.pool) else {
            return Ok(());
        };
        let indexes = fields::<ModulePackages>(attribute)?.packages;
        let listed: HashSet<_> = indexes.filter_map(|index| class.pool.named(Tag::Package, index)).collect();
        let result = self.used_packages.iter().try_for_each(|package| {
            require(listed.contains(package), || format!("it lacks the package {}", quoted(package)))
        });
        result.map_err(|fault| in_attribute(fault, ModulePackages::KIND, attribute))
    }

    /// The name in a Module, Package or Class constant.
    fn name(&self, index: u16, tag: Tag) -> Result<&'a [u8]> {
        if let Constant::Named(_, text) = self.format.constant(index, &[tag], "a name")? {
            self.format.expect(text, Tag::Utf8, "a name")?;
        }
        let name = self.format.class.pool.named(tag, index).unwrap_or_default();
        let is_legal = match tag {
            Tag::Module => is_module_name(name),
            _ => !name.iter().any(|byte| b".;[".contains(byte)),
        };
        let noun = tag.name().to_lowercase();
        require(is_legal && !name.is_empty(), || format!("{} is not a {noun} name", quoted(name)))?;
        Ok(name)
    }

    fn class_in_package(&self, index: u16) -> Result<&'a [u8]> {
        let name = self.name(index, Tag::Class)?;
        require(!package(name).is_empty(), || format!("{} is in the unnamed package", quoted(name)))?;
        Ok(name)
    }
}

/// The module system reads text as `DataInput` does, which lets a zero byte pass, and knows no Dynamic.
fn is_readable(constant: Constant) -> bool {
    match constant {
        Constant::Utf8(text) => text.split(|&byte| byte == 0).all(is_overlong_utf8),
        _ => constant.tag() != Tag::Dynamic,
    }
}

/// JVMS 4.2.3: no control characters, and a backslash before each `\`, `:` and `@`.
fn is_module_name(mut name: &[u8]) -> bool {
    loop {
        name = match name {
            [] => return true,
            [b'\\', b'\\' | b':' | b'@', rest @ ..] => rest,
            [b'\\' | b':' | b'@' | ..0x20, ..] | [0xC0, 0x80..0xA0, ..] => return false,
            [_, rest @ ..] => rest,
        }
    }
}

fn is_single(kind: AttributeKind) -> bool {
    use AttributeKind::*;
    matches!(
        kind,
        Module
            | ModulePackages
            | ModuleMainClass
            | ModuleTarget
            | ModuleHashes
            | ModuleResolution
            | SourceFile
            | SourceDebugExtension
    )
}

/// The attributes that Java 9 had for classes and their members, less those that JVMS 4.1 lets a module have.
fn is_forbidden(kind: AttributeKind) -> bool {
    use AttributeKind::*;
    let is_of_members =
        matches!(kind, ConstantValue | Code | Exceptions | AnnotationDefault | MethodParameters);
    let is_of_code =
        matches!(kind, StackMapTable | LineNumberTable | LocalVariableTable | LocalVariableTypeTable);
    let is_of_classes =
        matches!(kind, Deprecated | Synthetic | Signature | EnclosingMethod | BootstrapMethods);
    let is_of_parameters =
        matches!(kind, RuntimeVisibleParameterAnnotations | RuntimeInvisibleParameterAnnotations);
    let is_of_types = matches!(kind, RuntimeVisibleTypeAnnotations | RuntimeInvisibleTypeAnnotations);
    is_of_members || is_of_code || is_of_classes || is_of_parameters || is_of_types
}
