//! `mlqmc study`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::builder::{PossibleValue, PossibleValuesParser};
use mlqmc::{Error, Executor, ProblemFile, Resources, Solver, Store};
use problem::{Problem, Refinement, Tolerance};
use report::PlaneMesh;
use sampler::{Model, ModelError};
use serde_json::json;
use study::{Benchmarks, Family, Hierarchy, Lab, Output, Size, Study, Subject};

use super::cluster::FieldForm;
use super::options::Input;
use super::session::Session;

/// The study that runs all others, and the files that it reads from its folder.
const PAPER: &str = "paper";
const BENCHMARKS: [&str; 3] = ["slit.toml", "two-term.toml", "slit-3d.toml"];

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  mlqmc study rates slit.toml                Writes results/slit/rates/index.html
  mlqmc study cost slit.toml --effort 0.1    A tenth of the work: fewer points, levels and tolerances
  mlqmc study paper pipelines/paper          All studies on the paper's three files, with its claims

Figures are SVG, tables CSV and LaTeX. A study chooses points, importance, controls and tolerances itself.")]
pub struct Arguments {
    /// The study
    #[arg(value_parser = names(), ignore_case = true)]
    name: String,
    #[command(flatten)]
    input: Input,
    /// The folder for the results [default: results/<file stem>/<study>]
    #[arg(long, value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    out: Option<PathBuf>,
    /// The quantity to study [default: the first]
    #[arg(long, value_name = "NAME")]
    quantity: Option<String>,
    /// Scales the work of each measurement, which is about two seconds of one core at 1
    #[arg(long, value_name = "FACTOR", default_value_t = Size::default().effort, value_parser = effort)]
    effort: f64,
    /// The number of independent runs per tolerance in `verify`
    #[arg(long, value_name = "N", default_value_t = Size::default().runs as u32)]
    #[arg(value_parser = clap::value_parser!(u32).range(2..=100_000))]
    runs: u32,
}

fn names() -> PossibleValuesParser {
    let studies = Study::ALL.map(|study| PossibleValue::new(study.name()).help(study.title()));
    let paper = PossibleValue::new(PAPER).help("All of them, with a folder of the paper's problems for FILE");
    PossibleValuesParser::new(studies.into_iter().chain([paper]))
}

fn effort(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|effort| (1e-4..=1e4).contains(effort)).ok_or("give a number from 0.0001 to 10000")
}

pub fn run(arguments: &Arguments, session: &Session) -> Result<(), Error> {
    let Arguments { input, quantity, .. } = arguments;
    let name = arguments.name.to_lowercase();
    let mut size = Size::default();
    (size.effort, size.runs) = (arguments.effort, arguments.runs as usize);
    let files = load(&name, &input.file, &input.overrides, session)?;
    let (output, solves) = compute(&name, &files, quantity.as_deref(), size, &session.open_store()?, session)?;

    let own_folder = Path::new("results").join(input.file.file_stem().unwrap_or(PAPER.as_ref()));
    let folder = arguments.out.clone().unwrap_or(if name == PAPER { own_folder } else { own_folder.join(&name) });
    for (file, bytes) in &output.files {
        session.write(&folder.join(file), bytes)?;
    }
    let page = folder.join("index.html").display().to_string();
    if session.json {
        session.print_json(&json!({"study": name, "page": page, "solves": solves, "data": output.data}))
    } else {
        session.print(&format!("{}\nwrote {page}", output.findings.join("\n")))
    }
}

/// The problem files that a study read, and its own files by their relative paths.
type Produced = (Vec<ProblemFile>, Vec<(String, Vec<u8>)>);

/// Runs a study at its default size, and writes nothing but artifacts.
pub fn produce(
    name: &str,
    path: &Path,
    overrides: &[String],
    store: &Store,
    session: &Session,
) -> Result<Produced, Error> {
    let name = name.to_lowercase();
    let files = load(&name, path, overrides, session)?;
    let (output, _) = compute(&name, &files, None, Size::default(), store, session)?;
    Ok((files, output.files))
}

fn load(name: &str, path: &Path, overrides: &[String], session: &Session) -> Result<Vec<ProblemFile>, Error> {
    if name != PAPER {
        named(name)?;
        return Ok(vec![session.load(path, overrides)?]);
    }
    if !path.is_dir() {
        let help = format!("give the folder that holds {}, which is pipelines/paper", BENCHMARKS.join(", "));
        return Err(Error::input(format!("{} is not a folder\nhelp: {help}", path.display())));
    }
    BENCHMARKS.iter().map(|file| session.load(&path.join(file), overrides)).collect()
}

fn named(name: &str) -> Result<Study, Error> {
    Study::ALL.into_iter().find(|study| study.name() == name).ok_or_else(|| {
        let names = Study::ALL.map(Study::name).join(", ");
        Error::input(format!("there is no study `{name}`\nhelp: the studies are {names} and {PAPER}"))
    })
}

/// Returns the output, and the number of samples that it took.
fn compute(
    name: &str,
    files: &[ProblemFile],
    quantity: Option<&str>,
    size: Size,
    store: &Store,
    session: &Session,
) -> Result<(Output, u64), Error> {
    let spinner = session.spinner();
    let progress = |message: &str| spinner.set_message(super::text::printable(message));
    let lab = Lab::new(store, size, &progress);
    let subject = |file| subject(file, quantity, store, session).map_err(|error| error.explained(file));
    let output = match files {
        [slit, two_term, slit_3d] => {
            study::paper(&lab, Benchmarks::new(subject(slit)?, subject(two_term)?, subject(slit_3d)?))
        }
        _ => study::run(named(name)?, &lab, &subject(&files[0])?),
    };
    let output = output.map_err(|error| match error {
        study::Error::Sampling(error) if files.len() == 1 => Error::from(error).explained(&files[0]),
        study::Error::Sampling(error) => error.into(),
        refusal => Error::input(refusal),
    })?;
    Ok((output, lab.solves()))
}

