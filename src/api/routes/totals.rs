//! Totals over stretches, of a fit, a series, a hierarchy or a plan.

use std::{
    io::{self, Write},
    sync::Arc,
};

use axum::{http::HeaderMap, response::Response};
use serde::Deserialize;
use utoipa::IntoParams;

use super::{fits::FitPath, hierarchies::HierarchyPath, plans::PlanPath, series::SeriesPath};
use crate::{
    api::{
        App, Routes, State,
        answer::{
            csv::{self, Format, Table},
            problem::{Problem, Result},
            stream,
        },
        request::extract::{Id, Listed, ListedQuery},
        routing::routes,
    },
    budget::Share,
    forecast::future::{By, Doubtful, TotalRow, Totals, TotalsRequest},
    jobs::{Applied, Readable},
    series::{Period, Statistic},
};

const CSV: &str = "series,from,to,aggregate,observed_periods,observed,point,mean,lower_80,upper_80,year_before,\
                   change_percent\na,2012-Q1,2012-Q4,sum,3,900,1210,1211,1190,1230,1100,10\n";
/// Each is a read of its own.
const MOST_SCENARIOS: usize = 12;

pub fn routes() -> Routes {
    routes![get_totals, get_latest_totals, get_hierarchy_totals, get_plan_totals]
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct TotalsQuery {
    /// A total for each year (the default), quarter or month that the horizon touches. `outlook` is the years of a report.
    #[param(inline)]
    by: Option<By>,
    /// In place of `by`: one stretch. By default it starts with the horizon.
    #[param(value_type = Option<String>)]
    from: Option<Period>,
    /// By default it ends with the horizon. A later end extends the forecast.
    #[param(value_type = Option<String>)]
    to: Option<Period>,
    /// In percent, separated by commas; by default the fit's.
    #[param(example = "80,95")]
    levels: Option<String>,
    /// By default `sum` for arrivals, else `mean`; or the aggregate that the fit named.
    #[param(inline)]
    aggregate: Option<Statistic>,
    /// Adds `probability_above` and `probability_below`: the chance of this or more, and of this or less.
    target: Option<f64>,
    /// A year to compare with, which adds `base_value` and `percent_of_base`.
    #[param(minimum = 1000, maximum = 9998, example = 2019)]
    base: Option<i16>,
    /// `expected` counts an actual that was set aside or excluded at what was expected of it.
    #[param(inline)]
    doubtful: Option<Doubtful>,
    /// Scenarios' ids, in place of any that it was published under: repeat it, or separate them with commas. `none` is
    /// the unadjusted forecast.
    #[serde(default)]
    #[param(required = false)]
    scenario: Vec<String>,
    /// Only this series of a panel or a hierarchy.
    series: Option<String>,
    #[param(inline)]
    format: Option<Format>,
}

impl Listed for TotalsQuery {
    const NAME: &str = "scenario";

    fn list(&mut self) -> &mut Vec<String> {
        &mut self.scenario
    }
}

/// The scenarios that a query lists.
pub async fn scenarios(app: &App, ids: &[String]) -> Result<Vec<Applied>> {
    if ids.len() > MOST_SCENARIOS {
        return Err(Problem::unusable(
            "limit_exceeded",
            format!("scenario lists more than {MOST_SCENARIOS}; give fewer"),
        ));
    }
    let mut all = Vec::new();
    for id in ids {
        all.extend(app.reader.scenario(Some(id)).await?);
    }
    Ok(all)
}

impl TotalsQuery {
    fn request(&self) -> Result<TotalsRequest> {
        let level = |text: &str| {
            text.trim().parse().map_err(|_| {
                Problem::unusable("invalid_query", format!("levels holds {text:?}; write percentages such as 80,95"))
            })
        };
        let listed = |levels: &str| levels.split(',').filter(|text| !text.is_empty()).map(level).collect::<Result<_>>();
        let Self { by, from, to, aggregate, target, base, .. } = *self;
        let levels = self.levels.as_deref().map(listed).transpose()?;
        Ok(TotalsRequest {
            by,
            from,
            to,
            levels,
            aggregate,
            target,
            base,
            doubtful: self.doubtful.unwrap_or_default(),
            only: None,
        })
    }

    /// The totals under each scenario in turn, or as they were published.
    async fn totals(&self, app: &App, forecasts: &[Readable], mut memory: Share) -> Result<(Arc<Totals>, Share)> {
        let request = self.request()?;
        let mut scenarios: Vec<_> = scenarios(app, &self.scenario).await?.into_iter().map(Some).collect();
        if scenarios.is_empty() {
            scenarios.push(None);
        }
        if let ([forecast], [scenario]) = (forecasts, &scenarios[..]) {
            return Ok(app.reader.totals(forecast, scenario.as_ref(), request, memory).await?);
        }
        let all = Box::pin(app.reader.totals_of_all(forecasts, &scenarios, &request, &mut memory)).await?;
        Ok((Arc::new(all), memory))
    }

    async fn answer(self, app: &App, forecast: Readable, headers: &HeaderMap, memory: Share) -> Result<Response> {
        let forecast = forecast.or_only(self.series.clone());
        self.answer_all(app, &[forecast], headers, memory).await
    }

    async fn answer_all(
        self,
        app: &App,
        forecasts: &[Readable],
        headers: &HeaderMap,
        memory: Share,
    ) -> Result<Response> {
        let (totals, memory) = self.totals(app, forecasts, memory).await?;
        if !csv::is_wanted(self.format, headers) {
            return stream::json(memory, totals).await;
        }
        stream::answer(memory, csv::MEDIA_TYPE, move |out| Ok(self.write(out, &totals.items)?)).await
    }

    fn write(&self, out: impl Write, rows: &[TotalRow]) -> io::Result<()> {
        let widest = rows.iter().map(|row| &row.intervals).max_by_key(|own| own.len());
        let levels: Vec<f64> = widest.into_iter().flatten().map(|own| own.level).collect();
        let bounds = csv::bound_names(&levels);
        let has_scenario = rows.iter().any(|row| row.scenario.is_some());
        type Column = (&'static str, bool, fn(&TotalRow) -> Option<f64>);
        let after: [Column; 7] = [
            ("year_before", true, |row| row.year_before),
            ("change_percent", true, |row| row.change_percent),
            ("probability_above", self.target.is_some(), |row| row.probability_above),
            ("probability_below", self.target.is_some(), |row| row.probability_below),
            ("base_value", self.base.is_some(), |row| row.base_value),
            ("percent_of_base", self.base.is_some(), |row| row.percent_of_base),
            ("baseline", has_scenario, |row| row.baseline),
        ];
        let after = || after.iter().filter(|(_, is_shown, _)| *is_shown);

        let before = ["series", "from", "to", "aggregate", "observed_periods", "observed", "point", "mean"];
        let last = after().map(|(name, ..)| *name).chain(has_scenario.then_some("scenario"));
        let mut table = Table::new(out);
        table.header(before.into_iter().chain(bounds.iter().map(String::as_str)).chain(last))?;
        for row in rows {
            table.row_start(&row.series, row.from);
            table.text(&row.to.to_string());
            table.text(row.aggregate.name());
            for cell in [Some(row.observed_periods as f64), row.observed, row.point, row.mean] {
                table.number(cell);
            }
            table.bounds(&levels, &row.intervals);
            after().for_each(|(.., cell)| table.number(cell(row)));
            if has_scenario {
                table.text(row.scenario.as_deref().unwrap_or_default());
            }
            table.end_row()?;
        }
        Ok(())
    }
}

/// Read a fit's totals
///
/// The year's total with its range, and the chance of a target. Periods that the fit saw count with their actual
/// values, so the current year is actuals plus forecasts.
#[utoipa::path(get, path = "/v1/fits/{id}/totals", tag = "fits", params(FitPath, TotalsQuery),
    responses(
        (status = 200, description = "A total for each series and stretch",
            content((Totals = "application/json"), (String = "text/csv", example = json!(CSV)))),
        (status = 409),
    ))]
