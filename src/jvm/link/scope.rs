//! Which code of an application is judged.

use super::reach::Reach;
use crate::classfile::ClassFile;
use crate::jvm::world::{ClassId, ClassIdSet};

/// Whole classes, and what a search reaches. A class with no id is a loose file that another copy hides.
#[derive(Default)]
pub(crate) struct JudgedCode {
    /// `None` if only the search counts.
    pub inputs: Option<ClassIdSet>,
    pub reach: Option<Reach>,
}

impl JudgedCode {
    pub(crate) fn has_class(&self, class: Option<ClassId>) -> bool {
        self.has_all_of(class) || self.reaches(class, |reach, id| reach.has_class(id))
    }

    /// Whether it has the method of this number in `file`, the file of `class`.
    pub(crate) fn has_method(&self, class: Option<ClassId>, file: &ClassFile, number: usize) -> bool {
        self.has_all_of(class) || self.reaches(class, |reach, id| reach.has_method(id, file, number))
    }

    pub(crate) fn may_instantiate(&self, class: Option<ClassId>) -> bool {
        self.has_all_of(class) || self.reaches(class, |reach, id| reach.instantiates(id))
    }

    fn has_all_of(&self, class: Option<ClassId>) -> bool {
        self.inputs.as_ref().is_some_and(|inputs| class.is_none_or(|id| inputs.contains(id)))
    }

    fn reaches(&self, class: Option<ClassId>, test: impl Fn(&Reach, ClassId) -> bool) -> bool {
        self.reach.as_ref().zip(class).is_some_and(|(reach, id)| test(reach, id))
    }

    /// Whether no code can run but what it has.
    pub(crate) fn is_all_that_runs(&self) -> bool {
        self.inputs.is_none()
    }
}
