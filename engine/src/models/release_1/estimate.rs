//! Release 1's estimation of `auto`, with default options and no regressors. A fit saved in format 1 needs it when a
//! regressor's future is "forecast": that forecast was saved nowhere, and is made again at each run.

use super::{Auto, collapse, effects::Effects, recipe};
use crate::{
    models::{Data, ModelSpec, Result, Scaled, attempt, splice::Splice},
    numeric::Control,
    series::Kind,
    stats::{moments, season, transform::Power},
};

impl Auto {
    pub fn estimate(data: &Data, control: &Control) -> Result<Self> {
        let is_rate = data.kind == Kind::ExchangeRate;
        let mut collapses = collapse::find_with_gaps(data.values(), data.start.frequency().periods_per_year());
        if is_rate || moments::count(&Splice::new(&collapses, data.season, data.length()).cut(data.values())) < 2 {
            collapses.clear();
        }
        let splice = Splice::new(&collapses, data.season, data.length());
        let season =
            if !is_rate && season::is_present(&splice.cut(data.values()), data.season) { data.season } else { 1 };
        let effects = Effects::of_calendar(data, &splice, season, control)?;
        let adjusted = effects.remove(data.values(), &effects.path(data, data.length()));
        let clean = Data { is_member: true, ..data.with_values(splice.cut(&adjusted)) };

        let mut members = Vec::new();
        for member in if is_rate { recipe::for_exchange_rates(&clean) } else { recipe::for_volumes(&clean, season) } {
            let own = Data { season: member.season, ..clean.clone() };
            let estimate = attempt(Scaled::estimate(&member.spec, &own, member.transform, control))?;
            members.extend(estimate.map(|estimate| (member.weight, estimate.model)));
        }
        if members.is_empty() {
            members.push((
                1.0,
                Scaled::estimate(&ModelSpec::Naive(Default::default()), &clean, Power::None, control)?.model,
            ));
        }
        Ok(Self { collapses, effects, season, members })
    }
}
