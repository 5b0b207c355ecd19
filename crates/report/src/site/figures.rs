//! The figures of a site, and their caption.

use super::data::Site;
use super::{plan, solid};
use crate::map::drawing::MOST_SLENDER;
use crate::svg::canvas::Svg;

impl Site {
    /// A plan in 2-D; in 3-D, two views from opposite sides.
    pub fn figures(&self) -> Vec<Svg> {
        if self.dimension == 3 { solid::draw(self) } else { vec![plan::draw(self)] }
    }

    pub(crate) fn caption(&self) -> String {
        let spans: Vec<f64> = (0..self.dimension.min(3)).map(|axis| self.ends(axis)).map(|[a, b]| b - a).collect();
        let is_stretched = spans.iter().any(|short| spans.iter().any(|long| *long > MOST_SLENDER * short));
        format!(
            "The domain, its boundary conditions and the places of the quantities.{}{}",
            if self.dimension == 3 { " What lies inside shows through." } else { "" },
            if is_stretched { " Not to scale: here and below, a short side is stretched to be seen." } else { "" },
        )
    }
}
