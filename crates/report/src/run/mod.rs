//! The report of a run: what it is made from, and the order of its sections.

mod answer;
mod budget;
mod convergence;
mod distribution;
mod pictures;
mod provenance;
mod spectrum;

pub use answer::{Answer, Shortfall};
pub use convergence::{Level, Term};
pub use distribution::Distribution;
pub use pictures::{Draw, Kriging, Pictures};
pub use provenance::{File, Provenance};
pub use spectrum::Spectrum;

use crate::{Page, Site};

/// A label and its text.
pub type Fact = (String, String);

/// A finished run. A section for which there are no data is left out.
#[derive(Clone, Debug, Default)]
pub struct Run {
    /// One per quantity.
    pub answers: Vec<Answer>,
    /// What the reader must know before trusting the answers.
    pub warnings: Vec<String>,
    /// Whether anything is random.
    pub is_random: bool,
    /// The problem in words.
    pub problem: Vec<Fact>,
    /// The domain, unless the model is external.
    pub site: Option<Site>,
    /// Meshes and draws, unless the model is external.
    pub pictures: Option<Pictures>,
    /// The terms of the field, if it has any.
    pub spectrum: Option<Spectrum>,
    /// The levels in use, coarsest first.
    pub levels: Vec<Level>,
    /// The method in words.
    pub method: Vec<Fact>,
}

impl Run {
    /// All of the report but for the title and the last section, which [`Provenance::finish`] adds.
    pub fn page(&self) -> Page {
        let mut page = answer::section(Page::new(""), self).heading("Problem");
        if let Some(site) = &self.site {
            page = page.figures(site.figures(), site.caption());
        }
        page = page.facts(&self.problem);
        if let Some(pictures) = &self.pictures {
            page = pictures.sections(page, self.is_random);
        }
        if let Some(spectrum) = &self.spectrum {
            page = spectrum.section(page);
        }
        page = distribution::section(page, &self.answers);
        page = budget::section(page, self);
        convergence::section(page, self)
    }
}

/// `digits` significant digits, set for print.
fn number(value: f64, digits: usize) -> String {
    crate::round::typeset(&crate::round::significant(value, digits))
}
