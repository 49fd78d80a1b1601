//! The values that one version of a series sets or clears, as bytes.
//!
//! The bytes are runs of consecutive periods: the first index (i32), the length (u32), then the values (f64), all
//! little-endian. NaN clears a period.

use crate::{
    series::{Period, Series},
    store::{Error, Result},
};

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

/// A series being put together from the layers of its versions, which may come in any order.
pub struct Rebuilding {
    start: Period,
    values: Vec<f64>,
    /// For each value, the number of the layer that set it. Empty while only layer 0 has come.
    set_by: Vec<u32>,
}

impl Rebuilding {
    pub fn new(start: Period, end: Period) -> Self {
        Self { start, values: vec![f64::NAN; usize::try_from(end - start + 1).unwrap_or(0)], set_by: Vec::new() }
    }

    /// Layers are numbered from 0, oldest first.
    pub fn apply(&mut self, number: u32, layer: &[u8]) -> Result<()> {
        if number > 0 {
            self.set_by.resize(self.values.len(), 0);
        }
        decode(layer, |(index, value)| {
            let step = usize::try_from(index - self.start.index()).ok().filter(|step| *step < self.values.len());
            let Some(step) = step else { return };
            match self.set_by.get_mut(step) {
                Some(newest) if *newest > number => return,
                Some(newest) => *newest = number,
                None => {}
            }
            self.values[step] = value;
        })
    }

    pub fn finish(self) -> Result<Series> {
        Series::new(self.start, self.values).map_err(|_| Error::damaged("series"))
    }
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
        for order in [[0, 1], [1, 0]] {
            let mut rebuilding = Rebuilding::new(new.start(), new.end());
            order.into_iter().for_each(|number| rebuilding.apply(number, &layers[number as usize]).unwrap());
            assert!(rebuilding.finish().unwrap().observations().eq(new.observations()));
        }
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
