//! The flags that choose classes and members by name.

#[derive(clap::Args)]
pub struct SelectionArgs {
    /// Only these classes: a.b.C, a/b/C or just C, with * and ? as wildcards
    #[arg(long = "class", value_name = "GLOB")]
    pub classes: Vec<String>,
    /// Only these methods or fields, such as isEmpty, 'get*' or 'max:(II)I'
    #[arg(long = "method", value_name = "NAME[:DESCRIPTOR]")]
    pub members: Vec<String>,
}
