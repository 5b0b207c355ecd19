//! Tables as Parquet files.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, UInt32Type, UInt64Type};
use arrow_array::{Array, ArrayRef, Float64Array, RecordBatch, StringArray, UInt32Array, UInt64Array};
use arrow_schema::DataType;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::arrow::arrow_writer::ArrowWriterOptions;
use parquet::basic::Encoding;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};

use crate::error::{Error, Result};
use crate::table::{Column, Table};

/// The footer's entries for the artifact's kind and format.
const KIND: &str = "mlqmc.kind";
const FORMAT: &str = "mlqmc.format";
/// The metadata record: MessagePack in hexadecimal, since Parquet keeps only text here.
const METADATA: &str = "mlqmc.metadata";
/// Rows that are encoded or decoded at a time.
const BATCH_ROWS: usize = 1 << 16;
/// The room that is reserved for page headers and the footer.
const FOOTER_BYTES: usize = 4096;

pub(crate) fn write(table: Table, kind: &str, format: u32) -> Result<Vec<u8>> {
    let mut footer =
        vec![KeyValue::new(KIND.into(), kind.to_owned()), KeyValue::new(FORMAT.into(), format.to_string())];
    footer.extend(table.metadata.as_ref().map(|bytes| KeyValue::new(METADATA.into(), to_hex(bytes))));
    // The default `created_by` holds the library's version, which would change every hash with an upgrade.
    let mut properties = WriterProperties::builder()
        .set_created_by("mlqmc".into())
        .set_dictionary_enabled(false)
        .set_statistics_enabled(EnabledStatistics::None)
        .set_offset_index_disabled(true)
        .set_write_batch_size(BATCH_ROWS)
        .set_key_value_metadata(Some(footer));
    let capacity = size_of::<f64>() * table.rows() * table.columns.len() + FOOTER_BYTES;
    let mut arrays = Vec::new();
    for (name, column) in table.columns {
        // Integer columns are mostly constants and counters, whose differences pack into next to nothing.
        if matches!(column, Column::U32(_) | Column::U64(_)) {
            properties = properties.set_column_encoding(name.as_str().into(), Encoding::DELTA_BINARY_PACKED);
        }
        arrays.push((name, to_array(column), false));
    }
    let batch = RecordBatch::try_from_iter_with_nullable(arrays).map_err(Error::invalid)?;
    let options = ArrowWriterOptions::new().with_properties(properties.build()).with_skip_arrow_metadata(true);
    let mut writer = ArrowWriter::try_new_with_options(Vec::with_capacity(capacity), batch.schema(), options)
        .map_err(Error::invalid)?;
    writer.write(&batch).map_err(Error::invalid)?;
    writer.into_inner().map_err(Error::invalid)
}

pub(crate) fn read(bytes: Vec<u8>, kind: &str, format: u32) -> Result<Table> {
    let builder = ParquetRecordBatchReaderBuilder::try_new(bytes::Bytes::from(bytes)).map_err(Error::invalid)?;
    let footer = builder.metadata().file_metadata().key_value_metadata();
    let entry = |key: &str| footer?.iter().find(|entry| entry.key == key)?.value.as_deref();
    if entry(KIND) != Some(kind) || entry(FORMAT) != Some(&format.to_string()) {
        return Err(Error::invalid(format!("it is no `{kind}` table of format {format}")));
    }
    let mut table = Table { columns: Vec::new(), metadata: entry(METADATA).map(from_hex).transpose()? };
    for field in builder.schema().fields() {
        let column = match field.data_type() {
            DataType::Float64 => Column::F64(Vec::new()),
            DataType::UInt64 => Column::U64(Vec::new()),
            DataType::UInt32 => Column::U32(Vec::new()),
            DataType::Utf8 => Column::Text(Vec::new()),
            other => return Err(Error::invalid(format!("the column `{}` has the type {other}", field.name()))),
        };
        table.columns.push((field.name().clone(), column));
    }
    for batch in builder.with_batch_size(BATCH_ROWS).build().map_err(Error::invalid)? {
        for ((_, column), array) in table.columns.iter_mut().zip(batch.map_err(Error::invalid)?.columns()) {
            append(column, array);
        }
    }
    Ok(table)
}

fn to_array(column: Column) -> ArrayRef {
    match column {
        Column::F64(values) => Arc::new(Float64Array::from(values)),
        Column::U64(values) => Arc::new(UInt64Array::from(values)),
        Column::U32(values) => Arc::new(UInt32Array::from(values)),
        Column::Text(values) => Arc::new(StringArray::from(values)),
    }
}

fn append(column: &mut Column, array: &dyn Array) {
    match column {
        Column::F64(values) => values.extend_from_slice(array.as_primitive::<Float64Type>().values()),
        Column::U64(values) => values.extend_from_slice(array.as_primitive::<UInt64Type>().values()),
        Column::U32(values) => values.extend_from_slice(array.as_primitive::<UInt32Type>().values()),
        Column::Text(values) => {
            values.extend(array.as_string::<i32>().iter().map(|text| text.unwrap_or_default().to_owned()));
        }
    }
}

fn to_hex(bytes: &[u8]) -> String {
    const DIGITS: &[u8; 16] = b"0123456789abcdef";
    bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]).map(|digit| char::from(DIGITS[usize::from(digit)])).collect()
}

fn from_hex(text: &str) -> Result<Vec<u8>> {
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    let bytes = text.as_bytes().chunks(2).map(|pair| Some((digit(pair.first()?)? << 4 | digit(pair.get(1)?)?) as u8));
    bytes.collect::<Option<_>>().ok_or_else(|| Error::invalid("the table's metadata is not hexadecimal"))
}
