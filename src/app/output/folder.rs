//! Results that go to a folder, and which of the files there they may replace.

use std::path::{Path, PathBuf};

use super::Destination;
use super::replacing::{self, FileKind};
use super::sink::{Medium, Product, SinkPlan, SinkReport, WholeArchive};
use crate::files::archive::{Stamp, Time, has_extension};
use crate::files::input::SOURCE_EXTENSIONS;
use crate::files::output::{
    FileContents, FileMode, FileSet, FileState, OutputFolder, RecordedDigests, Tree, TreeFile, UnpackedEntry,
    Unpacking, is_an_input,
};
use crate::files::{Failure, codes};
use crate::text::Severity;

pub(crate) struct FolderSink<'a> {
    root: PathBuf,
    tree: Tree,
    is_flat: bool,
    is_forced: bool,
    medium: Medium,
    list_inputs: &'a (dyn Fn() -> FileSet + Sync),
    /// These two are read when a file is first about to be replaced.
    inputs: Option<FileSet>,
    digests: Option<RecordedDigests>,
    refusals: Vec<Failure>,
    /// Whether the folder had one of this job's classes, and so holds an earlier result.
    had_class: bool,
    /// The refusals to replace resources, which hold only if it does not.
    resources_in_the_way: Vec<Failure>,
}

impl<'a> FolderSink<'a> {
    pub(crate) fn open(
        root: &Path,
        is_flat: bool,
        destination: &Destination,
        plan: &SinkPlan<'a>,
    ) -> Result<Self, Failure> {
        let folder = OutputFolder::new(root, &destination.temporaries);
        let unpacked = plan.whole.as_ref().filter(|_| plan.medium == Medium::Text);
        let tree = match unpacked {
            Some(whole) => {
                let unpacking = Unpacking::start(root, whole.details.clone(), destination.is_forced)?;
                Tree::with_index(folder, unpacking)?
            }
            None => Tree::new(folder, plan.whole.is_some()),
        };
        let mut sink = FolderSink {
            root: root.into(),
            tree,
            is_flat,
            is_forced: destination.is_forced,
            medium: plan.medium,
            list_inputs: plan.inputs,
            inputs: None,
            digests: None,
            refusals: Vec::new(),
            had_class: plan.whole.is_none(),
            resources_in_the_way: Vec::new(),
        };
        if let Some(whole) = unpacked.filter(|whole| !whole.launcher.is_empty()) {
            sink.put_launcher(whole)?;
        }
        Ok(sink)
    }

    pub(crate) fn is_hopeless(&self) -> bool {
        self.tree.is_hopeless()
    }

    pub(crate) fn take_warnings(&mut self) -> Vec<Failure> {
        self.tree.take_warnings()
    }

    fn put_launcher(&mut self, whole: &WholeArchive) -> Result<(), Failure> {
        let contents = FileContents { bytes: &whole.launcher, mode: whole.details.mode.not_executable() };
        let replaced =
            self.tree.put_launcher(contents, Stamp { time: Time::FIXED, stored: true, mode: None })?;
        if let Some(location) = replaced.filter(|_| !self.is_forced) {
            let refusal = self.check_entry(&location).err();
            self.refusals.extend(refusal);
        }
        Ok(())
    }

    pub(crate) fn put(&mut self, product: &Product, input: &str) -> Result<(), Failure> {
        let path = &product.path[..];
        let path = if self.is_flat { path.rsplit('/').next().unwrap_or(path) } else { path };
        let stamp = product.origin.stamp;
        let entry_mode = stamp.and_then(|stamp| stamp.mode).map(|mode| FileMode::from_unix(mode.into()));
        let mode = product.origin.mode.within(entry_mode.unwrap_or_default());
        let is_entry = self.tree.unpacking().is_some() || product.origin.is_resource;
        let entry = stamp.filter(|_| is_entry).map(|stamp| UnpackedEntry {
            stamp,
            digest: product.digest,
            namesakes: product.namesakes,
        });
        if !self.had_class && self.medium == Medium::Binary && path.ends_with(".class") {
            self.had_class = self.root.join(path).is_file();
        }
        let contents = FileContents { bytes: product.bytes(), mode };
        let replaced = self.tree.put(TreeFile { path, contents, input, entry })?;
        if let Some(location) = replaced.filter(|_| !self.is_forced) {
            let refusal = self.check(&location, product).err();
            self.refusals.extend(refusal);
        }
        Ok(())
    }

    /// Fails if `product` may not replace the file at `location`.
    fn check(&mut self, location: &Path, product: &Product) -> Result<(), Failure> {
        if self.inputs.get_or_insert_with(self.list_inputs).contains(location) {
            return Err(is_an_input(location));
        }
        if self.medium == Medium::Binary {
            return self.check_binary(location, product);
        }
        if self.tree.unpacking().is_some() && product.origin.stamp.is_some() {
            return self.check_entry(location);
        }
        let digests = self.digests.get_or_insert_with(|| RecordedDigests::around(&self.root));
        if digests.state(location) == FileState::Edited {
            return Err(replacing::edited(location));
        }
        replacing::refuse_other_than_listing(location, product.bytes())
    }

    fn check_binary(&mut self, location: &Path, product: &Product) -> Result<(), Failure> {
        if product.origin.is_resource && !has_extension(location, &["class"]) {
            let message = "would be replaced by a resource, and this folder holds no earlier result";
            self.resources_in_the_way.push(replacing::refusal(location, message));
        } else if has_extension(location, SOURCE_EXTENSIONS) {
            replacing::refuse_other_kind(location, FileKind::of_contents(product.bytes()))?;
        }
        Ok(())
    }

    /// An entry replaces only what the last unpacking wrote.
    fn check_entry(&self, location: &Path) -> Result<(), Failure> {
        let state = self.tree.unpacking().map(|unpacking| unpacking.digests().state(location));
        let message = match state {
            None | Some(FileState::Unedited) => return Ok(()),
            Some(FileState::Edited) => return Err(replacing::edited(location)),
            Some(FileState::Unknown) => {
                "would be replaced, and its index is too old to tell whether it was edited"
            }
            Some(FileState::Unlisted) => {
                "would be replaced by an entry of the archive, and no index lists it"
            }
        };
        let help = "unpack to a new folder; --force replaces the file";
        Err(Failure::new(codes::WOULD_REPLACE, location.display(), message).with_help(help))
    }

    pub(crate) fn finish(mut self, is_complete: bool) -> SinkReport {
        let mut failures = self.refusals;
        if !self.had_class {
            failures.append(&mut self.resources_in_the_way);
        }
        let stale = if is_complete { self.tree.stale_files() } else { Default::default() };
        failures.extend(stale.obstacles);
        if self.is_forced {
            failures.iter_mut().for_each(|failure| failure.diagnostic.severity = Severity::Warning);
        } else if !failures.is_empty() {
            return SinkReport { failures, is_refused: true };
        }
        let mut removable = stale.removable;
        removable.retain(|file| !self.inputs.get_or_insert_with(self.list_inputs).contains(file));
        failures.extend(self.tree.commit(&removable, is_complete));
        SinkReport { failures, is_refused: false }
    }
}
