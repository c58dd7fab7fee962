//! Which candidates are tested, and in what order.
//!
//! Candidates are taken in a fixed order, and the first that passes wins. Those after it are tested
//! ahead of time on the guess that it fails, so the number of jobs changes no result.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;
use std::sync::Arc;

use hashbrown::HashSet;

use super::class::{FramePolicy, ReducedClass};
use super::{Candidate, NoResult, Observer, ReduceOptions};
use crate::classfile::draft::ClassDraft;
use crate::jvm::{Resolver, verify_with};
use crate::tools::symptom::Symptom;

pub(crate) type Reduced = Result<(), NoResult>;

/// How many items are tried one by one once a round is over, when most of them are needed.
const FEW: usize = 32;

pub(crate) struct Reducer<'a> {
    pub best: Candidate,
    pub options: &'a ReduceOptions<'a>,
    /// For the classes that a JVM accepts. `None` until that is tried.
    pub frames: Option<FramePolicy>,
    /// The digests of the methods that no step could make smaller.
    pub settled: HashSet<u64>,
    observer: &'a mut dyn Observer,
    /// The findings of `best`. `None` until they are asked for.
    symptoms: Option<Vec<ClassSymptom>>,
    failed: HashSet<u64>,
    /// How many candidates go into the next batch. It grows while they fail, which bounds the waste.
    width: usize,
    is_first_round: bool,
}

#[derive(PartialEq)]
struct ClassSymptom {
    path: String,
    symptom: Symptom,
}

/// Something that a step can drop or simplify, in the class of this number.
#[derive(Clone, Copy)]
pub(crate) struct InClass<T> {
    pub class: usize,
    pub part: T,
}

/// The numbers of the classes that `items`, which ascend by them, are in.
pub(crate) fn classes_of<T>(items: &[InClass<T>]) -> impl Iterator<Item = usize> {
    items.chunk_by(|a, b| a.class == b.class).map(|chunk| chunk[0].class)
}

/// The parts of one class among `items`, the last first.
pub(crate) fn parts_in<T: Copy>(items: &[InClass<T>], class: usize) -> impl Iterator<Item = T> {
    let start = items.partition_point(|item| item.class < class);
    let end = items.partition_point(|item| item.class <= class);
    items[start..end].iter().rev().map(|item| item.part)
}

