//! What a module of the JDK exports (JVMS 4.7.25 and 5.3.6).

use hashbrown::HashMap;

use crate::classfile::attribute::{self, ModuleResolution};
use crate::classfile::{ClassFile, Tag};

/// The flag of `ModuleResolution` that marks incubator modules.
const DO_NOT_RESOLVE_BY_DEFAULT: u16 = 1;

#[derive(Debug)]
pub struct Module {
    pub name: String,
    /// Whether it is there without `--add-modules`.
    pub is_resolved_by_default: bool,
    /// By package, the modules that may use it. An empty list means all.
    exports: HashMap<Box<[u8]>, Vec<Box<[u8]>>>,
}

impl Module {
    pub fn read(name: String, module_info: &[u8]) -> Option<Module> {
        let class = ClassFile::read(module_info).ok()?;
        let (pool, module) = (&class.pool, class.attributes.get::<attribute::Module>(&class.pool)?);
        let module_name = |index| pool.named(Tag::Module, index).map(Box::from);
        let mut exports = HashMap::new();
        for row in module.exports {
            let readers = row.exports_to.filter_map(module_name).collect();
            exports.insert(pool.named(Tag::Package, row.exports_index)?.into(), readers);
        }
        // To a JVM an open package is an exported one.
        for row in module.opens {
            let readers: Vec<_> = row.opens_to.filter_map(module_name).collect();
            (exports.entry(pool.named(Tag::Package, row.opens_index)?.into()))
                .and_modify(|known: &mut Vec<_>| match known.is_empty() || readers.is_empty() {
                    true => known.clear(),
                    false => known.extend(readers.iter().cloned()),
                })
                .or_insert(readers);
        }
        let resolution = class.attributes.get::<ModuleResolution>(pool).map_or(0, |it| it.resolution_flags);
        Some(Module { name, is_resolved_by_default: resolution & DO_NOT_RESOLVE_BY_DEFAULT == 0, exports })
    }

    /// `reader` is `None` for code on the class path.
    pub fn exports(&self, package: &[u8], reader: Option<&Module>) -> bool {
        let is_reader = |name: &[u8]| reader.is_some_and(|reader| reader.name.as_bytes() == name);
        is_reader(self.name.as_bytes())
            || self.exports.get(package).is_some_and(|to| to.is_empty() || to.iter().any(|it| is_reader(it)))
    }
}
