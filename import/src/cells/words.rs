//! The words that tables use for their own parts, in English and Indonesian and the commonest in other languages.
//! Lists are lower case, split at spaces.

use super::calendar::{self, TimeRole};

fn has(list: &str, word: &str) -> bool {
    // Every text cell comes through here several times, and bytes split far faster than characters.
    list.as_bytes().split(|byte| *byte == b' ').any(|known| known.eq_ignore_ascii_case(word.as_bytes()))
}

/// The words of a heading, split at punctuation and where camelCase changes case.
pub fn words(text: &str) -> Vec<String> {
    let mut spaced = String::with_capacity(text.len());
    let mut after_lower = false;
    for letter in text.chars() {
        if after_lower && letter.is_uppercase() {
            spaced.push(' ');
        }
        after_lower = letter.is_lowercase();
        let is_in_word = letter.is_numeric() || calendar::is_letter(letter);
        spaced.extend(letter.to_lowercase().next().filter(|_| is_in_word).or(Some(' ')));
    }
    spaced.split_whitespace().map(str::to_owned).collect()
}

fn mentions(list: &str, text: &str) -> bool {
    words(text).iter().any(|word| has(list, word))
}

/// Like [`mentions`], for scripts that put no spaces between their words.
fn contains_any(list: &str, text: &str) -> bool {
    !text.is_ascii() && list.split(' ').any(|word| text.contains(word))
}

fn is_one_of(list: &str, text: &str) -> bool {
    has(list, &words(text).concat())
}

pub fn is_missing(text: &str) -> bool {
    const MARKS: &str = "na n/a n.a n.a. nan null none nil nd n.d. n/d np n.p. x [x] [z] [c] (na) <na> missing \\n \
        n/e n.e. n/c n/r n/s n.r. n.v. k.a. s/d s.d. s/i closed holiday libur tutup kosong #n/a #div/0! #value! #ref! #num! #name? #null!";
    let is_filler = |letter| "-–—−.…:*?_ ".contains(letter);
    let flagged_colon = text.strip_prefix(':').is_some_and(|flag| flag.len() <= 4);
    text.chars().all(is_filler)
        || flagged_colon
        || text.strip_prefix("Rp").is_some_and(|rest| rest.trim() == "-")
        || text.len() <= 8 && has(MARKS, text)
        || ["no data", "not available", "tidak ada data"].iter().any(|mark| mark.eq_ignore_ascii_case(text))
}

pub fn is_dash(text: &str) -> bool {
    ["-", "–", "—", "−"].contains(&text)
}

pub fn roman(word: &str) -> Option<i8> {
    let numerals = ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"];
    (1..).zip(numerals).find(|(_, numeral)| numeral.eq_ignore_ascii_case(word)).map(|(number, _)| number)
}

pub fn is_weekday(word: &str) -> bool {
    const DAYS: &str = "mon tue tues wed thu thur thurs fri sat sun monday tuesday wednesday thursday friday saturday \
        sunday senin selasa rabu kamis jumat jum'at sabtu minggu";
    has(DAYS, word)
}

pub fn time_role(heading: &str) -> Option<TimeRole> {
    if heading.chars().count() > 40 {
        return None;
    }
    const ROLES: [(&str, TimeRole); 5] = [
        ("year years yr tahun thn th 年 年份 年次 年度 西暦 년 년도 연도", TimeRole::Year),
        ("quarter qtr triwulan tw kuartal 四半期 季度 季 분기", TimeRole::Quarter),
        ("month months mon bulan bln 月 月份 월", TimeRole::Month),
        ("day date tanggal tgl hari fecha datum tarih дата วันที่ 日 日付 日期 年月日 일 일자 날짜", TimeRole::Day),
        (
            "period periode time waktu ds datetime timestamp week yearmonth yyyymm yyyymmdd \
             periodo período période zeitraum период \
             年月 期間 时间 時間 時点 시점 기간 년월 연월",
            TimeRole::Period,
        ),
    ];
    const QUALIFIERS: &str = "observation obs ref reference calendar trade trading transaction transaksi posting \
        effective data no nomor number num kode code id nama name ke of end ending start dd mm yy yyyy utc dan and de del";
    if has("yy yyyy", heading) {
        return Some(TimeRole::Year);
    }
    let mut found = None;
    for word in words(heading) {
        let listed = ROLES.iter().find(|(list, _)| has(list, &word)).map(|(_, role)| *role);
        match listed.or_else(|| calendar::heading_role(&word)) {
            Some(role) if found.is_none_or(|earlier| earlier == role) => found = Some(role),
            Some(_) => found = Some(TimeRole::Period),
            None if has(QUALIFIERS, &word) => {}
            None => return None,
        }
    }
    found
}

/// Whether a row or column sums up others: "Total", "Tahunan", "Jan-Des".
pub fn is_summary(text: &str) -> bool {
    const SUMMARIES: &str = "total totals subtotal jumlah jml tahunan annual yearly year setahun sum average avg mean \
        rata rerata median min max minimum maximum highest lowest tertinggi terendah ytd kumulatif cumulative growth \
        pertumbuhan change perubahan semester m13 計 계 totale totaal gesamt insgesamt summe toplam razem anual annuel \
        acumulado promedio итого всего tổng σύνολο";
    const UNSPACED: &str =
        "合計 累計 総計 總計 小計 年計 合计 累计 总计 小计 全年 年間 平均 합계 누계 총계 소계 평균 연간 รวม";
    let spans_months = words(text).iter().filter_map(|word| calendar::possible_month(word)).count() == 2
        || contains_any("月 월", text) && contains_any("- ~ 〜", text);
    mentions(SUMMARIES, text) || contains_any(UNSPACED, text) || spans_months
}

