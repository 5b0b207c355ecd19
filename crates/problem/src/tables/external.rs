//! `[model]`.

use crate::document::item::Item;
use crate::document::table::Table;
use crate::error::Error;
use crate::limits;
use crate::model::external::{External, ExternalLevel};

/// Seconds to wait for one evaluation, unless `timeout` is given.
const DEFAULT_TIMEOUT: f64 = 3600.0;
const EXAMPLE_URL: &str = "\"http://localhost:4242\"";
const EXAMPLE_LEVELS: &str = "[{ config = { level = 0 }, cost = 1 }, { config = { level = 1 }, cost = 4 }]";

pub(super) fn read(table: Table<'_>) -> Result<External, Error> {
    let url = url(table.required("url", EXAMPLE_URL)?)?;
    let levels = table.optional("levels", levels)?;
    let levels = levels.unwrap_or_else(|| vec![ExternalLevel { config: "{}".into(), cost: 1.0 }]);
    Ok(External {
        url,
        name: table.optional("name", Item::text)?.map(String::from),
        version: table.optional("version", Item::text)?.unwrap_or("").into(),
        timeout: table.optional("timeout", Item::seconds)?.unwrap_or(DEFAULT_TIMEOUT),
        // A single level has nothing to converge to but itself.
        exact: table.optional("exact", Item::boolean)?.unwrap_or(levels.len() == 1),
        levels,
    })
}

fn url(item: Item<'_>) -> Result<String, Error> {
    match item.text()?.trim().trim_end_matches('/').split_once("://") {
        Some((scheme, address)) if scheme.eq_ignore_ascii_case("http") && is_address(address) => {
            Ok(format!("http://{address}"))
        }
        Some((scheme, _)) if scheme.eq_ignore_ascii_case("https") => Err(item.error(
            "https is not supported",
            "give the server's http address, or reach it through a tunnel such as `ssh -L`",
        )),
        _ => Err(item.must_be("an http address", format!("write it like {EXAMPLE_URL}"))),
    }
}

/// Whether the text is `host[:port][/path]`.
fn is_address(text: &str) -> bool {
    let authority = text.split('/').next().unwrap_or("");
    let (host, port) = authority.rsplit_once(':').filter(|(_, port)| !port.ends_with(']')).unwrap_or((authority, "80"));
    let is_plain = |character: char| character.is_ascii_graphic() && !"?#@\"<>\\`".contains(character);
    !host.is_empty() && port.parse::<u16>().is_ok() && text.chars().all(is_plain)
}

fn levels(list: Item<'_>) -> Result<Vec<ExternalLevel>, Error> {
    let items = list.list(limits::LEVELS, EXAMPLE_LEVELS)?;
    if items.is_empty() {
        return Err(list.must_be("at least one level", format!("write it like {EXAMPLE_LEVELS}")));
    }
    let mut levels: Vec<ExternalLevel> = Vec::new();
    for item in &items {
        let table = item.table("a level", &["config", "cost"])?;
        let config = table.optional("config", config)?.unwrap_or_else(|| "{}".into());
        let is_costless = items.len() == 1 && table.get("cost").is_none();
        let cost = if is_costless { 1.0 } else { table.required("cost", "4")?.positive()? };
        // Equal levels differ by nothing, which would pass for convergence.
        if levels.iter().any(|earlier| earlier.config == config) {
            return Err(item.error("two levels have the same `config`", "the server tells levels apart by it alone"));
        }
        if levels.last().is_some_and(|coarser| cost < coarser.cost) {
            return Err(item.error("this level costs less than the one before", "list the levels from coarse to fine"));
        }
        levels.push(ExternalLevel { config, cost });
    }
    Ok(levels)
}

fn config(item: Item<'_>) -> Result<String, Error> {
    let json = item.json()?;
    if json.is_object() { Ok(json.to_string()) } else { Err(item.must_be("a table", "write it like { level = 0 }")) }
}
