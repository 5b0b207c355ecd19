//! End-to-end tests: the real binary on real files.

mod archives;
mod budgets;
mod cache;
mod calibration;
mod cases;
mod command_line;
mod controls;
mod damage;
mod error_bars;
mod examples;
mod fixture;
mod garbage;
mod higher_degrees;
#[cfg(unix)]
mod interruptions;
mod library;
mod narrow_data;
mod principles;
mod report;
mod resources;
mod small_values;
mod studies;
mod support;
mod whole_fields;
