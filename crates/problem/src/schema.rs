//! The tables of a problem file, and their keys.

/// A table's key, its header, and the keys that it may hold.
pub(crate) struct Section {
    pub(crate) key: &'static str,
    pub(crate) header: &'static str,
    pub(crate) keys: &'static [&'static str],
}

pub(crate) const DOMAIN: Section =
    Section { key: "domain", header: "[domain]", keys: &["box", "boxes", "polygon", "holes", "mesh"] };
pub(crate) const EQUATION: Section = Section { key: "equation", header: "[equation]", keys: &["source"] };
pub(crate) const WELL: Section = Section { key: "well", header: "[[well]]", keys: &["name", "at", "rate"] };
pub(crate) const ZONE: Section = Section {
    key: "zone",
    header: "[[zone]]",
    keys: &[
        "name",
        "box",
        "polygon",
        "region",
        "mean",
        "source",
        "kernel",
        "smoothness",
        "length",
        "angle",
        "variance",
        "nugget",
        "nested",
        "convention",
    ],
};
pub(crate) const BOUNDARY: Section =
    Section { key: "boundary", header: "[[boundary]]", keys: &["name", "on", "dirichlet", "neumann", "robin"] };
pub(crate) const FIELD: Section = Section {
    key: "field",
    header: "[field]",
    keys: &[
        "mean",
        "kernel",
        "smoothness",
        "length",
        "angle",
        "variance",
        "nugget",
        "nested",
        "convention",
        "terms",
        "energy",
        "modes",
        "constant_variance",
        "measurements",
    ],
};
pub(crate) const QUANTITY: Section = Section {
    key: "quantity",
    header: "[[quantity]]",
    keys: &[
        "name",
        "kind",
        "weight",
        "box",
        "width",
        "at",
        "on",
        "tolerance",
        "relative_tolerance",
        "quantiles",
        "exceeds",
        "distribution_tolerance",
    ],
};
pub(crate) const MESH: Section = Section {
    key: "mesh",
    header: "[mesh]",
    keys: &["degree", "refinement", "density", "first_tolerance", "ratio", "selection", "max_unknowns"],
};
pub(crate) const ESTIMATOR: Section = Section {
    key: "estimator",
    header: "[estimator]",
    keys: &[
        "tolerance",
        "relative_tolerance",
        "points",
        "replicates",
        "seed",
        "importance",
        "control",
        "control_rank",
        "max_seconds",
    ],
};
pub(crate) const MODEL: Section =
    Section { key: "model", header: "[model]", keys: &["url", "name", "levels", "version", "timeout", "exact"] };

pub(crate) const SECTIONS: [&Section; 10] =
    [&DOMAIN, &EQUATION, &WELL, &ZONE, &BOUNDARY, &FIELD, &QUANTITY, &MESH, &ESTIMATOR, &MODEL];

/// The keys of an entry of `nested`.
pub(crate) const STRUCTURE: &[&str] = &["kernel", "smoothness", "length", "angle", "variance", "convention"];

/// Keys of which a table takes exactly one.
pub(crate) const DOMAIN_SHAPES: &[&str] = &["box", "boxes", "polygon", "mesh"];
pub(crate) const ZONE_SHAPES: &[&str] = &["box", "polygon", "region"];
pub(crate) const CONDITIONS: &[&str] = &["dirichlet", "neumann", "robin"];
/// Keys of which `[field]` takes at most one.
pub(crate) const TRUNCATIONS: &[&str] = &["terms", "energy"];

/// Whether the table is written `[[key]]`.
pub(crate) fn is_repeated(key: &str) -> bool {
    SECTIONS.iter().any(|section| section.key == key && section.header.starts_with("[["))
}

/// The headers of the tables that have this key, if any has.
pub(crate) fn tables_with(key: &str) -> Option<String> {
    let headers = SECTIONS.iter().filter(|section| section.keys.contains(&key)).map(|section| section.header);
    Some(headers.collect::<Vec<_>>().join(" or ")).filter(|headers| !headers.is_empty())
}

/// The keys that cannot stand in a table beside `key = word`.
pub(crate) fn excluded_by(table: &str, key: &str, word: &str) -> &'static [&'static str] {
    match table {
        "domain" if DOMAIN_SHAPES.contains(&key) => DOMAIN_SHAPES,
        "zone" if ZONE_SHAPES.contains(&key) => ZONE_SHAPES,
        "boundary" if CONDITIONS.contains(&key) => CONDITIONS,
        "field" if TRUNCATIONS.contains(&key) => TRUNCATIONS,
        "field" | "zone" | "nested" if key == "kernel" && word != "matern" => &["smoothness"],
        _ => &[],
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_reference_page_lists_every_key_under_its_table() {
        let page = include_str!("../../../docs/problem-file.md");
        for section in super::SECTIONS {
            let heading = format!("`{}`", section.header);
            let text = page.split("\n## ").find(|text| text.starts_with(&heading)).expect(section.header);
            for key in section.keys {
                let is_listed =
                    |row: &str| row.split('|').nth(1).is_some_and(|cell| cell.contains(&format!("`{key}`")));
                assert!(text.lines().any(is_listed), "{heading} lacks `{key}`");
            }
        }
    }
}
