import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ramal

ROOT = Path(__file__).parents[2]
MONTHS = pd.date_range("2018-01-01", periods=72, freq="MS")

pytestmark = pytest.mark.filterwarnings("ignore::ramal.RamalWarning")


def gates():
    noise = np.random.default_rng(1).normal(0, 0.02, (len(MONTHS), 2))
    season = 1 + 0.3 * np.sin(np.arange(len(MONTHS)) * np.pi / 6)
    return pd.DataFrame(np.outer(season, [50_000, 8_000]) * np.exp(noise), MONTHS, ["air", "sea"]).round()


def line(index):
    return pd.Series(np.arange(len(index)) * 10.0 + 100, index)


def points(rows):
    return rows.pivot(index="ds", columns="unique_id", values="point")


def test_long_and_wide_frames_get_the_same_forecast_from_binary_and_server(via):
    long = gates().rename_axis("ds").reset_index().melt("ds", var_name="unique_id", value_name="y")
    rows, totals = ramal.forecast(long.iloc[::-1].sort_values("unique_id"), 12, kind="arrivals", **via)
    wide = ramal.forecast(gates(), 12, kind="arrivals")
    pd.testing.assert_frame_equal(rows, wide.rows)
    pd.testing.assert_frame_equal(totals, wide.totals)
    assert list(rows) == ["unique_id", "ds", "period", "point", "lower_80", "upper_80", "lower_95", "upper_95"]
    assert points(rows).to_numpy() == pytest.approx(gates().tail(12).to_numpy(), rel=0.1)
    assert totals.point.tolist() == pytest.approx(points(rows).sum().tolist())
    assert (totals.lower_95 < totals.lower_80).all() and (totals.point < totals.upper_80).all()


@pytest.mark.parametrize(
    "index",
    [
        *(pd.date_range("2001-01-01", periods=16, freq=step) for step in ["D", "B", "W", "W-WED", "MS", "QS", "YS"]),
        *(pd.date_range("2001", periods=16, freq=step) for step in [pd.offsets.MonthEnd(), pd.offsets.QuarterEnd()]),
        *(pd.period_range("2001-01-01", periods=16, freq=step) for step in ["D", "W", "M", "Q", "Q-MAR", "Y", "Y-JUN"]),
        pd.date_range("2001-01-01", periods=16, freq="MS", tz="Asia/Jakarta"),
        pd.Index(range(2001, 2017)),
    ],
    ids=lambda index: f"{index.dtype}-{getattr(index, 'freqstr', '')}",
)
def test_ds_goes_on_as_the_frame_wrote_it(index):
    rows = ramal.forecast(line(index[:14]), 2, model="drift").rows
    assert rows.ds.tolist() == index[14:].tolist()
    assert rows.point.tolist() == pytest.approx([240, 250])


def test_labels_come_back_as_they_were(via):
    frame = pd.DataFrame({7: line(MONTHS), "Ngurah Rai, バリ": line(MONTHS)})
    rows, totals = ramal.forecast(frame, 1, model="drift", groups={0: list(frame)}, levels=[99.5], **via)
    assert set(rows.unique_id) == set(totals.unique_id) == {0, *frame}
    assert "lower_99.5" in rows and "lower_99.5" in totals


def test_each_series_goes_on_from_its_own_last_value():
    frame = pd.DataFrame({"early": line(MONTHS[:10]), "late": line(MONTHS[5:20])}).astype("Int64")
    rows = ramal.forecast(frame, 1, model="drift").rows
    assert rows.ds.tolist() == [MONTHS[10], MONTHS[20]]
    assert rows.point.tolist() == pytest.approx([200, 250])


def test_groups_add_up_under_adjustments(via):
    route = {"series": "air", "from": pd.Timestamp("2024-03-01"), "add": np.int64(5000)}
    rows = ramal.forecast(gates(), 4, kind="arrivals", groups={"all": ["air", "sea"]}, adjustments=[route], **via).rows
    table = points(rows)
    assert table["all"].tolist() == pytest.approx((table.air + table.sea).tolist())
    total = rows[rows.unique_id == "all"]
    assert (total.point - total.baseline).tolist() == pytest.approx([0, 0, 5000, 5000], abs=1e-6)


