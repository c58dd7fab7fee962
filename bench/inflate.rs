//! The benchmark's floor: lists, reads and inflates every class of some jars on one thread, and nothing more.

use classforge::{ClassPath, ClassPathOptions, Failure};

fn main() -> Result<(), Failure> {
    let class_path = ClassPath::open(std::env::args_os().skip(1), &ClassPathOptions::default())?;
    let mut size = 0;
    for class in class_path.classes() {
        size += class.read()?.len();
    }
    println!("{size}");
    Ok(())
}
