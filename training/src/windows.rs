//! The network's features for windows that Python sends, as little-endian 32-bit floats.

use std::io::{self, BufReader, BufWriter, Read, Write};

use ramal_engine::models::neural::features::{Features, NetworkLayout};

/// Each row in: the kind as `Features::new` takes it, `steps` horizons, and the layout's window of values.
/// Each row out: the unit, v and the series' inputs; then for each horizon its base, terms and inputs.
/// A header of three sizes comes first: the series' inputs, the terms, and a step's inputs.
pub fn describe(layout: &NetworkLayout, steps: usize) -> io::Result<()> {
    let mut input = BufReader::new(io::stdin().lock());
    let mut output = BufWriter::with_capacity(1 << 20, io::stdout().lock());
    let mut write =
        |numbers: &[f64]| numbers.iter().try_for_each(|number| output.write_all(&(*number as f32).to_le_bytes()));
    let example = Features::new(layout, &[1.0], 0.0);
    let sizes = [example.inputs.len(), example.step(1).terms.len(), example.step(1).inputs.len()];
    write(&sizes.map(|size| size as f64))?;

    let mut bytes = vec![0; 4 * (1 + steps + layout.window)];
    while input.read_exact(&mut bytes).is_ok() {
        let row: Vec<f64> = bytes.as_chunks().0.iter().map(|number| f32::from_le_bytes(*number).into()).collect();
        let (horizons, values) = row[1..].split_at(steps);
        let features = Features::new(layout, values, row[0]);
        write(&[features.window.unit, features.surprise])?;
        write(&features.inputs)?;
        for ahead in horizons {
            let step = features.step(*ahead as usize);
            write(&[step.base])?;
            write(&step.terms)?;
            write(&step.inputs)?;
        }
    }
    output.flush()
}