/// The problem with one quantity's mean alone, on fixed meshes of its own refinement and of the other.
fn subject(file: &ProblemFile, quantity: Option<&str>, store: &Store, session: &Session) -> Result<Subject, Error> {
    let problem = &file.problem;
    let kept = quantity.map_or(Ok(0), |name| position(file, name))?;
    let file_name = file.path().file_name().unwrap_or_default().display();
    let title = problem.quantities.get(kept).map_or(file_name.to_string(), |of| format!("{} in {file_name}", of.name));
    let levels = |family, changes: &[String]| {
        let variant = ProblemFile::from_sources(file.sources(), &[file.overrides(), changes].concat())?;
        let solver = Solver::with_resources(&variant.problem, store, &session.resources)?;
        let executor = session.executor(&variant, FieldForm::Truncated);
        Ok::<_, Error>(Levels {
            family,
            solver,
            executor,
            problem: variant.problem,
            store: store.clone(),
            resources: session.resources.clone(),
        })
    };
    let mut subject = if problem.pde().is_some() {
        let mut families = [Family::Adaptive, Family::Uniform];
        if problem.mesh.refinement == Refinement::Uniform {
            families.reverse();
        }
        let [own, other] = families.map(|family| levels(family, &changes(file, kept, family)));
        let own = own?;
        own.solver.field().into_iter().flat_map(|field| field.warnings()).for_each(|warning| session.warn(&warning));
        Subject::new(title, own).and(other?)
    } else if kept == 0 {
        Subject::new(title, levels(Family::Given, &[])?)
    } else {
        return Err(Error::input("of an external model, only the first output can be studied"));
    };
    subject.first_tolerance = problem.mesh.first_tolerance.filter(|_| kept == 0);
    subject.control_rank = problem.estimator.control_rank;
    Ok(subject)
}

fn position(file: &ProblemFile, name: &str) -> Result<usize, Error> {
    let names: Vec<&str> = file.problem.quantities.iter().map(|quantity| quantity.name.as_str()).collect();
    let help =
        if names.is_empty() { "leave --quantity out".to_owned() } else { format!("it has {}", names.join(", ")) };
    let missing = || Error::input(format!("the problem has no quantity `{name}`\nhelp: {help}"));
    names.iter().position(|known| *known == name).ok_or_else(missing)
}

/// A variant is made by overrides, so that other MPI ranks can make it too.
fn changes(file: &ProblemFile, kept: usize, family: Family) -> Vec<String> {
    let problem = &file.problem;
    let mut changes = vec![format!("mesh.refinement={family}"), "mesh.selection=fixed".to_owned()];
    let quantity = &problem.quantities[kept];
    for (key, list) in [("quantiles", &quantity.quantiles), ("exceeds", &quantity.exceeds)] {
        changes.extend((!list.is_empty()).then(|| format!("quantity[{kept}].{key}=unset")));
    }
    changes.extend(quantity.distribution_tolerance.map(|_| format!("quantity[{kept}].distribution_tolerance=unset")));
    // That tolerance is in the first quantity's units. Uniform meshes that are only there for comparison start from
    // the coarse mesh, as meeting it could make their level 0 cost several times as much as the adaptive one.
    let is_comparison = family == Family::Uniform && problem.mesh.refinement != Refinement::Uniform;
    if problem.mesh.first_tolerance.is_some() && (kept > 0 || is_comparison) {
        changes.push("mesh.first_tolerance=unset".to_owned());
    }
    let others = (0..problem.quantities.len()).rev().filter(|&index| index != kept);
    changes.extend(others.map(|index| format!("quantity[{index}]=unset")));
    changes
}

/// A relative tolerance that no single precision meets.
const DOUBLE_PRECISION_TOLERANCE: f64 = 1e-12;

struct Levels {
    family: Family,
    solver: Solver,
    executor: Box<dyn Executor>,
    problem: Problem,
    store: Store,
    resources: Resources,
}

impl Hierarchy for Levels {
    fn family(&self) -> Family {
        self.family
    }

    fn model(&self) -> Arc<dyn Model> {
        Arc::clone(self.solver.model())
    }

    fn precise_model(&self) -> Result<Arc<dyn Model>, ModelError> {
        if self.model().rounding() == 0.0 {
            return Ok(self.model());
        }
        // The tolerance decides the precision, and nothing else about the levels.
        let mut problem = self.problem.clone();
        problem.quantities.iter_mut().for_each(|quantity| {
            quantity.tolerance = Tolerance { absolute: None, relative: Some(DOUBLE_PRECISION_TOLERANCE) }
        });
        Ok(Arc::clone(
            Solver::with_resources(&problem, &self.store, &self.resources).map_err(ModelError::failed)?.model(),
        ))
    }

    fn executor(&self) -> &dyn Executor {
        &*self.executor
    }

    fn field_matrix(&self, level: usize) -> Result<Option<Vec<f64>>, ModelError> {
        self.solver.diffusion().map_or(Ok(None), |diffusion| diffusion.field_matrix(level))
    }

    fn weighted_field_matrix(&self, level: usize) -> Result<Option<Vec<f64>>, ModelError> {
        self.solver.diffusion().map_or(Ok(None), |diffusion| diffusion.weighted_field_matrix(level))
    }

    fn mesh(&self, level: usize) -> Result<Option<PlaneMesh>, ModelError> {
        let picture = self.solver.diffusion().map_or(Ok(None), |diffusion| diffusion.picture(level))?;
        Ok(picture.map(|picture| PlaneMesh::from_cells(picture.dimension, &picture.vertices, &picture.cells)))
    }
}
