//! Prints what the playground knows of the JDK in use.

use std::error::Error;
use std::io::Write;

use classforge::internal::Workbench;

fn main() -> Result<(), Box<dyn Error>> {
    let facts = Workbench::jdk_facts()?.ok_or("no JDK is found: set JAVA_HOME, or put `java` on PATH")?;
    Ok(std::io::stdout().write_all(facts.as_bytes())?)
}
