//! What a series measures, going by the words of its label and of its table's caption.

use super::{
    caption::Caption,
    cells::senses::{Sense, Senses},
    drafts::Draft,
    grid::Grid,
};

#[derive(Clone, Copy)]
pub struct Subject {
    label: Senses,
    caption: Senses,
}

pub fn of_drafts(grid: &Grid, drafts: &[Draft], captions: &[Caption]) -> Vec<Subject> {
    let subject = |draft: &Draft| {
        let mut label = Senses::of(&draft.name);
        let first_cell = draft.entries.first().map(|entry| entry.place());
        if first_cell.is_some_and(|(row, column)| grid.text(row, column).ends_with('%')) {
            label.insert(Sense::Percent);
        }
        Subject { label, caption: captions[draft.block].senses }
    };
    drafts.iter().map(subject).collect()
}

impl Subject {
    /// Whether it is a change, a share or a volume that stands beside a table's real subject.
    pub fn is_companion(self) -> bool {
        self.label.has_any(&[Sense::Change, Sense::Percent])
            || self.label.has(Sense::Trading) && !self.label.has(Sense::Visits)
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

    /// Whether the label is a currency and no more: "USD / Jual", but not "Hong Kong SAR".
    fn is_currency(self) -> bool {
        self.label.has(Sense::Currency) && !self.label.has(Sense::Subject)
    }
}
