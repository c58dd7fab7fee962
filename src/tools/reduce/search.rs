//! Which candidates are tested, and in what order.
//!
//! Candidates are taken in a fixed order, and the first that passes wins. Those after it are tested
//! ahead of time on the guess that it fails, so the number of jobs changes no result.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;
use std::sync::Arc;

use hashbrown::HashSet;

use super::class::{Class, Frames};
use super::{Candidate, Observer, ReduceOptions, Stop, Test};
use crate::classfile::draft::ClassDraft;
use crate::jvm::{Resolver, Verdict, verify_with};
use crate::tools::symptom::Symptom;

pub type Searched = Result<(), Stop>;

/// How many items are tried one by one once a round is over, when most of them are needed.
const FEW: usize = 32;

pub struct Search<'a> {
    pub best: Candidate,
    pub options: &'a ReduceOptions<'a>,
    /// For the classes that a JVM accepts. `None` until that is tried.
    pub frames: Option<Frames>,
    /// The digests of the methods that no step could make smaller.
    pub settled: HashSet<u64>,
    test: &'a mut Test<'a>,
    observer: &'a mut Observer<'a>,
    /// The findings of `best`, each with its class's path. `None` until they are asked for.
    symptoms: Option<Vec<(String, Symptom)>>,
    failed: HashSet<u64>,
    /// How many candidates go into the next batch. It grows while they fail, which bounds the waste.
    width: usize,
    is_first_round: bool,
}

pub fn digest(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

impl<'a> Search<'a> {
    pub fn start(
        best: Candidate,
        options: &'a ReduceOptions<'a>,
        test: &'a mut Test<'a>,
        observer: &'a mut Observer<'a>,
    ) -> Result<Self, Stop> {
        if test(std::slice::from_ref(&best))? != [true] {
            return Err(Stop::InputFails);
        }
        if test(&[Candidate::default()])? != [false] {
            return Err(Stop::NothingPasses);
        }
        observer(&best)?;
        let (settled, failed) = Default::default();
        Ok(Search {
            best,
            options,
            frames: None,
            settled,
            test,
            observer,
            symptoms: None,
            failed,
            width: 1,
            is_first_round: true,
        })
    }

    pub fn until_stable(&mut self, mut round: impl FnMut(&mut Self) -> Searched) -> Searched {
        loop {
            let before = self.best.size();
            round(self)?;
            if self.best.size() == before {
                return Ok(());
            }
        }
    }

    pub fn end_first_round(&mut self) {
        self.is_first_round = false;
    }

    /// Applies `step` to all `items`, then to the halves of what fails, the later half first. So an
    /// item that is an index stays right while later ones go.
    pub fn halving<T>(&mut self, items: &[T], step: impl Fn(&Self, &[T]) -> Option<Candidate>) -> Searched {
        if !self.is_first_round && items.len() <= FEW {
            return self.each(items, |search, item| step(search, std::slice::from_ref(item)));
        }
        self.run(Vec::from_iter((!items.is_empty()).then_some(0..items.len())), |search, range| {
            step(search, &items[range])
        })
    }

    /// Applies `step` to each item, the last first.
    pub fn each<T>(&mut self, items: &[T], step: impl Fn(&Self, &T) -> Option<Candidate>) -> Searched {
        self.run((0..items.len()).map(|at| at..at + 1).collect(), |search, range| {
            step(search, &items[range.start])
        })
    }

    fn run(
        &mut self,
        mut pending: Vec<Range<usize>>,
        step: impl Fn(&Self, Range<usize>) -> Option<Candidate>,
    ) -> Searched {
        while !pending.is_empty() {
            // Each candidate comes with what is still to do if it wins.
            let (mut batch, mut rests) = (Vec::new(), Vec::new());
            while batch.len() < self.width
                && let Some(range) = pending.pop()
            {
                if let Some(candidate) =
                    step(self, range.clone()).filter(|candidate| self.is_worth_testing(candidate, &batch))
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
                (self.best, self.symptoms) = (batch.swap_remove(winner), None);
                (self.observer)(&self.best)?;
            }
        }
        Ok(())
    }

    /// The first of `batch` that passes.
    pub fn test_all(&mut self, batch: &[Candidate]) -> Result<Option<usize>, Stop> {
        if batch.is_empty() {
            return Ok(None);
        }
        let passed = (self.test)(batch)?;
        let failures = batch.iter().zip(&passed).filter(|(_, passed)| !**passed);
        self.failed.extend(failures.map(|(candidate, _)| identity(candidate)));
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
        let found = self.symptoms_of(candidate);
        if !found.is_empty() && self.symptoms.is_none() {
            self.symptoms = Some(self.symptoms_of(&self.best));
        }
        found.iter().all(|symptom| self.symptoms.iter().flatten().any(|known| known == symptom))
    }

    /// For each class, what a JVM would meet up to its first error.
    fn symptoms_of(&self, candidate: &Candidate) -> Vec<(String, Symptom)> {
        let (own, mut symptoms) = (candidate.files(), Vec::new());
        let resolver = Resolver::new(&own, self.options.hierarchy);
        for class in &candidate.classes {
            let findings = verify_with(&class.bytes, &resolver);
            let count = findings
                .iter()
                .position(|it| it.verdict != Verdict::Undecided)
                .map_or(findings.len(), |at| at + 1);
            symptoms
                .extend(findings[..count].iter().map(|finding| (class.path.clone(), Symptom::of(finding))));
        }
        symptoms
    }

    /// Frames are computed unless the class is rejected, or the test needs them as they are.
    pub fn frames_of(&self, class: &Class) -> Frames {
        let own = self.best.files();
        let findings = verify_with(&class.bytes, &Resolver::new(&own, self.options.hierarchy));
        let is_rejected = findings.iter().any(|finding| finding.jvm_error().is_some());
        if is_rejected { Frames::Kept } else { self.frames.unwrap_or(Frames::Computed) }
    }

    /// The best candidate with each of these classes replaced by what `change` makes of it.
    pub fn replacing(
        &self,
        numbers: impl IntoIterator<Item = usize>,
        mut change: impl FnMut(usize, &Class) -> Option<Class>,
    ) -> Option<Candidate> {
        let mut candidate = self.best.clone();
        for number in numbers {
            candidate.classes[number] = Arc::new(change(number, &self.best.classes[number])?);
        }
        Some(candidate)
    }

    /// The best candidate with an edit of the draft of each of these classes.
    pub fn editing(
        &self,
        numbers: impl IntoIterator<Item = usize>,
        mut edit: impl FnMut(usize, &mut ClassDraft, Frames) -> Option<()>,
    ) -> Option<Candidate> {
        self.replacing(numbers, |number, class| {
            let (mut draft, frames) = (class.draft(self.options)?, self.frames_of(class));
            edit(number, &mut draft, frames)?;
            class.rewritten(draft, frames, &self.best, self.options)
        })
    }

    /// The draft of each class that has one, with the class's number.
    pub fn drafts(&self) -> impl Iterator<Item = (usize, ClassDraft)> {
        self.best
            .classes
            .iter()
            .enumerate()
            .filter_map(|(number, class)| Some((number, class.draft(self.options)?)))
    }
}

fn identity(candidate: &Candidate) -> u64 {
    digest(candidate.classes.iter().map(|class| (&class.path, &class.bytes)).collect::<Vec<_>>())
}
