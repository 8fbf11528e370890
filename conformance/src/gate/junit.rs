//! The outcomes of campaigns as JUnit XML, which continuous integration services read.

use super::{Failure, Report};
use std::fmt::{self, Display, Write};
use std::time::Duration;

/// A JUnit XML report, with a test case for each campaign. Its [`Display`] is the whole document.
///
/// ```
/// use imminent_conformance::{Gate, JUnit, Subject};
/// use std::time::{Duration, Instant};
///
/// let (subject, start) = (Subject::named("sequential").unwrap(), Instant::now());
/// let outcome = Gate::new().duration(Duration::from_millis(20)).run(&subject);
/// let mut report = JUnit::new();
/// report.add(subject.name(), &outcome, start.elapsed());
/// assert!(report.to_string().contains(r#"<testcase classname="conformance" name="sequential""#));
/// ```
#[derive(Clone, Debug, Default)]
pub struct JUnit {
    tests: Vec<Test>,
}

#[derive(Clone, Debug)]
struct Test {
    name: String,
    elapsed: Duration,
    verdict: Verdict,
    /// The failure in words, or what happened in a campaign that passed.
    text: String,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Verdict {
    Passed,
    Failed,
    /// The subject could not be run.
    Error,
    Skipped,
}

impl JUnit {
    /// A report with no test cases.
    pub fn new() -> JUnit {
        JUnit::default()
    }

    /// Adds the campaign on the subject of this name. One that was stopped counts as skipped.
    pub fn add(&mut self, subject: &str, outcome: &Result<Report, Failure>, elapsed: Duration) {
        let (verdict, text) = match outcome {
            Ok(report) => {
                let counts: String = report.coverage.iter().map(|(name, count)| format!("\n{name} {count}")).collect();
                (Verdict::Passed, format!("cases {}{counts}", report.cases))
            }
            // A large case is better repeated from its seed than pasted into a report.
            Err(Failure::Diverged(found)) if found.case.is_large() => (Verdict::Failed, found.to_string()),
            Err(Failure::Diverged(found)) => (Verdict::Failed, format!("{found}\n{}", found.to_json())),
            Err(failure @ Failure::Vacuous { .. }) => (Verdict::Failed, failure.to_string()),
            Err(failure @ Failure::Unusable(_)) => (Verdict::Error, failure.to_string()),
            Err(failure @ Failure::Stopped(_)) => (Verdict::Skipped, failure.to_string()),
        };
        self.tests.push(Test { name: subject.to_owned(), elapsed, verdict, text });
    }
}

impl Display for JUnit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let count = |verdict| self.tests.iter().filter(|test| test.verdict == verdict).count();
        let totals = format!(
            r#"tests="{}" failures="{}" errors="{}" skipped="{}" time="{:.3}""#,
            self.tests.len(),
            count(Verdict::Failed),
            count(Verdict::Error),
            count(Verdict::Skipped),
            self.tests.iter().map(|test| test.elapsed.as_secs_f64()).sum::<f64>(),
        );
        writeln!(f, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        writeln!(f, "<testsuites {totals}>")?;
        writeln!(f, r#"  <testsuite name="conformance" {totals}>"#)?;
        for test in &self.tests {
            test.fmt(f)?;
        }
        writeln!(f, "  </testsuite>\n</testsuites>")
    }
}

impl Display for Test {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, seconds) = (Escaped(&self.name), self.elapsed.as_secs_f64());
        let (message, text) = (Escaped(self.text.lines().next().unwrap_or_default()), Escaped(&self.text));
        writeln!(f, r#"    <testcase classname="conformance" name="{name}" time="{seconds:.3}">"#)?;
        match self.verdict {
            Verdict::Passed => writeln!(f, "      <system-out>{text}</system-out>")?,
            Verdict::Failed => writeln!(f, r#"      <failure message="{message}">{text}</failure>"#)?,
            Verdict::Error => writeln!(f, r#"      <error message="{message}">{text}</error>"#)?,
            Verdict::Skipped => writeln!(f, r#"      <skipped message="{message}"/>"#)?,
        }
        writeln!(f, "    </testcase>")
    }
}

/// Text that stays text. Another program's output may hold characters that XML cannot carry at all.
struct Escaped<'a>(&'a str);

impl Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|character| match character {
            '&' => f.write_str("&amp;"),
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '"' => f.write_str("&quot;"),
            '\n' | '\t' => f.write_char(character),
            '\0'..='\x1f' | '\u{fffe}' | '\u{ffff}' => f.write_char(char::REPLACEMENT_CHARACTER),
            _ => f.write_char(character),
        })
    }
}
