//! What the words of a label or a title say about the thing that is measured.

use std::{collections::HashMap, sync::LazyLock};

use super::words;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sense {
    /// People who come and go, whose counts add up over time.
    Visits,
    /// People, whether or not they travel.
    People,
    /// The price of one currency in another.
    Exchange,
    Currency,
    /// A side or a moment of a market's quote.
    Quote,
    /// What a market download has beside its prices.
    Trading,
    /// Something other than a currency that has a price.
    Asset,
    /// A sum of money, or an index: neither a count nor an exchange rate.
    Economy,
    /// A price, a stock or a state: it may rise and fall with the seasons, but does not add up over time.
    Level,
    /// An average or a proportion.
    Ratio,
    /// The difference from another period.
    Change,
    Percent,
    /// The numbers are in thousands or millions.
    Scale,
    Total,
    /// A word for any figure at all.
    Plain,
    /// A word that tells this series from those of other files, currencies aside. Every unknown word is one.
    Subject,
}

/// Whole words in lower case. Those in Japanese, Chinese and Korean are found anywhere in a text.
const VOCABULARY: [(Sense, &str); 15] = [
    (
        Sense::Visits,
        "arrival arrivals visitor visitors visit visits tourist tourists passenger passengers pax traveller travellers \
         traveler travelers guest guests nights trips movements departures nationality wisman wisnus wisnu wisatawan \
         turis pelancong kunjungan pengunjung kedatangan keberangkatan penumpang tamu kebangsaan \
         llegadas turistas visitantes pasajeros viajeros pernoctaciones chegadas passageiros hóspedes dormidas \
         arrivées touristes visiteurs nuitées ankünfte übernachtungen gäste arrivi presenze turisti นักท่องเที่ยว \
         入国 入境 訪日 外客 旅客 客数 観光客 宿泊者 游客 遊客 人次 입국 관광객 방문객 외래객 승객",
    ),
    (Sense::People, "people person persons population orang jiwa penduduk 人数 人數 人口 인원 인구"),
    (
        Sense::Exchange,
        "exchange fx forex kurs tukar valas jisdor cambio câmbio wechselkurs อัตราแลกเปลี่ยน 為替 汇率 匯率 환율",
    ),
    (
        Sense::Currency,
        "aed ars aud bgn bnd brl cad chf clp cnh cny czk dkk egp ils isk lkr ngn npr pkr qar \
         eur gbp hkd huf idr inr jpy krw kwd lak mxn myr nok nzd pgk php pln \
         rub sar sek sgd thb twd usd vnd zar baht dolar dollar euro franc peso pound ringgit rupee rupiah sterling won \
         yen yuan",
    ),
    (
        Sense::Quote,
        "open close closing bid ask buy buying sell selling terakhir pembukaan penutupan jual beli compra venta venda",
    ),
    (Sense::Trading, "volume vol dividends splits spread turnover"),
    (
        Sense::Asset,
        "stock stocks saham equity bond gold emas silver oil minyak coal batubara commodity komoditas bitcoin",
    ),
    (
        Sense::Economy,
        "receipts revenue earnings expenditure expenditures spending spend exports imports reserves sales gdp index \
         cpi inflation interest devisa pendapatan pengeluaran ekspor impor cadangan penjualan pdb indeks ihk inflasi \
         bunga petani nelayan 消費 消费 收入 指数",
    ),
    (
        Sense::Level,
        "price prices fare fares tariff adr revpar rooms beds capacity establishments hotels population employment \
         employed employees unemployed unemployment staff temperature balance harga tarif kamar penduduk pekerja suhu",
    ),
    (
        Sense::Ratio,
        "average avg mean ratio rate occupancy length duration rata rerata rasio tingkat hunian tpk 平均 평균",
    ),
    (
        Sense::Change,
        "change changes chg growth difference diff variation increase decrease vs yoy mom qoq mtm pertumbuhan \
         perubahan selisih kenaikan penurunan thd terhadap \
         伸率 伸び率 前年比 同月比 同期比 前月比 増減 增減 增减 增长 增長 增幅 成長率 同比 环比 증감 성장률 대비 δ ∆ ±",
    ),
    (Sense::Percent, "percent percentage pct share persen persentase pangsa peran 構成比 占比 比重 구성비 비중"),
    (
        Sense::Scale,
        "thousand thousands ths million millions mn mln mio billion billions bn 000 000s 1000 1000s ribu ribuan juta \
         jutaan miliar 千人 万人 萬人 百万 천명 만명",
    ),
    (
        Sense::Total,
        "total totals subtotal sum jumlah jml totale totaal gesamt insgesamt toplam итого всего รวม 合計 総数 総計 總計 小計 合计 总计 总数 小计 합계 총계 소계",
    ),
    (
        Sense::Plain,
        "value values obsvalue amount count number data figure price last high low mid middle adj adjusted rate rates \
         index average grand daily monthly stock exchange of nilai angka harga tertinggi terendah tengah transaksi \
         indeks rata rp kurs tukar fx",
    ),
];

