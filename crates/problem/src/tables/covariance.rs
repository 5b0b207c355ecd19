//! The keys that state a covariance: in `[field]`, in a `[[zone]]`, and in an entry of their `nested`.

use super::convention::{CONVENTIONS, Convention, KERNELS, KernelName};
use crate::document::item::Item;
use crate::document::table::Table;
use crate::error::Error;
use crate::model::field::{Covariance, Family, Kernel, Truncation};
use crate::{limits, schema};

/// The smoothness of the exponential kernel, and of the other two that have a kink at lag zero.
const KINKED: f64 = 0.5;

/// What a table states or inherits. The default is what `[field]` starts from.
#[derive(Clone, Default)]
pub(super) struct Stated {
    convention: Convention,
    kernel: Option<KernelName>,
    smoothness: Option<f64>,
    /// As they are written, since their meaning depends on the kernel.
    lengths: Option<([f64; 3], Convention)>,
    /// Our own three angles.
    turns: Option<[f64; 3]>,
    variance: Option<f64>,
    nugget: f64,
    /// The kernel that all of the above make.
    structure: Option<Kernel>,
    nested: Vec<Kernel>,
}

impl Stated {
    /// Reads a table whose missing keys are those of `self`.
    pub(super) fn overridden_by(&self, table: Table<'_>, dimension: usize) -> Result<Self, Error> {
        let convention = table.optional("convention", |item| item.choice(&CONVENTIONS))?.unwrap_or(self.convention);
        let kernel = table.optional("kernel", |item| item.choice(&KERNELS))?.or(self.kernel);
        let lengths = table.optional("length", |item| lengths(item, dimension))?;
        let angles = table.optional("angle", |item| angles(item, dimension))?;
        let nested = table.optional("nested", |item| nested(item, convention, dimension))?;
        let inherited_smoothness = self.smoothness.filter(|_| kernel == self.kernel);
        let mut stated = Self {
            convention,
            kernel,
            smoothness: kernel.map_or(Ok(None), |kernel| smoothness(table, kernel, inherited_smoothness))?,
            lengths: lengths.map(|lengths| (lengths, convention)).or(self.lengths),
            turns: angles.map(|angles| convention.turns(angles)).or(self.turns),
            variance: table.optional("variance", Item::not_negative)?.or(self.variance),
            nugget: table.optional("nugget", Item::not_negative)?.unwrap_or(self.nugget),
            structure: None,
            nested: nested.unwrap_or_else(|| self.nested.clone()),
        };
        match kernel {
            Some(kernel) => stated.structure = Some(stated.structure(table, kernel)?),
            None => stated.check_without_kernel(table)?,
        }
        Ok(stated)
    }

    /// The covariance that the keys describe.
    pub(super) fn covariance(&self) -> Covariance {
        Covariance { structures: self.structure.iter().chain(&self.nested).copied().collect(), nugget: self.nugget }
    }

    fn check_without_kernel(&self, table: Table<'_>) -> Result<(), Error> {
        let circumstance = "without `kernel`";
        table.forbid(&["smoothness", "length", "angle"], circumstance, "add one, as in kernel = \"exponential\"")?;
        if !self.nested.is_empty() {
            table.forbid(
                &["nested"],
                circumstance,
                "state the first structure beside `nested`, and the others in it",
            )?;
        }
        if self.variance != Some(0.0) {
            let help = "add a `kernel`, or use `constant_variance` in [field] for a term that is constant in space";
            table.forbid(&["variance"], circumstance, help)?;
        }
        Ok(())
    }

