//! A part of a JDK, small enough for a web page: some classes without their code, for each release.
//!
//! As text it has the JDK's release on its first line. Each class follows as a line with its name,
//! and then lines of JASM: its headers, and its members. Each of those starts with the releases that
//! have it, as the bits of a hexadecimal number, and a tab.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write as _;

use crate::classfile::attribute::PermittedSubclasses;
use crate::classfile::flags::{self, ACC_PUBLIC, ACC_SYNTHETIC, Owner};
use crate::classfile::{ClassFile, Member};
use crate::files::Failure;
use crate::files::class_path::{ClassPath, ClassPathOptions};
use crate::jvm::{Hierarchy, Jvm, release_of};
use crate::lang::jasm::name_text;
use crate::text::{Source, literal, mutf8};
use crate::tools::assemble::{AssembleOptions, assemble};

/// Of which the public classes are taken, with their supertypes.
const MODULES: [&str; 3] = ["java.base", "java.logging", "java.sql"];
const PUBLIC_PACKAGES: [&str; 2] = ["java/", "javax/"];

/// A class file's major version, less its release.
const VERSION_OFFSET: u16 = 44;

/// For each line of JASM, a bit for each release that has it.
type Lines = BTreeMap<String, u64>;

#[derive(Default)]
struct ClassFacts {
    headers: Lines,
    members: Lines,
}

pub(crate) struct JdkFacts {
    pub release: u16,
    text: String,
}

impl JdkFacts {
    pub(crate) fn read(text: String) -> Option<JdkFacts> {
        let release = text.lines().next()?.parse().ok()?;
        Some(JdkFacts { release, text })
    }

    /// The text for the JDK in use. `None` if there is none.
    pub(crate) fn collect() -> Result<Option<String>, Failure> {
        let no_inputs: [&str; 0] = [];
        let jdk = ClassPath::open(no_inputs, &ClassPathOptions::default())?;
        let Some(object) = jdk.find("java/lang/Object") else { return Ok(None) };
        let Ok(newest) = ClassFile::read(&object.read()?).map(|class| release_of(class.version)) else {
            return Ok(None);
        };
        let names: Vec<String> = jdk
            .jdk_classes()
            .filter(|class| class.module().is_some_and(|module| MODULES.contains(&module)))
            .map(|class| class.name().to_owned())
            .filter(|name| PUBLIC_PACKAGES.iter().any(|start| name.starts_with(start)))
            .collect();

        let mut classes = BTreeMap::new();
        for release in *Jvm::RELEASES.start()..=newest {
            let options = ClassPathOptions { release: Some(release), ..ClassPathOptions::default() };
            add_release(&ClassPath::open(no_inputs, &options)?.hierarchy(), release, &names, &mut classes);
        }
        let mut text = format!("{newest}\n");
        for (name, class) in classes {
            _ = writeln!(text, "{name}");
            for (line, releases) in class.headers.iter().chain(&class.members) {
                _ = writeln!(text, "{releases:x}\t{line}");
            }
        }
        Ok(Some(text))
    }

    /// The class files that `release` has, with their paths. A release after the JDK's gets those of the JDK.
    pub(crate) fn files(&self, release: u16) -> Vec<(String, Vec<u8>)> {
        let release = release.clamp(*Jvm::RELEASES.start(), self.release);
        let mut source = String::new();
        let mut is_in_class = false;
        for line in self.text.lines().skip(1).chain([""]) {
            let Some((releases, jasm)) = line.split_once('\t') else {
                source += if is_in_class { "}\n" } else { "" };
                is_in_class = false;
                continue;
            };
            if u64::from_str_radix(releases, 16).is_ok_and(|releases| releases & bit(release) != 0) {
                source += jasm;
                if !is_in_class {
                    _ = write!(source, " version {}:0 {{", release + VERSION_OFFSET);
                }
                is_in_class = true;
            }
        }
        let classes = assemble(&Source::new("jdk.jasm", &source), &AssembleOptions::default()).files;
        classes.into_iter().map(|file| (format!("{}/{}", MODULES[0], file.path), file.bytes)).collect()
    }
}

fn bit(release: u16) -> u64 {
    1 << (release - Jvm::RELEASES.start())
}

fn add_release(jdk: &Hierarchy, release: u16, names: &[String], classes: &mut BTreeMap<String, ClassFacts>) {
    let mut waiting = names.to_vec();
    let mut supertypes = BTreeSet::new();
    while let Some(name) = waiting.pop() {
        let Some(bytes) = jdk.class_file(&mutf8::encode(&name)) else { continue };
        let Ok(class) = ClassFile::read(&bytes) else { continue };
        if class.access_flags & ACC_PUBLIC == 0 && !supertypes.contains(&name) {
            continue;
        }
        let facts = classes.entry(name).or_default();
        *facts.headers.entry(header(&class)).or_default() |= bit(release);
        for line in members(&class) {
            *facts.members.entry(line).or_default() |= bit(release);
        }
        for &index in class.interfaces.iter().chain([&class.super_class]) {
            let supertype = class.pool.class_name(index).and_then(mutf8::decode);
            waiting.extend(supertype.filter(|name| supertypes.insert(name.clone())));
        }
    }
}

fn modifiers(bits: u16, owner: Owner) -> String {
    flags::set_in(bits, owner).map(|flag| format!("{} ", flag.word)).collect()
}

fn class_list(class: &ClassFile, indexes: impl Iterator<Item = u16>) -> String {
    let names: Vec<String> =
        indexes.filter_map(|index| class.pool.class_name(index)).map(name_text).collect();
    names.join(", ")
}

fn header(class: &ClassFile) -> String {
    let name = name_text(class.name().unwrap_or_default());
    let superclass = class.pool.class_name(class.super_class).map_or("#0".to_owned(), name_text);
    let mut header =
        format!("{}class {name} extends {superclass}", modifiers(class.access_flags, Owner::Class));
    if !class.interfaces.is_empty() {
        _ = write!(header, " implements {}", class_list(class, class.interfaces.iter().copied()));
    }
    header
}

/// What other packages can use.
fn members(class: &ClassFile) -> Vec<String> {
    let mut lines = Vec::new();
    let mut add = |member: &Member, owner: Owner, keyword: &str| {
        if member.access_flags & (ACC_PUBLIC | flags::ACC_PROTECTED) != 0 {
            let text = |index| literal::display(class.pool.utf8(index).unwrap_or_default());
            let modifiers = modifiers(member.access_flags & !ACC_SYNTHETIC, owner);
            let name = text(member.name_index);
            lines.push(format!("{modifiers}{keyword} \"{name}\":\"{}\";", text(member.descriptor_index)));
        }
    };
    class.fields.iter().for_each(|field| add(field, Owner::Field, "Field"));
    class.methods.iter().for_each(|method| add(method, Owner::Method, "Method"));
    if let Some(permitted) = class.attributes.get::<PermittedSubclasses>(&class.pool) {
        lines.push(format!("PermittedSubclasses {};", class_list(class, permitted.classes.into_iter())));
    }
    lines
}