/// Signs and phrases that are not one word.
const PHRASES: [(Sense, &[&str]); 6] = [
    (Sense::Percent, &["%"]),
    (
        Sense::Change,
        &["var.", "+/-", "-/+", "+ / -", "- / +", "y-o-y", "y-on-y", "m-o-m", "m-to-m", "q-to-q", "c-to-c", "-on-year"],
    ),
    // Yahoo's tickers of currencies end so: IDR=X.
    (Sense::Exchange, &["=x"]),
    (Sense::Visits, &["pintu masuk", "port of entry"]),
    (Sense::Ratio, &["lama menginap", "lama tinggal", "per capita"]),
    (Sense::Scale, &["(k)", "(m)"]),
];

/// A word with one of these senses is no [`Sense::Subject`].
const SUBJECTLESS: [Sense; 8] = [
    Sense::Currency,
    Sense::Quote,
    Sense::Trading,
    Sense::Change,
    Sense::Percent,
    Sense::Scale,
    Sense::Total,
    Sense::Plain,
];

static WORDS: LazyLock<HashMap<&str, Senses>> = LazyLock::new(|| {
    let mut senses = HashMap::<&str, Senses>::new();
    for (sense, list) in VOCABULARY {
        list.split(' ').for_each(|word| senses.entry(word).or_default().insert(sense));
    }
    senses
});

/// The words of scripts that put no spaces between them.
static UNSPACED: LazyLock<Vec<(&str, Senses)>> = LazyLock::new(|| {
    WORDS.iter().filter(|(word, _)| !word.is_ascii()).map(|(word, senses)| (*word, *senses)).collect()
});

/// The senses of all the words in a text, one bit each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Senses(u16);

impl Senses {
    pub fn of(text: &str) -> Self {
        let mut senses = Self::default();
        for word in words::words(text) {
            senses.0 |= Self::of_word(&word).0;
        }
        let lower = text.to_lowercase();
        for (sense, phrases) in PHRASES {
            if phrases.iter().any(|phrase| lower.contains(phrase)) {
                senses.insert(sense);
            }
        }
        if !lower.is_ascii() {
            for (_, found) in UNSPACED.iter().filter(|(word, _)| lower.contains(word)) {
                senses.0 |= found.0;
            }
        }
        senses
    }

    fn of_word(word: &str) -> Self {
        let mut senses = WORDS.get(word).copied().unwrap_or_default();
        if is_currency_pair(word) {
            senses.insert(Sense::Currency);
            senses.insert(Sense::Exchange);
        }
        // Digits and single letters number things: "Jumlah (A+B)", "4. close".
        let is_mark = word.len() == 1 || word.len() == 2 && word.bytes().all(|byte| byte.is_ascii_digit());
        if !is_mark && !senses.has_any(&SUBJECTLESS) {
            senses.insert(Sense::Subject);
        }
        senses
    }

    pub fn insert(&mut self, sense: Sense) {
        self.0 |= 1 << sense as u16;
    }

    pub fn has(self, sense: Sense) -> bool {
        self.0 & 1 << sense as u16 != 0
    }

    pub fn has_any(self, senses: &[Sense]) -> bool {
        senses.iter().any(|sense| self.has(*sense))
    }
}

/// Whether a label names something in particular, as "Lombok" and "USD" do and "Total visitors" does not.
pub fn has_proper_name(label: &str) -> bool {
    let is_name = |word: &String| word.chars().count() > 1 && !WORDS.contains_key(word.as_str()) || is_currency(word);
    words::words(label).iter().any(is_name)
}

pub fn is_currency(word: &str) -> bool {
    WORDS.get(word.to_ascii_lowercase().as_str()).is_some_and(|senses| senses.has(Sense::Currency))
}

/// Two codes in one word: `USDIDR`.
pub fn is_currency_pair(word: &str) -> bool {
    word.len() == 6 && word.split_at_checked(3).is_some_and(|(base, quote)| is_currency(base) && is_currency(quote))
}