/// Whether a label is that of the total which closes a table.
pub fn is_grand_total(label: &str) -> bool {
    const TOTALS: &str = "total totals grandtotal totalarrivals jumlah jumlahtotal totaljumlah jumlahkeseluruhan \
        計 合計 総数 総計 總計 合计 总计 계 합계 총계 totale totaal totalgeneral totalgeral gesamt insgesamt \
        toplam razem итого всего รวม";
    is_one_of(TOTALS, label)
}

pub fn names_last_year(label: &str) -> bool {
    let is_english = mentions("last previous prior", label) && mentions("year", label);
    let is_indonesian = mentions("lalu sebelumnya", label) && mentions("tahun thn", label);
    is_english || is_indonesian || contains_any("前年 上年 去年 전년", label)
}

/// Whether a word opens a note below a table.
pub fn introduces_note(word: &str) -> bool {
    const OPENINGS: &str = "source sources sumber note notes nb catatan keterangan ket remark remarks \
        footnote footnotes fuente fonte quelle nota notas источник ที่มา หมายเหตุ 注 出典 出所 資料 资料来源 来源 주 자료 출처";
    is_one_of(OPENINGS, word)
}

/// Whether a heading is that of row numbers.
pub fn is_row_number(heading: &str) -> bool {
    heading == "#" || is_one_of("no nomor nourut nr row rownames unnamed0", heading)
}

/// Whether a heading is that of a database's key, which may number the rows or the series.
pub fn is_bare_id(heading: &str) -> bool {
    is_one_of("id", heading)
}

/// Whether a heading gives, in brackets, a unit that has no thousandths: "Wisman (orang)", "Harga (Rp)".
pub fn has_whole_unit(heading: &str) -> bool {
    let mut units = heading.split('(').skip(1).filter_map(|rest| rest.split_once(')'));
    units.any(|(unit, _)| is_one_of("orang jiwa kunjungan persons people visitors visits rp rupiah", unit))
        && !mentions("rata average mean per ribu juta thousand thousands million millions", heading)
}

/// Whether a heading names what tells series apart, even when written in digits.
pub fn is_identifier(heading: &str) -> bool {
    is_one_of("series seri name nama label ticker symbol", heading)
        || words(heading)
            .iter()
            .enumerate()
            .any(|(place, word)| has("id kode code", word) || place == 0 && word == "key")
}

/// Whether a heading is that of remarks on single observations.
pub fn is_remark(heading: &str) -> bool {
    const REMARKS: &str = "status flag flags note notes footnote footnotes catatan keterangan ket comment comments \
        remark remarks description deskripsi weekday hari updated update";
    mentions(REMARKS, heading)
}

/// Whether a heading is that of the publication from which figures come. A "source market" is none.
pub fn names_source(heading: &str) -> bool {
    const SOURCES: &str = "source sources sumber fuente fonte quelle publication edition release vintage url citation";
    mentions(SOURCES, heading) && !mentions("market markets country countries region", heading)
}

/// Whether a heading is that of the larger units which other labels belong to.
pub fn names_group(heading: &str) -> bool {
    const GROUPS: &str = "region regions subregion continent area zone province state island district county country group \
        benua kawasan wilayah provinsi pulau kelompok moda mode continente región região regione zona provincia estado \
        kontinent région 地域 州";
    mentions(GROUPS, heading) && !mentions("code kode id age", heading)
}

/// Whether a heading is that of numbers which describe a value instead of measuring anything.
pub fn is_attribute(heading: &str) -> bool {
    is_one_of("decimal decimals unitmult multiplier coordinate", heading)
}

/// Whether a heading says no more than "the values are here".
pub fn is_plain_value(heading: &str) -> bool {
    is_one_of("value values obsvalue observationvalue y nilai", heading)
}

/// Whether a heading introduces the code of something that is traded.
pub fn is_ticker(heading: &str) -> bool {
    is_one_of("ticker symbol simbol", heading)
}

/// Whether a heading may stand over the amount that a rate is quoted for.
pub fn may_be_unit(heading: &str) -> bool {
    is_one_of("nilai value unit units satuan nominal", heading)
}

/// Whether a heading is the SDMX name of the one measured column, beside which all others describe it.
pub fn is_sole_measure(heading: &str) -> bool {
    is_one_of("obsvalue obsvalueobservationvalue", heading)
}

/// Whether a row's first cell introduces facts about the table or its columns.
pub fn is_metadata(text: &str) -> bool {
    const FACTS: &str = "source sumber unit units satuan frequency frekuensi type note notes catatan updated update \
        publication published downloaded diunduh exported generated printed dicetak diakses accessed copyright obs \
        collection \
        注 出典 出所 資料 资料来源 来源 単位 单位 單位 자료 출처 단위";
    mentions(FACTS, text)
}
