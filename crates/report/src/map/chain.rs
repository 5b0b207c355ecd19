//! Joins edges into polylines.

use std::collections::BTreeMap;

/// Polylines that use each edge once. One that closes ends at its first vertex.
pub(crate) fn chains(edges: impl IntoIterator<Item = [u32; 2]>) -> Vec<Vec<u32>> {
    let mut neighbours: BTreeMap<u32, Vec<u32>> = BTreeMap::new();
    for [a, b] in edges {
        neighbours.entry(a).or_default().push(b);
        neighbours.entry(b).or_default().push(a);
    }
    // An open line has to start at one of its ends, or it would come in two pieces.
    let ends = neighbours.iter().filter(|(_, next)| next.len() % 2 == 1).map(|(&vertex, _)| vertex);
    let starts: Vec<u32> = ends.chain(neighbours.keys().copied()).collect();
    let mut lines = Vec::new();
    for start in starts {
        let mut line = vec![start];
        let mut at = start;
        while let Some(next) = neighbours.get_mut(&at).and_then(Vec::pop) {
            let back = neighbours.entry(next).or_default();
            if let Some(place) = back.iter().position(|&vertex| vertex == at) {
                back.swap_remove(place);
            }
            line.push(next);
            at = next;
        }
        if line.len() > 1 {
            lines.push(line);
        }
    }
    lines
}

#[cfg(test)]
mod tests {
    #[test]
    fn scattered_edges_become_one_open_line_and_one_ring() {
        let lines = super::chains([[0, 5], [7, 8], [4, 0], [9, 7], [8, 9]]);
        assert_eq!(lines, [vec![4, 0, 5], vec![7, 9, 8, 7]]);
    }
}
