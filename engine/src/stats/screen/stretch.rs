//! A jump away from the level starts a stretch, which lasts while the values stay nearer to the jump than to the old
//! level. This file measures one, and `explanation` says what it is.

use super::{
    collapse::DEPTH,
    doubt::Doubt,
    expected::FURTHEST_YEAR,
    input::ScreenInput,
    limit::{SAME_LEVEL, SLIP, VOLUME, power_of_ten},
    moves::Moves,
};
use crate::stats::moments::{self, median};

/// Under this many of the series' usual changes a jump has no explanation but noise, and is not measured.
const LEAST_JUMP: f64 = 1.5;
/// The least factor for a rate's new level: below the mark's 1.96 to the euro. A smaller jump is a devaluation, which
/// is part of the currency's risk.
const LEAST_REDENOMINATION: f64 = 1.8;
/// One step makes up this share of a new level. A slower climb is growth.
const SUDDEN: f64 = 0.7;
/// How much a season's own swing varies from year to year, as a share of it.
const SEASON_VARIES: f64 = 0.15;

/// Everything here is in logarithms, and less the season.
pub struct Stretch<'a> {
    pub input: &'a ScreenInput<'a>,
    moves: &'a Moves,
    /// Of its first value, among the observed ones.
    pub index: usize,
    /// The last steps before it that were believed.
    anchors: Vec<usize>,
    /// How far each of its values lies from the old level, for a year at most.
    pub offs: Vec<f64>,
    /// The same for the values that follow, if it came back.
    pub back: Option<f64>,
    /// The series' usual change.
    pub deviation: f64,
}

/// How many values give a level: three, or for daily volumes two weeks of them.
fn side(input: &ScreenInput) -> usize {
    2 * input.lasting() - 1
}

/// A level that has held for this many values is long-standing: a year, or six values if that is more.
fn span(input: &ScreenInput) -> usize {
    input.year().max(2 * side(input))
}

fn spread(values: &[f64]) -> f64 {
    let (lowest, highest) = moments::range(values);
    highest - lowest
}

impl<'a> Stretch<'a> {
    /// The stretch that begins at the `index`th observed value, if that is a jump.
    pub fn new(input: &'a ScreenInput, moves: &'a Moves, index: usize) -> Option<Self> {
        let Moves { steps, logs, .. } = moves;
        let side = side(input);
        let change = moves.changes[index].abs();
        let usual = (change >= input.limit().least)
            .then(|| moves.deviation(index))
            .filter(|usual| change >= LEAST_JUMP * usual)?;
        // Across a gap of more than a year nobody saw a jump.
        let is_joined = |later: &usize| steps[*later] - steps[later - 1] <= input.year();
        let earlier = (1..=index).rev().take_while(is_joined).map(|later| steps[later - 1]);
        let anchors: Vec<usize> = earlier.filter(|step| !logs[*step].is_nan()).take(side).collect();
        let later = (index..steps.len()).take_while(is_joined);
        let later = later.map(|other| moves.off_level(&anchors, steps[other]));
        let jump = later
            .clone()
            .next()
            .filter(|jump| jump.abs() >= input.limit().least.max(LEAST_JUMP * usual) && anchors.len() >= 2)?;

        // After a great jump, a value can be nearer to the old level and still far from it.
        let is_away = |off: &f64| off / jump > 0.5 || (off / jump > 0.25 && off.abs() > -DEPTH.ln());
        let offs: Vec<f64> = later.clone().take_while(is_away).take(span(input)).collect();
        let back = Some(median(later.skip(offs.len()).take(side))).filter(|off| !off.is_nan() && !is_away(off));

        let level = median(anchors.iter().map(|anchor| input.values[*anchor]));
        // Two counts differ by at least their Poisson noise.
        let poisson = if input.is_counts() { (2.0 / (level * (0.5 * jump).exp().max(1.0))).sqrt() } else { 0.0 };
        let swing = SEASON_VARIES * moves.seasonal(anchors[0], steps[index]).abs();
        let deviation = usual.max(poisson).max(swing).max(moves.plain_change / level);
        (level > 0.0).then_some(Self { input, moves, index, anchors, offs, back, deviation })
    }

