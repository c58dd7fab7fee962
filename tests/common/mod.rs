//! What the tests share: a scratch folder in which to run the real binary and a real JVM.

// Each test file is a crate of its own, and uses only a part of this.
#![allow(dead_code)]

pub mod zip;

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

pub const BINARY: &str = env!("CARGO_BIN_EXE_classforge");

/// A file of the repository.
pub fn project_path(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A scratch folder, which is the current folder of all that runs in it.
pub struct Sandbox(tempfile::TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Sandbox(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, path: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(path)
    }

    pub fn write(&self, path: impl AsRef<Path>, contents: impl AsRef<[u8]>) -> &Self {
        let path = self.path(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
        self
    }

    /// Copies a file or a folder of the repository to `to`.
    pub fn copy(&self, from: &str, to: &str) -> &Self {
        let from = project_path(from);
        if from.is_file() {
            return self.write(to, fs::read(from).unwrap());
        }
        for (path, contents) in read_tree(&from) {
            self.write(Path::new(to).join(path), contents);
        }
        self
    }

    #[track_caller]
    pub fn read(&self, path: impl AsRef<Path>) -> Vec<u8> {
        let path = self.path(path);
        fs::read(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
    }

    #[track_caller]
    pub fn read_text(&self, path: impl AsRef<Path>) -> String {
        String::from_utf8(self.read(path)).unwrap()
    }

    pub fn exists(&self, path: impl AsRef<Path>) -> bool {
        self.path(path).exists()
    }

    /// Every file below a folder, by its path with `/`.
    pub fn tree(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        read_tree(&self.path(folder))
    }

    /// A program to run here, with classforge first on its PATH.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let inherited = env::var_os("PATH").unwrap_or_default();
        let folders =
            Path::new(BINARY).parent().map(PathBuf::from).into_iter().chain(env::split_paths(&inherited));
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).env("PATH", env::join_paths(folders).unwrap());
        command.env_remove("SOURCE_DATE_EPOCH").env_remove("CLASSPATH").env_remove("CLASSFORGE");
        command
    }

    /// Runs classforge. The arguments are split at white space.
    pub fn run(&self, arguments: &str) -> Outcome {
        self.run_args(arguments.split_whitespace())
    }

    pub fn run_args(&self, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Outcome {
        Outcome::of(self.command(BINARY).args(arguments), b"")
    }

    pub fn run_with_input(&self, arguments: &str, stdin: impl AsRef<[u8]>) -> Outcome {
        Outcome::of(self.command(BINARY).args(arguments.split_whitespace()), stdin.as_ref())
    }

    /// Runs a tool of the JDK, such as `java`, `javac` or `jar`. Ask [`has_java`] first.
    pub fn jdk(&self, tool: &str, arguments: &str) -> Outcome {
        let program = jdk_tool(tool).unwrap_or_else(|| panic!("no JDK with `{tool}` was found"));
        Outcome::of(self.command(program).args(arguments.split_whitespace()), b"")
    }

    /// Runs a script with `sh -e`.
    pub fn shell(&self, script: &str) -> Outcome {
        let mut command = self.command("sh");
        Outcome::of(command.args(["-ec", script]), b"")
    }

    /// Runs a transcript: each line that starts with `$ ` is a command, and the lines after it are
    /// what it prints to stdout and stderr. A line `...` stands for any lines. A command must
    /// succeed unless it ends in a comment such as `# exit 1`.
    #[track_caller]
    pub fn transcript(&self, transcript: &str) {
        let transcript = format!("\n{transcript}");
        for step in transcript.split("\n$ ").skip(1) {
            let (command, expected) = step.split_once('\n').unwrap_or((step, ""));
            let status =
                command.rsplit_once("# exit ").map_or(0, |(_, status)| status.trim().parse().unwrap());
            let printed = self.shell(&format!("exec 2>&1\n{command}")).exits(status).stdout;
            let lines = |text| str::trim_end(text).lines().map(str::trim_end).collect::<Vec<_>>();
            assert!(
                fits(&lines(expected), &lines(&printed)),
                "$ {command}\nexpected:\n{expected}\nfound:\n{printed}"
            );
        }
    }
}

fn fits(expected: &[&str], found: &[&str]) -> bool {
    match expected {
        [] => found.is_empty(),
        [gap, rest @ ..] if gap.trim() == "..." => (0..=found.len()).any(|skip| fits(rest, &found[skip..])),
        [line, rest @ ..] => found.first() == Some(line) && fits(rest, &found[1..]),
    }
}

fn read_tree(root: &Path) -> BTreeMap<String, Vec<u8>> {
    let mut files = BTreeMap::new();
    for entry in fs::read_dir(root).into_iter().flatten().map(Result::unwrap) {
        let name = entry.file_name().to_string_lossy().into_owned();
        if entry.path().is_dir() {
            files.extend(
                read_tree(&entry.path()).into_iter().map(|(path, bytes)| (format!("{name}/{path}"), bytes)),
            );
        } else {
            files.insert(name, fs::read(entry.path()).unwrap());
        }
    }
    files
}

/// How a process ended. The checks panic with all of it, and chain.
pub struct Outcome {
    command: String,
    /// `None` if a signal ended it.
    pub status: Option<i32>,
    pub stdout_bytes: Vec<u8>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn of(command: &mut Command, stdin: &[u8]) -> Outcome {
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap_or_else(|error| panic!("{command:?}: {error}"));
        let mut pipe = child.stdin.take().unwrap();
        let output = std::thread::scope(|scope| {
            scope.spawn(move || pipe.write_all(stdin));
            child.wait_with_output().unwrap()
        });
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).replace("\r\n", "\n");
        Outcome {
            command: format!("{:?} {:?}", command.get_program(), command.get_args().collect::<Vec<_>>()),
            status: output.status.code(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
            stdout_bytes: output.stdout,
        }
    }

    #[track_caller]
    pub fn ok(self) -> Self {
        self.exits(0)
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        self.require(self.status == Some(status), &format!("exit status {status}"));
        self
    }

    #[track_caller]
    pub fn stdout_has(self, text: &str) -> Self {
        self.require(self.stdout.contains(text), &format!("{text:?} on stdout"));
        self
    }

    #[track_caller]
    pub fn stderr_has(self, text: &str) -> Self {
        self.require(self.stderr.contains(text), &format!("{text:?} on stderr"));
        self
    }

    /// Success, and nothing on stderr.
    #[track_caller]
    pub fn quiet(self) -> Self {
        self.require(self.stderr.is_empty(), "nothing on stderr");
        self.ok()
    }

    #[track_caller]
    fn require(&self, holds: bool, wanted: &str) {
        let Outcome { command, status, stdout, stderr, .. } = self;
        assert!(
            holds,
            "expected {wanted} from {command}\nstatus: {status:?}\nstdout:\n{stdout:.4000}\nstderr:\n{stderr:.4000}"
        );
    }
}

/// A program on PATH.
pub fn find_program(name: &str) -> Option<PathBuf> {
    let file = format!("{name}{}", env::consts::EXE_SUFFIX);
    env::split_paths(&env::var_os("PATH")?).map(|folder| folder.join(&file)).find(|path| path.is_file())
}

/// The JDK of `JAVA_HOME`, else that of the `javac` on PATH.
pub fn java_home() -> Option<PathBuf> {
    let on_path = || Some(find_program("javac")?.canonicalize().ok()?.parent()?.parent()?.into());
    env::var_os("JAVA_HOME").map(PathBuf::from).filter(|home| home.join("bin").is_dir()).or_else(on_path)
}

/// The JDK of a variable such as `JDK_25`. A test that gets none says so, and passes.
pub fn other_jdk(release: u16) -> Option<PathBuf> {
    let variable = format!("JDK_{release}");
    available(&format!("a JDK in {variable}"), env::var_os(&variable).map(PathBuf::from))
}

pub fn jdk_tool(name: &str) -> Option<PathBuf> {
    Some(java_home()?.join("bin").join(format!("{name}{}", env::consts::EXE_SUFFIX)))
        .filter(|path| path.is_file())
}

/// Whether there is a JDK. A test that needs one starts with `if !has_java() { return; }`.
pub fn has_java() -> bool {
    available("a JDK (JAVA_HOME, or javac on PATH)", jdk_tool("javac")).is_some()
}

/// Passes `found` on. If it is `None`, says that the test is skipped, which in CI is a failure.
pub fn available<T>(what: &str, found: Option<T>) -> Option<T> {
    if found.is_none() {
        assert!(env::var_os("CI").is_none(), "this test needs {what}, which was not found");
        let test = std::thread::current();
        // Unlike `eprintln!`, this is not captured by the test harness.
        let _ = writeln!(std::io::stderr(), "SKIPPED {}: it needs {what}", test.name().unwrap_or("a test"));
    }
    found
}

/// A fenced block of a Markdown page.
pub struct Block {
    /// The first word after the fence.
    pub language: String,
    /// The rest of that line, such as a file name.
    pub label: String,
    pub text: String,
    pub line: usize,
}

/// The fenced blocks of a page of the repository, such as `docs/jasm.md`.
pub fn blocks(page: &str) -> Vec<Block> {
    let text = fs::read_to_string(project_path(page)).unwrap();
    let (mut lines, mut blocks) = (text.lines().enumerate(), Vec::new());
    while let Some((number, line)) = lines.next() {
        let Some(info) = line.strip_prefix("```") else { continue };
        let (language, label) = info.split_once(' ').unwrap_or((info, ""));
        let text = lines
            .by_ref()
            .map(|(_, line)| line)
            .take_while(|line| *line != "```")
            .flat_map(|line| [line, "\n"]);
        blocks.push(Block {
            language: language.into(),
            label: label.into(),
            text: text.collect(),
            line: number + 1,
        });
    }
    blocks
}

/// Follows a page from top to bottom: a block labelled `file=NAME` is saved, and a `console` block
/// is run as a [`Sandbox::transcript`].
#[track_caller]
pub fn follow_page(sandbox: &Sandbox, page: &str) {
    let blocks = blocks(page);
    assert!(blocks.iter().any(|block| block.language == "console"), "{page} has nothing to run");
    for block in blocks {
        if let Some(name) = block.label.strip_prefix("file=") {
            sandbox.write(name, &block.text);
        } else if block.language == "console" {
            sandbox.transcript(&block.text);
        }
    }
}

/// JASM for a class whose `main` prints `message`.
pub fn greeter(name: &str, message: &str) -> String {
    format!(
        r#"public super class "{name}" version 52:0 {{
  public static Method main:"([Ljava/lang/String;)V" stack 2 locals 1 {{
    getstatic Field java/lang/System.out:"Ljava/io/PrintStream;";
    ldc String "{message}";
    invokevirtual Method java/io/PrintStream.println:"(Ljava/lang/String;)V";
    return;
  }}
}}
"#
    )
}

/// The class file of a [`greeter`].
pub fn greeter_class(name: &str, message: &str) -> Vec<u8> {
    Sandbox::new().write("Greeter.jasm", greeter(name, message)).run("jasm Greeter.jasm").quiet().stdout_bytes
}
