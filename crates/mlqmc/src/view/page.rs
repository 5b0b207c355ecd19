//! Puts the report's parts together.

use fem_q1::Field;
use report::Page;
use report::run::{Run, Spectrum};

use super::finished::Finished;
use super::{answers, pictures, site, words};
use crate::error::Error;

/// All of the report but for its provenance. Raise the version of [`report::key`] with every change to it.
pub(crate) fn page(finished: &Finished) -> Result<Page, Error> {
    let mut run = Run {
        answers: answers::answers(finished),
        warnings: finished.warnings.to_vec(),
        is_random: finished.field.is_none_or(|field| field.inputs() > 0 || field.constant_deviation() > 0.0),
        problem: words::problem(finished.file, finished.field),
        levels: answers::levels(finished.estimate),
        distribution_levels: answers::distribution_levels(finished.estimate),
        method: answers::method(finished),
        ..Run::default()
    };
    if let (Some(pde), Some(field), Some(diffusion)) = (finished.file.problem.pde(), finished.field, finished.diffusion)
    {
        run.site = Some(site::site(finished.file, pde, diffusion.coarse_mesh()));
        run.pictures = pictures::pictures(finished, pde, field, diffusion)?;
        // Explicit modes are no truncation of anything.
        let is_whole = matches!(field, Field::Whole(_));
        let eigenvalues = field.eigenvalues();
        run.spectrum = ((is_whole || pde.field.random.kernel.is_some()) && !eigenvalues.is_empty()).then(|| Spectrum {
            eigenvalues,
            energy: field.energy(),
            is_whole,
        });
    }
    Ok(run.page())
}