    fn structure(&self, table: Table<'_>, kernel: KernelName) -> Result<Kernel, Error> {
        let (written, convention) = self.lengths.ok_or_else(|| table.lacks("length", "0.5"))?;
        let error = |key: &str, message: String, help: &str| match table.get(key) {
            Some(item) => item.error(message, help),
            None => table.error(message, help),
        };
        let program = convention.program();
        let factor = convention.length_factor(kernel, self.smoothness.unwrap_or(KINKED)).ok_or_else(|| {
            let name = KERNELS.iter().find(|known| known.1 == kernel).map_or("", |known| known.0);
            let help = "choose another kernel, or give this one a `length` beside convention = \"mlqmc\"";
            error("kernel", format!("{program} has no kernel \"{name}\", so its convention gives it no length"), help)
        })?;
        let lengths = written.map(|length| length * factor);
        if lengths.iter().any(|&length| length == 0.0 || length.is_infinite()) {
            let message = format!("the length is out of range once it is converted from {program}'s");
            return Err(error("length", message, "give one nearer to the size of the domain"));
        }
        // Without an angle, the lengths lie along the axes that their own program would give them.
        let [angle, tilt @ ..] = self.turns.unwrap_or_else(|| convention.turns([0.0; 3]));
        let family = match kernel {
            KernelName::Matern | KernelName::Exponential | KernelName::Gaussian => Family::Matern,
            KernelName::Spherical => Family::Spherical,
            KernelName::SeparableExponential => Family::SeparableExponential,
        };
        let variance = self.variance.unwrap_or(1.0);
        let truncation = Truncation::default();
        Ok(Kernel { smoothness: self.smoothness, lengths, angle, variance, truncation, family, tilt })
    }
}

/// The entries of `nested`, which inherit nothing but the convention.
fn nested(item: Item<'_>, convention: Convention, dimension: usize) -> Result<Vec<Kernel>, Error> {
    let enclosing = Stated { convention, ..Stated::default() };
    let mut structures = Vec::new();
    for entry in item.list(limits::NESTED, "[{ kernel = \"spherical\", length = 2, variance = 0.5 }]")? {
        let table = entry.table("an entry of `nested`", schema::STRUCTURE)?;
        table.required("kernel", "\"spherical\"")?;
        structures.extend(enclosing.overridden_by(table, dimension)?.structure);
    }
    Ok(structures)
}

fn smoothness(table: Table<'_>, kernel: KernelName, inherited: Option<f64>) -> Result<Option<f64>, Error> {
    if kernel == KernelName::Matern {
        let smoothness = table.optional("smoothness", Item::positive)?.or(inherited);
        return smoothness.map(Some).ok_or_else(|| table.lacks("smoothness", "1.5"));
    }
    let is_redundant = kernel == KernelName::Exponential && table.optional("smoothness", Item::number)? == Some(KINKED);
    if !is_redundant {
        table.forbid(&["smoothness"], "for this kernel, which has its own", "remove it, or use kernel = \"matern\"")?;
    }
    Ok((kernel != KernelName::Gaussian).then_some(KINKED))
}

fn lengths(item: Item<'_>, dimension: usize) -> Result<[f64; 3], Error> {
    let given = item.one_or_more(usize::MAX)?;
    if given.len() != 1 && given.len() != dimension {
        return Err(item.must_be(&format!("one number or a list of {dimension}"), "give one length, or one per axis"));
    }
    let given = given.into_iter().map(Item::positive).collect::<Result<Vec<_>, _>>()?;
    Ok(std::array::from_fn(|axis| given[axis % given.len()]))
}

/// Three angles, of which those left out are zero.
fn angles(item: Item<'_>, dimension: usize) -> Result<[f64; 3], Error> {
    let given = item.one_or_more(usize::MAX)?;
    match (given.len(), dimension) {
        (1, _) | (3, 3) => {}
        (_, 2) => return Err(item.must_be("one number in 2-D", "give the turn within the plane")),
        _ => return Err(item.must_be("one number or a list of 3", "give the turn about z, or all three turns")),
    }
    let given = given.into_iter().map(Item::number).collect::<Result<Vec<_>, _>>()?;
    Ok(std::array::from_fn(|turn| given.get(turn).copied().unwrap_or(0.0)))
}