def test_an_early_indicator_narrows_the_missing_month(via):
    frame = pd.DataFrame({"official": gates().air.iloc[:-1], "counted": gates().air * 2})
    alone = ramal.forecast(frame, 1, series="official", **via).rows
    helped = ramal.forecast(frame, 1, related=["counted"], **via).rows
    assert helped.unique_id.tolist() == alone.unique_id.tolist() == ["official"]
    assert (helped.upper_80 - helped.lower_80).item() < 0.8 * (alone.upper_80 - alone.lower_80).item()


def test_other_fields_of_a_request_are_passed_on():
    series = line(MONTHS).where(MONTHS >= "2020", 1.0)
    rows = ramal.forecast(series, 1, model="drift", from_="2020", to=pd.Period("2021Q4")).rows
    assert (rows.period.item(), rows.point.item()) == ("2022-01", pytest.approx(series["2022-01-01"]))


def test_a_doubtful_value_is_a_warning_at_the_callers_line(via):
    frame = gates()
    frame.loc["2022-05-01", "sea"] *= 100
    with pytest.warns(ramal.RamalWarning, match="2022-05") as caught:
        ramal.forecast(frame, kind="arrivals", **via)
    assert ("suspect_value", "sea", __file__) in [(w.message.code, w.message.series, w.filename) for w in caught]


def test_a_series_that_fails_leaves_the_others(via):
    frame = pd.DataFrame({"long": line(MONTHS), "too: short": line(MONTHS[:2])})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rows = ramal.forecast(frame, 1, model="drift", **via).rows
    assert rows.unique_id.tolist() == ["long"]
    assert [w.message.series for w in caught if w.message.code == "forecast_failed"] == ["too: short"]


@pytest.mark.parametrize(
    ("frame", "arguments", "cause"),
    [
        (line(MONTHS), {"horizn": 3}, "unknown field `horizn`"),
        (line(MONTHS[:2]), {"model": "drift"}, "at least 3 values"),
        (line(MONTHS[[0, 1, 1, 2]]).rename("bali"), {}, "^bali: .*given twice"),
    ],
)
def test_ramals_refusal_is_an_error_with_its_cause(via, frame, arguments, cause):
    with pytest.raises(ramal.RamalError, match=cause):
        ramal.forecast(frame, **arguments, **via)


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (pd.DataFrame(), "empty"),
        (pd.DataFrame({"a": [1, 2, 3]}), "numbered, not dated"),
        (pd.DataFrame({"a": ["1.000", "n/a"]}, MONTHS[:2]), "a: .*not numbers"),
        (pd.DataFrame({"a": [1, np.inf]}, MONTHS[:2]), "a: .*infinite"),
        (pd.DataFrame({"ds": [MONTHS[0], None], "y": 1}), "needs one date"),
        (pd.DataFrame({"unique_id": ["a", None], "ds": MONTHS[:2], "y": 1}), "no unique_id"),
        (pd.DataFrame({"unique_id": "a", "ds": MONTHS, "y": 1, "price": 2}), "price"),
    ],
)
def test_a_frame_that_cannot_be_sent_says_why(frame, cause):
    with pytest.raises(ramal.RamalError, match=cause):
        ramal.forecast(frame)


def test_the_key_may_come_from_the_environment(server, monkeypatch):
    monkeypatch.delenv("RAMAL_API_KEY", raising=False)
    with pytest.raises(ramal.RamalError) as refusal:
        ramal.forecast(line(MONTHS), url=server["url"])
    assert refusal.value.code == "unauthorized"
    monkeypatch.setenv("RAMAL_API_KEY", server["api_key"])
    assert len(ramal.forecast(line(MONTHS), url=server["url"]).rows) == 12


def test_the_commands_variables_do_not_overrule_the_call(monkeypatch):
    monkeypatch.setenv("RAMAL_HORIZON", "7")
    assert len(ramal.forecast(line(MONTHS), 2).rows) == 2


def test_a_missing_binary_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("RAMAL_BINARY", str(tmp_path / "absent"))
    with pytest.raises(ramal.RamalError, match="did not run"):
        ramal.forecast(line(MONTHS))


def test_the_manuals_example_runs(monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(encoding="utf-8"), re.DOTALL):
        exec(block, names)
    table = points(names["rows"])
    assert table["all"].tolist() == pytest.approx(table.drop(columns="all").sum(axis=1).tolist())
