//! The order of the sections.

use super::data::Run;
use super::{answer, budget, convergence, distribution};
use crate::page::Page;

impl Run {
    /// All of the report but for the title and the last section, which
    /// [`Provenance::finish`](crate::run::Provenance::finish) adds.
    pub fn page(&self) -> Page {
        let mut page = answer::section(Page::new(""), self).heading("Problem");
        if let Some(site) = &self.site {
            page = page.figures(site.figures(), site.caption());
        }
        page = page.description_list(&self.problem);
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