    pub fn steps(&self) -> &[usize] {
        &self.moves.steps[self.index..][..self.offs.len()]
    }

    pub fn first(&self) -> usize {
        self.moves.steps[self.index]
    }

    fn reaches_end(&self) -> bool {
        self.index + self.offs.len() == self.moves.steps.len()
    }

    fn opening(&self) -> &[f64] {
        &self.offs[..self.offs.len().min(side(self.input))]
    }

    /// How far from the old level it starts out.
    pub fn height(&self) -> f64 {
        median(self.opening().iter().copied())
    }

    /// Whether the series had been far below its best year, and the stretch is no higher than it has been before.
    pub fn is_below_old_peak(&self) -> bool {
        let logs = &self.moves.logs;
        let earlier = &logs[self.first().saturating_sub(FURTHEST_YEAR * self.input.year())..self.first()];
        let years = earlier.rchunks(self.input.year().max(side(self.input)));
        let years: Vec<f64> = years.map(|year| median(year.iter().copied())).collect();
        let lately = median(self.anchors.iter().map(|anchor| logs[*anchor])).min(years[0]);
        let was_low = lately < moments::range(&years).1 + DEPTH.ln();
        !self.input.is_rate() && was_low && logs[self.first()] < moments::range(earlier).1 + SAME_LEVEL.ln()
    }

    /// Whether the series went half as far at this time in other years, as it does at a holiday.
    pub fn is_habit(&self) -> bool {
        let from = self.anchors[self.anchors.len() / 2];
        let to = self.steps()[self.opening().len() / 2];
        let seasonal = self.moves.seasonal(from, to);
        let goes_as_far = |change: &f64| (change - seasonal) / self.height() > 0.5;
        let mut holidays = self.input.anniversaries(to).into_iter().map(|other| self.moves.at_other(from, to, other));
        let years = self.moves.in_other_years(from, to);
        // One distant year may be another episode.
        let is_yearly =
            years.clone().take(2).any(|change| goes_as_far(&change)) || years.filter(goes_as_far).count() > 1;
        (is_yearly && self.input.has_yearly_season()) || holidays.any(|change| goes_as_far(&change))
    }

    /// The share of the year before it that lay at its level, or beyond.
    fn share_of_year_before(&self) -> f64 {
        let year_before = self.moves.steps[..self.index].iter().rev().take(span(self.input));
        let offs = year_before.map(|step| self.moves.off_level(&self.anchors, *step)).filter(|off| !off.is_nan());
        moments::average(offs.map(|off| f64::from(off / self.height() > SUDDEN)))
    }

    /// The factor, if the values are those of the old level in another unit: for a volume, thousands or millions.
    pub fn unit(&self) -> Option<f64> {
        let is_level = || self.spread_before().max(spread(self.opening())) < SAME_LEVEL.ln();
        let has_zero = self.steps().iter().any(|step| self.input.values[*step] == 0.0);
        let factor = match self.input.is_rate() {
            // The rate moves in that period too, but by far less than this.
            true => power_of_ten(self.height(), 0.5 * SAME_LEVEL.ln()),
            false => power_of_ten(self.height(), SAME_LEVEL.ln()).filter(|factor| factor.log10().round() % 3.0 == 0.0),
        };
        factor.filter(|_| is_level() && !has_zero)
    }

    /// Whether one step took the series to a level that it had not been near for a year, and it has stayed there.
    pub fn is_lasting_step(&self) -> bool {
        let height = self.height();
        let least = if self.input.is_rate() { LEAST_REDENOMINATION } else { SAME_LEVEL };
        height.abs() >= least.ln()
            && self.moves.between(self.anchors[0], self.first()) / height >= SUDDEN
            && self.anchors.len() == side(self.input)
            && self.offs.len() >= self.input.lasting()
            && (self.reaches_end() || self.offs.len() == span(self.input))
            && (self.input.is_rate() || self.share_of_year_before() == 0.0)
    }

