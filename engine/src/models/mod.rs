//! The model families, behind one pair of traits: an [`Estimator`] is what was asked for, a [`Model`] what was found.

/// Declares a family's options, with the two that every family takes.
macro_rules! options {
    ($(#[$doc:meta])* $name:ident { $($(#[$field_doc:meta])* $field:ident: $type:ty,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize, utoipa::ToSchema)]
        #[serde(deny_unknown_fields)]
        pub struct $name {
            $($(#[$field_doc])* #[serde(skip_serializing_if = "Option::is_none")] pub $field: Option<$type>,)*
            /// Periods in a season; by default from the frequency.
            #[serde(skip_serializing_if = "Option::is_none")]
            #[schema(minimum = 1, maximum = 366)]
            pub season_length: Option<usize>,
            #[serde(default, skip_serializing_if = "super::Fixed::is_empty")]
            pub fixed: super::Fixed,
        }
    };
}

/// Gives `$declare` the list of families. A new one is a line here, and a module below.
macro_rules! with_families {
    ($declare:ident) => {
        $declare! {
            "auto" saved as "auto_2" => Auto(super::auto::AutoOptions),
            "holt_winters" => HoltWinters(super::holt_winters::HoltWintersOptions),
            "ar" => Ar(super::ar::ArOptions),
            "arima" => Arima(super::arima::ArimaOptions),
            "tvp" => Tvp(super::tvp::TvpOptions),
            "gstar" => Gstar(super::gstar::GstarOptions),
            "garch" => Garch(super::garch::GarchOptions),
            "ets" => Ets(super::ets::EtsOptions),
            "theta" => Theta(super::theta::ThetaOptions),
            "decomposition" => Decomposition(super::decomposition::DecompositionOptions),
            "neural" => Neural(super::neural::NeuralOptions),
            "naive" => Naive(super::naive::NaiveOptions),
            "seasonal_naive" => SeasonalNaive(super::naive::SeasonalNaiveOptions),
            "drift" => Drift(super::naive::DriftOptions),
        }
    };
}
use with_families;

mod ar;
mod arima;
pub mod auto;
mod coefficient_error;
mod data;
mod decomposition;
pub mod distribution;
mod error;
mod ets;
pub mod findings;
mod fixed;
mod garch;
mod gstar;
mod holt_winters;
mod naive;
pub mod neural;
mod plausible;
mod release_1;
mod run;
mod run_spec;
mod scaled;
mod simulation;
mod spec;
mod splice;
mod summary;
mod theta;
mod tvp;
mod warning;

pub use data::{Data, Regressor, Target};
pub use distribution::{Distribution, Marginal, Probability};
pub use error::{Error, Result, attempt, check_range, listing};
use fixed::Fixed;
pub use plausible::implausible;
pub use run::{Effect, Run};
pub use run_spec::{Detail, RunSpec, Spread};
pub use scaled::Scaled;
pub use spec::ModelSpec;
pub use summary::{Member, ModelSummary, Outlier, Parameter, RelatedSeries, Shock, SpatialWeight, StateCovariance};
pub use warning::{Code, Warning};

use crate::{numeric::Control, stats::transform::Power};

/// What a family can do. Requests, warnings, estimates of memory and the console all read it here.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct Capabilities {
    pub takes_regressors: bool,
    /// If not, it has a scale of its own.
    pub takes_transform: bool,
    /// It fits several series together.
    pub takes_panel: bool,
    /// It acts on the screen's findings, and says so itself.
    pub screens_its_data: bool,
    /// Its intervals rest on normal errors.
    pub assumes_normal_errors: bool,
}

impl Capabilities {
    /// Of a textbook model of one series.
    pub const PLAIN: Self = Self {
        takes_regressors: false,
        takes_transform: true,
        takes_panel: false,
        screens_its_data: false,
        assumes_normal_errors: true,
    };
}

pub trait Estimator {
    type Model: Model;

    fn capabilities(&self) -> Capabilities {
        Capabilities::PLAIN
    }

    /// Refuses options that no data could make right.
    fn check_options(&self) -> Result<()> {
        Ok(())
    }

    /// Refuses, quickly, data that these options cannot be fitted to.
    fn check(&self, data: &Data) -> Result<()>;

    fn estimate(&self, data: &Data, control: &Control) -> Result<Estimate<Self::Model>>;
}

/// Frozen parameters and nothing else. A fit, a later forecast and an update are all a run over some data, so they
/// cannot disagree. Saved fits hold these types as JSON: a field may be added, with a default, but never changed.
pub trait Model {
    /// One run for each target.
    fn run(&self, data: &Data, run_spec: &RunSpec, control: &Control) -> Result<Vec<Run>>;
}

pub struct Estimate<M> {
    pub model: M,
    pub summary: ModelSummary,
    pub warnings: Vec<Warning>,
    /// Estimated ARMA coefficients, which cost the Ljung-Box test degrees of freedom.
    pub arma_terms: usize,
}

impl<M> Estimate<M> {
    fn new(model: M, summary: ModelSummary) -> Self {
        Self { model, summary, warnings: Vec::new(), arma_terms: 0 }
    }

    /// Says that the transform which was `asked` for gave way to the one `used`, and why.
    fn ignoring(mut self, asked: Power, used: Power, reason: &str) -> Self {
        let message = format!("The transform {asked} was not used, because {reason}; name another model to use it.");
        self.warnings.push(Warning::new(Code::TransformIgnored, message));
        Self { summary: self.summary.with_option("transform", used), ..self }
    }

    fn map<N>(self, wrap: impl FnOnce(M) -> N) -> Estimate<N> {
        Estimate {
            model: wrap(self.model),
            summary: self.summary,
            warnings: self.warnings,
            arma_terms: self.arma_terms,
        }
    }
}
