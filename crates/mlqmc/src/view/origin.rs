//! The provenance of a run. It goes into archives, so it holds no time and no absolute path.

use artifact::Hash;
use problem::{ProblemFile, Source};
use report::run::{File, Provenance};

use crate::stage::StageRun;

pub(crate) fn provenance(file: &ProblemFile, stages: &[StageRun]) -> Provenance {
    let name = file.sources().first().map_or("", |source| &source.name);
    let settings = file.overrides().iter().map(|assignment| format!(" --set {}", quoted(assignment)));
    let listed = |source: &Source| File {
        name: source.name.clone(),
        bytes: source.bytes.len(),
        hash: Hash::of(&source.bytes).to_string(),
    };
    Provenance {
        title: name.strip_suffix(".toml").unwrap_or(name).to_owned(),
        program: concat!("mlqmc ", env!("CARGO_PKG_VERSION")).to_owned(),
        command: format!("mlqmc run {}{}", quoted(name), settings.collect::<String>()),
        files: file.sources().iter().map(listed).collect(),
        stages: stages.iter().map(|stage| (stage.name.to_string(), stage.key.to_string())).collect(),
        notes: file.warnings().to_vec(),
        text: file.text().to_owned(),
    }
}

/// A word that a POSIX shell passes on as it is.
fn quoted(word: &str) -> String {
    let is_plain = word.chars().all(|c| c.is_alphanumeric() || "._-+=/:,".contains(c));
    if is_plain { word.to_owned() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_shell_reads_a_quoted_word_as_text() {
        assert_eq!(super::quoted("estimator.seed=2"), "estimator.seed=2");
        assert_eq!(super::quoted("it's $HOME.toml"), r"'it'\''s $HOME.toml'");
    }
}
