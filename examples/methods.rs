//! Lists the methods of a jar: `cargo run --example methods -- lib.jar`.

use classforge::{ClassPath, ClassPathOptions, ClassView, Failure};

fn main() -> Result<(), Failure> {
    let class_path = ClassPath::open(std::env::args_os().skip(1), &ClassPathOptions::default())?;
    for entry in class_path.classes() {
        let bytes = entry.read()?;
        let class = ClassView::read(&bytes).inspect_err(|error| eprintln!("{:?}: {error}", entry.name()));
        for method in class.iter().flat_map(ClassView::methods) {
            // A name may hold any character, a terminal's controls too.
            println!("{}", format!("{}.{}:{}", method.class, method.name, method.descriptor).escape_debug());
        }
    }
    Ok(())
}
