//! The standard normal numbers of a draw that are not a band's noise, in the order of the variance that they bring.
//!
//! The first are the model's inputs, and those of any anchors come before all. The others come from a sample's tail.

use crate::expansion::Expansion;
use crate::octaves::pyramid::Pyramid;
use crate::root::expansion::fewest;

/// There are direction numbers for this many axes of a Sobol' point. One is left for a constant term.
const MOST_INPUTS: usize = 255;
/// Variables that together bring less than this share of the variance are not inputs.
const NEGLIGIBLE_SHARE: f64 = 1e-6;

/// The place of each variable in their order.
#[derive(Debug)]
pub(crate) struct Variables {
    pub count: usize,
    /// The number of inputs.
    pub leading: usize,
    /// For each structure, the weights of its root's modes, class by class.
    pub modes: Vec<Vec<usize>>,
    /// The constant term, if measurements tie it to the rest.
    pub constant: Option<usize>,
    /// The error of each site that has one.
    pub noises: Vec<Option<usize>>,
    /// One for each site, which together give the bands' values at all of them.
    pub bands: Vec<usize>,
    /// The variance of each input that is a mode, on average over its box.
    pub leading_variances: Vec<f64>,
}

impl Variables {
    pub fn new(expansion: &Expansion, pyramids: &[Pyramid], anchors: usize) -> Self {
        let mut variances = Vec::new();
        let mut add = |variance: f64| {
            variances.push(variance);
            variances.len() - 1
        };
        let structures = || expansion.structures.iter().zip(pyramids);
        let modes: Vec<Vec<usize>> = structures()
            .map(|(each, _)| each.root.variances().map(|share| add(share * each.kernel.variance)).collect())
            .collect();
        let mode_count = modes.iter().map(Vec::len).sum();
        let sites = &expansion.sites;
        let constant =
            (!sites.is_empty() && expansion.constant_variance > 0.0).then(|| add(expansion.constant_variance));
        // A site speaks for about its share of the domain, and noise brings no more variance than the field has.
        let share = 1.0 / sites.len() as f64;
        let total = expansion.constant_variance + pyramids.iter().map(|pyramid| pyramid.variance).sum::<f64>();
        let noises: Vec<Option<usize>> =
            sites.iter().map(|site| (site.noise > 0.0).then(|| add(share * site.noise.powi(2).min(total)))).collect();
        let of_bands = |unit: usize| {
            structures().filter(|(each, _)| each.unit == unit).map(|(_, own)| own.variance_beyond(0)).sum::<f64>()
        };
        let bands: Vec<usize> = sites.iter().map(|site| add(share * of_bands(site.unit))).collect();

        let mut order: Vec<usize> = (0..variances.len()).collect();
        order.sort_by(|&a, &b| variances[b].total_cmp(&variances[a]));
        let sorted: Vec<f64> = order.iter().map(|&variable| variances[variable]).collect();
        let least = pyramids.iter().map(|pyramid| pyramid.variance).fold(total, f64::min);
        let leading = fewest(&sorted, NEGLIGIBLE_SHARE * least).min(MOST_INPUTS);
        let mut places = vec![0; order.len()];
        order.iter().enumerate().for_each(|(place, &variable)| places[variable] = anchors + place);
        let placed =
            |variables: &[usize]| -> Vec<usize> { variables.iter().map(|&variable| places[variable]).collect() };
        Self {
            count: anchors + order.len(),
            leading: anchors + leading,
            modes: modes.iter().map(|own| placed(own)).collect(),
            constant: constant.map(|variable| places[variable]),
            noises: std::iter::repeat_n(&None, anchors)
                .chain(&noises)
                .map(|noise| noise.map(|variable| places[variable]))
                .collect(),
            bands: (0..anchors).chain(placed(&bands)).collect(),
            leading_variances: order[..leading]
                .iter()
                .filter(|&&variable| variable < mode_count)
                .map(|&mode| variances[mode])
                .collect(),
        }
    }
}
