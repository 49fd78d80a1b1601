//! What a series measures, going by the words of its label and of its table's caption.

use ramal_engine::series::{Kind, Series};

use crate::{
    caption::Caption,
    cells::senses::{self, Sense, Senses},
    drafts::Draft,
    options::KindChoice,
    sheet::Sheet,
};

/// What a series measures.
#[derive(Clone, Copy)]
pub struct Measure {
    label: Senses,
    caption: Senses,
    /// The label is like "Japanese yen", though "Zona Euro" is too.
    names_currency: bool,
}

pub fn of_drafts(sheet: &Sheet, drafts: &[Draft], captions: &[Caption]) -> Vec<Measure> {
    let grid = sheet.grid;
    let measure = |draft: &Draft| {
        let mut label = Senses::of(&draft.name);
        let first_cell = draft.entries.first().map(|entry| entry.place());
        if first_cell.is_some_and(|(row, column)| grid.text(row, column).ends_with('%')) {
            label.insert(Sense::Percent);
        }
        let mut caption = captions[draft.block].senses;
        if sheet.options.kind == Some(KindChoice::Arrivals) {
            caption.insert(Sense::People);
        }
        Measure { label, caption, names_currency: ends_with_currency_name(&draft.name) }
    };
    let mut measures: Vec<Measure> = drafts.iter().map(measure).collect();
    // "High" and "Price" are quotes when "Open" or "Close" stands beside them.
    if measures.iter().any(|measure| measure.label.has(Sense::Quote) && !measure.label.has(Sense::Subject)) {
        measures.iter_mut().for_each(|measure| measure.caption.insert(Sense::Quote));
    }
    measures
}

/// "Japanese yen", but not "Sales (yen)" or "Euro area".
fn ends_with_currency_name(label: &str) -> bool {
    let is_name = |word: &str| senses::is_currency(word) && word.contains(char::is_lowercase);
    label.rsplit_once(' ').is_some_and(|(country, word)| is_name(word) && country.split(' ').count() <= 2)
}

impl Measure {
    /// Whether it is a change, a share or a volume that stands beside a table's real subject.
    pub fn is_companion(self) -> bool {
        self.label.has_any(&[Sense::Change, Sense::Percent])
            || self.label.has(Sense::Trading) && !self.label.has(Sense::Visits)
    }

    /// Whether the label has a word for "total". So have "Jumlah wisman" and "Population, total".
    pub fn mentions_total(self) -> bool {
        self.label.has(Sense::Total)
    }

    /// Whether the label has words, and none of them names a subject or a currency.
    pub fn has_only_plain_words(self) -> bool {
        self.label != Senses::default() && !self.label.has_any(&[Sense::Subject, Sense::Currency])
    }

    pub fn names_subject(self) -> bool {
        self.label.has(Sense::Subject)
    }

    /// Whether its values count single people, and so have no fractions.
    pub fn counts_people(self) -> bool {
        const PEOPLE: [Sense; 2] = [Sense::Visits, Sense::People];
        const FRACTIONAL: [Sense; 4] = [Sense::Scale, Sense::Ratio, Sense::Economy, Sense::Exchange];
        if self.is_companion()
            || self.is_currency()
            || self.label.has_any(&FRACTIONAL)
            || self.caption.has_any(&FRACTIONAL)
        {
            return false;
        }
        let caption_doubts = self.caption.has_any(&[Sense::Percent, Sense::Change, Sense::Currency]);
        self.label.has_any(&PEOPLE) || self.caption.has_any(&PEOPLE) && !caption_doubts
    }

    /// A kind needs words that speak for it, and values that it can have.
    pub fn kind_by_words(self, series: &Series) -> Kind {
        let kind = if self.is_companion() {
            Kind::Other
        } else if self.is_exchange_rate() {
            Kind::ExchangeRate
        } else if self.is_arrivals(series) {
            Kind::Arrivals
        } else {
            Kind::Other
        };
        if kind == Kind::Other || kind.check(series).is_ok() { kind } else { Kind::Other }
    }

    /// Whether no word speaks against counts that add up over time.
    pub fn may_be_arrivals(self) -> bool {
        const OTHERS: [Sense; 9] = [
            Sense::Economy,
            Sense::Level,
            Sense::Ratio,
            Sense::Asset,
            Sense::Exchange,
            Sense::Quote,
            Sense::Trading,
            Sense::Change,
            Sense::Percent,
        ];
        !self.label.has_any(&OTHERS)
            && !self.caption.has_any(&OTHERS)
            && !self.caption.has(Sense::Currency)
            && !self.is_currency()
    }

    /// Whether the label may give a unit of money. So may "Hong Kong SAR".
    pub fn mentions_currency(self) -> bool {
        self.label.has(Sense::Currency)
    }

    /// Whether no word speaks against an exchange rate. "Average" does not, and "Occupancy rate" does.
    pub fn may_be_exchange_rate(self) -> bool {
        const OTHERS: [Sense; 7] =
            [Sense::Visits, Sense::People, Sense::Economy, Sense::Level, Sense::Asset, Sense::Scale, Sense::Percent];
        let is_other =
            |senses: Senses| senses.has_any(&OTHERS) || senses.has(Sense::Ratio) && senses.has(Sense::Subject);
        !self.is_companion() && !is_other(self.label) && !is_other(self.caption)
    }

    fn is_exchange_rate(self) -> bool {
        const OTHERS: [Sense; 4] = [Sense::Visits, Sense::Economy, Sense::Asset, Sense::Scale];
        if self.label.has_any(&OTHERS) {
            return false;
        }
        let is_bare_quote = self.caption.has(Sense::Quote) && !self.label.has(Sense::Subject);
        let is_implied =
            self.is_currency() || self.names_currency || is_bare_quote || self.caption.has(Sense::Exchange);
        self.label.has(Sense::Exchange) || is_implied && !self.caption.has_any(&OTHERS)
    }

    fn is_arrivals(self, series: &Series) -> bool {
        let caption_has_money = self.caption.has_any(&[Sense::Economy, Sense::Currency, Sense::Exchange]);
        let is_named = self.label.has(Sense::Visits) || self.caption.has(Sense::Visits) && !caption_has_money;
        if !is_named || self.is_currency() || self.label.has_any(&[Sense::Economy, Sense::Ratio]) {
            return false;
        }
        // Estimates, and counts in thousands, have fractions. So have averages, and whatever else the table holds.
        let explains_fractions = self.label.has_any(&[Sense::Visits, Sense::Scale]) || self.caption.has(Sense::Scale);
        let may_be_derived = self.caption.has_any(&[Sense::Ratio, Sense::Percent, Sense::Change]);
        let fractions = series.values().iter().filter(|value| value.fract() > 0.0).count();
        fractions * 2 <= series.count() && !self.caption.has(Sense::Ratio) || explains_fractions && !may_be_derived
    }

    /// Whether the label is a currency and no more: "USD / Jual", but not "Hong Kong SAR".
    fn is_currency(self) -> bool {
        self.label.has(Sense::Currency) && !self.label.has(Sense::Subject)
    }
}