pub(crate) fn digest(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

impl<'a> Reducer<'a> {
    pub(crate) fn start(
        best: Candidate,
        options: &'a ReduceOptions<'a>,
        observer: &'a mut dyn Observer,
    ) -> Result<Self, NoResult> {
        if observer.test(std::slice::from_ref(&best))? != [true] {
            return Err(NoResult::InputFails);
        }
        if observer.test(&[Candidate::default()])? != [false] {
            return Err(NoResult::NothingPasses);
        }
        observer.keep(&best)?;
        Ok(Reducer {
            best,
            options,
            frames: None,
            settled: HashSet::new(),
            observer,
            symptoms: None,
            failed: HashSet::new(),
            width: 1,
            is_first_round: true,
        })
    }

    pub(crate) fn until_stable(&mut self, mut round: impl FnMut(&mut Self) -> Reduced) -> Reduced {
        loop {
            let before = self.best.size();
            round(self)?;
            if self.best.size() == before {
                return Ok(());
            }
        }
    }

    pub(crate) fn end_first_round(&mut self) {
        self.is_first_round = false;
    }

    /// Applies `step` to all `items`, then to the halves of what fails, the later half first. So an
    /// item that is an index stays right while later ones go.
    pub(crate) fn halving<T>(
        &mut self,
        items: &[T],
        step: impl Fn(&Self, &[T]) -> Option<Candidate>,
    ) -> Reduced {
        if items.is_empty() || !self.is_first_round && items.len() <= FEW {
            return self.each(items, |reducer, item| step(reducer, std::slice::from_ref(item)));
        }
        let all = 0..items.len();
        self.run(vec![all], |reducer, range| step(reducer, &items[range]))
    }

    /// Applies `step` to each item, the last first.
    pub(crate) fn each<T>(&mut self, items: &[T], step: impl Fn(&Self, &T) -> Option<Candidate>) -> Reduced {
        let singles = (0..items.len()).map(|at| at..at + 1).collect();
        self.run(singles, |reducer, range| step(reducer, &items[range.start]))
    }

    fn run(
        &mut self,
        mut pending: Vec<Range<usize>>,
        step: impl Fn(&Self, Range<usize>) -> Option<Candidate>,
    ) -> Reduced {
        while !pending.is_empty() {
            let mut batch = Vec::new();
            // For each candidate, what is still to do if it wins.
            let mut rests = Vec::new();
            while batch.len() < self.width
                && let Some(range) = pending.pop()
            {
                if let Some(candidate) = step(self, range.clone())
                    && self.is_worth_testing(&candidate, &batch)
                {
                    batch.push(candidate);
                    rests.push(pending.clone());
                }
                if range.len() > 1 {
                    let middle = range.start + range.len() / 2;
                    pending.extend([range.start..middle, middle..range.end]);
                }
            }
            if let Some(winner) = self.test_all(&batch)? {
                pending = rests.swap_remove(winner);
                self.best = batch.swap_remove(winner);
                self.symptoms = None;
                self.observer.keep(&self.best)?;
            }
        }
        Ok(())
    }

    /// The first of `batch` that passes.
    pub(crate) fn test_all(&mut self, batch: &[Candidate]) -> Result<Option<usize>, NoResult> {
        if batch.is_empty() {
            return Ok(None);
        }
        let passed = self.observer.test(batch)?;
        for (candidate, has_passed) in batch.iter().zip(&passed) {
            if !has_passed {
                self.failed.insert(identity(candidate));
            }
        }
        let winner = passed.iter().position(|&passed| passed);
        self.width = if winner.is_some() { 1 } else { (2 * self.width).min(self.options.jobs.max(1)) };
        Ok(winner)
    }

    fn is_worth_testing(&mut self, candidate: &Candidate, batch: &[Candidate]) -> bool {
        if candidate.classes.is_empty() || candidate.size() >= self.best.size() {
            return false;
        }
        let own = identity(candidate);
        if self.failed.contains(&own) || batch.iter().any(|other| identity(other) == own) {
            return false;
        }
        // A class may go although the verifier needs it for another, which a JVM may never load.
        if candidate.classes.len() < self.best.classes.len() {
            return true;
        }
        let found = symptoms_of(candidate, self.options);
        if found.is_empty() {
            return true;
        }
        let known = self.symptoms.get_or_insert_with(|| symptoms_of(&self.best, self.options));
        found.iter().all(|symptom| known.contains(symptom))
    }

    /// Frames are computed unless the class is rejected, or the test needs them as they are.
    pub(crate) fn frames_of(&self, number: usize) -> FramePolicy {
        let own = self.best.bytes();
        let findings = verify_with(own[number], &Resolver::new(&own, self.options.hierarchy));
        let is_rejected = findings.iter().any(|finding| finding.jvm_error().is_some());
        if is_rejected { FramePolicy::Kept } else { self.frames.unwrap_or(FramePolicy::Computed) }
    }

    /// The best candidate with each of these classes replaced by what `change` makes of it.
    pub(crate) fn replacing(
        &self,
        numbers: impl IntoIterator<Item = usize>,
        mut change: impl FnMut(usize, &ReducedClass) -> Option<ReducedClass>,
    ) -> Option<Candidate> {
        let mut candidate = self.best.clone();
        for number in numbers {
            candidate.classes[number] = Arc::new(change(number, &self.best.classes[number])?);
        }
        Some(candidate)
    }

    /// The best candidate with an edit of the draft of each of these classes.
    pub(crate) fn editing(
        &self,
        numbers: impl IntoIterator<Item = usize>,
        mut edit: impl FnMut(usize, &mut ClassDraft, FramePolicy) -> Option<()>,
    ) -> Option<Candidate> {
        self.replacing(numbers, |number, class| {
            let mut draft = class.draft(self.options)?;
            let frames = self.frames_of(number);
            edit(number, &mut draft, frames)?;
            class.rewritten(draft, frames, &self.best, self.options)
        })
    }

    /// The draft of each class that has one, with the class's number.
    pub(crate) fn drafts(&self) -> impl Iterator<Item = (usize, ClassDraft)> {
        let classes = self.best.classes.iter().enumerate();
        classes.filter_map(|(number, class)| Some((number, class.draft(self.options)?)))
    }
}

/// For each class, what a JVM would meet up to its first error.
fn symptoms_of(candidate: &Candidate, options: &ReduceOptions) -> Vec<ClassSymptom> {
    let own = candidate.bytes();
    let resolver = Resolver::new(&own, options.hierarchy);
    let mut symptoms = Vec::new();
    for file in candidate.files() {
        for finding in verify_with(&file.bytes, &resolver) {
            symptoms.push(ClassSymptom { path: file.path.clone(), symptom: Symptom::of(&finding) });
            if !finding.is_undecided() {
                break;
            }
        }
    }
    symptoms
}

fn identity(candidate: &Candidate) -> u64 {
    digest(candidate.files().iter().map(|file| (&file.path, &file.bytes)).collect::<Vec<_>>())
}
