//! Sends the findings of an application as events.

use crate::app::event::{Event, Events};
use crate::files::class_path::{ClassEntry, ClassPath, Hierarchies};
use crate::jvm::Resolver;
use crate::jvm::link::Reach;
use crate::tools::link::LinkOptions;
use crate::tools::link::driver::LocatedFinding;
use crate::tools::link::groups::{Packages, group};
use crate::tools::link::hints::{ClassCopy, Hints};
use crate::tools::link::report::{self, HiddenClass};

pub(crate) struct LinkedApplication<'a> {
    pub class_path: &'a ClassPath,
    pub hierarchies: Hierarchies,
    /// Empty unless a class is missing.
    pub packages: Packages,
    /// Those for which a JVM throws.
    pub findings: Vec<LocatedFinding>,
    pub reach: Option<Reach>,
}

impl LinkedApplication<'_> {
    pub(crate) fn report(&self, options: &LinkOptions, events: &mut Events) {
        let name = self.class_path.inputs().name();
        self.report_findings(options, events);
        let hidden = self.class_path.classes().filter_map(|class| {
            let hidden_by = class.hidden_by()?.container();
            Some(HiddenClass { name: class.name().into(), jar: class.container(), hidden_by })
        });
        events.messages(name, None, report::hidden_classes(hidden).as_slice());
        // A search that finds nothing and is stopped nowhere has nothing to add.
        if let Some(reach) = &self.reach
            && (!reach.unfollowed.is_empty() || options.by_cause && !self.findings.is_empty())
        {
            events.messages(name, None, &[report::coverage(reach)]);
        }
    }

    fn report_findings(&self, options: &LinkOptions, events: &mut Events) {
        let resolver = Resolver::new(&[], self.hierarchies.main());
        let copies = |class: &str| self.copies(class);
        let mut hints = Hints::new(&resolver, &copies);
        let groups = group(&self.findings, &self.packages);
        events.summary.rejected += self.findings.iter().filter(|it| it.finding.is_fatal()).count();
        if !options.by_cause {
            for LocatedFinding { location, finding, .. } in
                report::in_full(&self.findings, &groups, &mut hints)
            {
                events.send(Event::Finding { file: &location.file, finding: &finding });
            }
            return;
        }
        for group in report::shown(&groups, options.all_causes) {
            let summary = report::summary(group, &mut hints);
            events.messages(&summary.jar, None, &[summary.diagnostic]);
        }
        let totals = report::totals(&groups, options.all_causes);
        events.messages(self.class_path.inputs().name(), None, totals.as_slice());
        events.summary.findings += self.findings.len();
    }

    fn copies(&self, class: &str) -> Vec<ClassCopy> {
        let read = |copy: ClassEntry| Some(ClassCopy { jar: copy.container(), bytes: copy.read().ok()? });
        self.class_path.copies(class).into_iter().filter_map(read).collect()
    }
}