async fn get_totals(
    app: State,
    Id(id): Id,
    ListedQuery(query): ListedQuery<TotalsQuery>,
    headers: HeaderMap,
    memory: Share,
) -> Result<Response> {
    query.answer(&app, app.reader.fit(&id).await?, &headers, memory).await
}

/// Read the totals of a series' newest forecast
#[utoipa::path(get, path = "/v1/series/{id}/totals", tag = "series", params(SeriesPath, TotalsQuery),
    responses((status = 200, description = "A total for each stretch",
        content((Totals = "application/json"), (String = "text/csv", example = json!(CSV))))))]
async fn get_latest_totals(
    app: State,
    Id(id): Id,
    ListedQuery(query): ListedQuery<TotalsQuery>,
    headers: HeaderMap,
    memory: Share,
) -> Result<Response> {
    query.answer(&app, app.reader.latest(id).await?, &headers, memory).await
}

/// Read a hierarchy's totals
///
/// As for a fit, for every member and group, from the reconciled joint paths.
#[utoipa::path(get, path = "/v1/hierarchies/{id}/totals", tag = "hierarchies", params(HierarchyPath, TotalsQuery),
    responses(
        (status = 200, description = "A total for each member or group, and stretch",
            content((Totals = "application/json"), (String = "text/csv", example = json!(CSV)))),
        (status = 409),
    ))]
async fn get_hierarchy_totals(
    app: State,
    Id(id): Id,
    ListedQuery(query): ListedQuery<TotalsQuery>,
    headers: HeaderMap,
    memory: Share,
) -> Result<Response> {
    query.answer(&app, Readable::hierarchy(app.store.hierarchy(&id).await?), &headers, memory).await
}

/// Read a plan's totals
///
/// Of every series that it has published, whatever kind of plan it is.
#[utoipa::path(get, path = "/v1/plans/{id}/totals", tag = "plans", params(PlanPath, TotalsQuery),
    responses((status = 200, description = "A total for each series and stretch",
        content((Totals = "application/json"), (String = "text/csv", example = json!(CSV))))))]
async fn get_plan_totals(
    app: State,
    Id(id): Id,
    ListedQuery(query): ListedQuery<TotalsQuery>,
    headers: HeaderMap,
    memory: Share,
) -> Result<Response> {
    let latest = app.reader.latest_publication(&id, query.series.as_deref()).await?;
    query.answer_all(&app, &latest.forecasts, &headers, memory).await
}
