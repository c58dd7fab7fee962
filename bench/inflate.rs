//! The benchmark's floor: reads and inflates every class of some jars on one thread, and nothing more.

use classforge::Failure;
use classforge::internal::files::input::{Buffer, Inputs};
use classforge::internal::limits::CLASS_SIZE;

fn main() -> Result<(), Failure> {
    let jars: Vec<_> = std::env::args_os().skip(1).map(Into::into).collect();
    let (mut buffer, mut size) = (Buffer::default(), 0);
    for class in Inputs::open(&jars, CLASS_SIZE).matching(&["class"]) {
        size += class.read(CLASS_SIZE, &mut buffer)?.len();
    }
    println!("{size}");
    Ok(())
}
