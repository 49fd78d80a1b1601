//! The values that one version of a series sets or clears, as bytes.
//!
//! The bytes are runs of consecutive periods: the first index (i32), the length (u32), then the values (f64), all
//! little-endian. NaN clears a period.

use super::{Error, Result};
use crate::series::{Period, Series};

/// A period's index and its new value.
pub type Cell = (i64, f64);

pub fn of(series: &Series) -> impl Iterator<Item = Cell> + '_ {
    series.observations().map(|(period, value)| (period.index(), value))
}

/// What turns `old` into `new`, in order. Both are on one grid.
pub fn difference(old: &Series, new: &Series) -> Vec<Cell> {
    let set = new.observations().filter(|&(period, value)| old.at(period) != value);
    let cleared = old.observations().filter(|&(period, _)| new.at(period).is_nan()).map(|(at, _)| (at, f64::NAN));
    let mut cells: Vec<Cell> = set.chain(cleared).map(|(period, value)| (period.index(), value)).collect();
    cells.sort_by_key(|(index, _)| *index);
    cells
}

pub fn encode(cells: &[Cell]) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(8 + 8 * cells.len());
    for run in cells.chunk_by(|before, after| after.0 == before.0 + 1) {
        bytes.extend((run[0].0 as i32).to_le_bytes());
        bytes.extend((run.len() as u32).to_le_bytes());
        bytes.extend(run.iter().flat_map(|(_, value)| value.to_le_bytes()));
    }
    bytes
}

pub fn decode(mut bytes: &[u8], mut each: impl FnMut(Cell)) -> Result<()> {
    while !bytes.is_empty() {
        let first = i32::from_le_bytes(take(&mut bytes)?);
        for step in 0..u32::from_le_bytes(take(&mut bytes)?) {
            each((i64::from(first) + i64::from(step), f64::from_le_bytes(take(&mut bytes)?)));
        }
    }
    Ok(())
}

/// Applies layers of cells, oldest first, to the periods from `start` to `end`.
pub fn rebuild<'a>(start: Period, end: Period, layers: impl Iterator<Item = &'a [u8]>) -> Result<Series> {
    let mut values = vec![f64::NAN; usize::try_from(end - start + 1).unwrap_or(0)];
    for layer in layers {
        decode(layer, |(index, value)| {
            if let Some(slot) = usize::try_from(index - start.index()).ok().and_then(|step| values.get_mut(step)) {
                *slot = value;
            }
        })?;
    }
    Series::new(start, values).map_err(|_| Error::damaged("series"))
}

/// Takes the next `N` bytes.
pub fn take<const N: usize>(bytes: &mut &[u8]) -> Result<[u8; N]> {
    let (taken, rest) = bytes.split_first_chunk().ok_or_else(|| Error::damaged("list of numbers"))?;
    *bytes = rest;
    Ok(*taken)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn series(start: &str, values: &[f64]) -> Series {
        Series::new(Period::parse(start).unwrap(), values.to_vec()).unwrap()
    }

    #[test]
    fn a_difference_applied_to_the_old_series_gives_the_new() {
        let old = series("1960-01", &[1.0, 2.0, f64::NAN, 4.0, 5.0]);
        let new = series("1960-02", &[2.5, 3.0, f64::NAN, 5.0, f64::NAN, 7.0]);
        let layers = [encode(&of(&old).collect::<Vec<_>>()), encode(&difference(&old, &new))];
        let rebuilt = rebuild(new.start(), new.end(), layers.iter().map(Vec::as_slice)).unwrap();
        assert!(rebuilt.observations().eq(new.observations()));
    }

    #[test]
    fn an_append_takes_sixteen_bytes() {
        let (old, new) = (series("2000", &[1.0; 500]), series("2000", &[1.0; 501]));
        assert_eq!(encode(&difference(&old, &new)).len(), 16);
    }

    #[test]
    fn cut_bytes_are_an_error() {
        assert!(decode(&encode(&[(1, 1.0), (2, 2.0)])[..20], |_| ()).is_err());
    }
}