    /// A deep fall after a normal year. One that was flat and over within half a year is rather an episode.
    pub fn is_collapse(&self) -> bool {
        let is_recovered =
            |next: &usize| self.moves.off_level(&self.anchors, *next) > -VOLUME.least.max(2.0 * self.deviation);
        let next = self.back.and(self.moves.steps.get(self.index + self.offs.len()));
        let is_brief = next.is_some_and(is_recovered) && 2 * self.offs.len() <= self.input.year().max(2);
        let has_normal_year = self.index > span(self.input) || self.back.is_some();
        let is_deep = moments::range(self.opening()).0 < DEPTH.ln();
        !self.input.is_rate() && is_deep && has_normal_year && !(is_brief && spread(&self.offs) < self.same_level())
    }

    fn spread_before(&self) -> f64 {
        spread(&self.anchors.iter().map(|step| self.moves.off_level(&self.anchors, *step)).collect::<Vec<_>>())
    }

    /// Two values this near are at one level.
    fn same_level(&self) -> f64 {
        SAME_LEVEL.ln().max(3.0 * self.deviation)
    }

    /// Whether a part of it, or of the way there and back, has been seen in no other year.
    pub fn may_be_season(&self) -> bool {
        let mut steps = self.moves.steps[self.index..].iter().take(self.offs.len() + 1);
        let is_unseen = |step: &usize| {
            self.anchors.iter().any(|from| {
                self.moves.in_other_years(*from, *step).next().is_none()
                    && !(step - from).is_multiple_of(self.input.season)
            })
        };
        self.input.has_yearly_season() && steps.any(is_unseen)
    }

    /// Whether it left at once and came `back` at once, to about the old level, and is too large for a season.
    pub fn is_clear_cut(&self, back: f64) -> bool {
        let middle = median(self.offs.iter().copied()).abs();
        let least = if self.input.is_rate() { 0.0 } else { SAME_LEVEL.ln() };
        let is_sudden = self.offs[0].abs().min(self.way_back(back)) >= least.max(0.5 * middle);
        let is_back = back.abs() < self.same_level() || self.height() > 3.0 * back.abs();
        // Otherwise the low before it was the episode, and this is the series itself.
        let is_unusual = self.share_of_year_before() < 0.25;
        // A rise straight out of another episode may be its rebound, which can overshoot.
        let mut before = self.moves.steps[..self.index].iter().rev().take(side(self.input));
        let is_overshoot = self.height() > 0.0 && before.any(|step| self.moves.logs[*step].is_nan());
        // A season rises and falls by degrees.
        let is_no_season = middle > SLIP.ln().max(4.0 * (self.spread_before() + spread(&self.offs)));
        is_sudden && is_back && is_unusual && !is_overshoot && (is_no_season || !self.may_be_season())
    }

    /// The size of the jump with which it came `back`.
    pub fn way_back(&self, back: f64) -> f64 {
        (self.offs[self.offs.len() - 1] - back).abs().min((self.height() - back).abs())
    }

    /// Its values, against a line from the old level to the one that it came back to.
    pub fn doubts(&self) -> Vec<Doubt> {
        let Self { moves, anchors, .. } = self;
        let unit = power_of_ten(median(self.offs.iter().copied()), (2.0 * self.deviation).min(SAME_LEVEL.ln()));
        let doubts = self.steps().iter().zip(1..).map(|(&step, count)| {
            let old_level = median(anchors.iter().map(|anchor| moves.logs[*anchor] + moves.seasonal(*anchor, step)));
            let along = f64::from(count) / (self.offs.len() + 1) as f64;
            let expected = (old_level + along * self.back.unwrap_or(0.0)).exp();
            let value = self.input.values[step];
            let is_near = |restored: &f64| (restored / expected).ln().abs() < SAME_LEVEL.ln();
            Doubt { step, expected, bounded: None, restored: unit.map(|unit| value / unit).filter(is_near) }
        });
        doubts.collect()
    }
}
