//! Input at a limit is read, and input past it is refused by name.

use std::fs::File;

use problem::{ProblemFile, limits};

use crate::{SQUARE, read, refused, sheet};

fn list(count: usize, entry: &dyn Fn(usize) -> String) -> String {
    format!("[{}]", (0..count).map(entry).collect::<Vec<_>>().join(","))
}

#[test]
fn each_list_may_reach_its_limit_and_no_more() {
    let check = |key: &str, limit: usize, entry: &dyn Fn(usize) -> String| {
        let with = |count| read(SQUARE, "", &[&format!("{key}={}", list(count, entry))]);
        assert_eq!(with(limit).err(), None, "{key}");
        refused(with(limit + 1), &format!("the limit is {limit}"));
    };
    check("domain.polygon", limits::VERTICES, &|i| format!("[{i},{}]", i * i));
    check("domain.boxes", limits::BOXES, &|i| format!("[[{i},0],[{},1]]", i + 1));
    check("field.modes", limits::TERMS, &|i| format!("'sin({i}*x)'"));
    check("well", limits::ENTRIES, &|i| format!("{{name='{i}',at=[0,0],rate=1}}"));
    check("zone", limits::ZONE_FIELDS, &|_| "{box=[[0,0],[1,1]],nugget=1}".into());
    check("quantity", limits::QUANTITIES, &|i| format!("{{name='{i}',kind='integral'}}"));
    check("quantity.Q.exceeds", limits::DISTRIBUTION_POINTS, &|i| i.to_string());
}

#[test]
fn nested_structures_may_reach_their_limit_and_no_more() {
    let with = |count| {
        let nested = list(count, &|_| "{kernel='gaussian',length=1}".into());
        read(SQUARE, "", &[&format!("field={{kernel='gaussian',length=1,nested={nested}}}")])
    };
    assert_eq!(with(limits::NESTED).err(), None);
    refused(with(limits::NESTED + 1), "the limit is 16");
}

#[test]
fn holes_count_towards_the_vertices() {
    let holes = list(limits::VERTICES / 3, &|_| "[[1,1],[2,1],[1,2]]".into());
    refused(read(SQUARE, "", &[&format!("domain={{polygon=[[0,0],[9,0],[0,9]],holes={holes}}}")]), "100000 vertices");
}

#[test]
fn measurements_may_reach_their_limit_and_no_more() {
    let rows = |count: usize| (0..count).fold("x,y,a\n".to_owned(), |text, x| text + &format!("{x},0,1\n"));
    assert_eq!(sheet(rows(limits::MEASUREMENTS)).unwrap().0.len(), limits::MEASUREMENTS);
    refused(sheet(rows(limits::MEASUREMENTS + 1)), "the limit is 5000");
    refused(sheet(rows(200_000)), "more than 100000 rows");
    refused(sheet(",".repeat(1 << 20)), "the line is longer");
}

#[test]
fn an_oversized_file_is_refused_unread() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("huge");
    File::create(&path).unwrap().set_len(limits::MESH_BYTES + 1).unwrap();
    refused(ProblemFile::load(&path, &[]), "over the limit of 16 MiB");
    refused(ProblemFile::parse(folder.path().join("p.toml"), "domain.mesh = 'huge'", &[]), "over the limit of 512 MiB");
}

#[test]
fn deep_nesting_is_refused_before_the_stack_overflows() {
    let brackets = "[".repeat(100_000);
    let dots = "a.".repeat(100_000);
    for text in [format!("a = {brackets}"), "a = {".repeat(100_000), format!("{dots}a = 1"), format!("[{dots}a]")] {
        assert!(read(text, "", &[]).is_err());
    }
    for assignment in [format!("a={brackets}"), format!("{dots}a=1"), format!("a={{{dots}a=1}}")] {
        assert!(read(SQUARE, "", &[&assignment]).is_err());
    }
}
