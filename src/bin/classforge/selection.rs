//! The flags that choose classes and members by name.

use classforge::internal::app::conversion;
use classforge::internal::files::{Failure, input::Inputs};

#[derive(clap::Args)]
pub struct SelectionArgs {
    /// Only these classes: a.b.C, a/b/C or just C, with * and ? as wildcards
    #[arg(long = "class", value_name = "GLOB")]
    pub classes: Vec<String>,
    /// Only these methods or fields, such as isEmpty, 'get*' or 'max:(II)I'
    #[arg(long = "method", value_name = "NAME[:DESCRIPTOR]")]
    pub members: Vec<String>,
}

pub type Selection = SelectionArgs;

impl SelectionArgs {
    fn chosen(&self) -> conversion::Selection {
        conversion::Selection::new(&self.classes, &self.members)
    }

    pub fn of_classes(classes: Vec<String>) -> Self {
        SelectionArgs { classes, members: Vec::new() }
    }

    pub fn is_everything(&self) -> bool {
        self.chosen().is_everything()
    }

    pub fn has_class(&self, name: &[u8]) -> bool {
        self.chosen().has_class(name)
    }

    pub fn has_member(&self, name: &[u8], descriptor: &[u8]) -> bool {
        self.chosen().has_member(name, descriptor)
    }

    pub fn miss(&self, inputs: &Inputs) -> Failure {
        self.chosen().miss(inputs)
    }
}
