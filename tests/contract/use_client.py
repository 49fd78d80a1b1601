"""Stores a series and gets a forecast through the client that .ci/contract generates."""

import io
import os

from ramal_client import AuthenticatedClient, models
from ramal_client.api.analyses import create_analysis, create_backtest
from ramal_client.api.fits import create_fit, get_chart, get_forecast
from ramal_client.api.series import get_series, import_file, put_series
from ramal_client.types import File


def main() -> None:
    client = AuthenticatedClient(
        base_url=os.environ["RAMAL_URL"], token=os.environ["RAMAL_API_KEY"], raise_on_unexpected_status=True
    )
    values: list[float | None] = [100.0 + 10 * month for month in range(24)]
    body = models.SeriesBody(kind=models.Kind.ARRIVALS, start="2020-01", values=values)
    written = put_series.sync("ramp", client=client, body=body)
    assert isinstance(written, models.WrittenSeries) and written.count == 24, written

    request = models.FitRequest(series="ramp", model=models.Drift(type_=models.DriftType.DRIFT), horizon=2)
    job = create_fit.sync(client=client, body=request, wait=60)
    assert isinstance(job, models.FitJob) and isinstance(job.result, models.FitResult), job
    chart = get_chart.sync(job.id, client=client)
    assert isinstance(chart, str) and chart.startswith("<svg"), chart
    forecast = get_forecast.sync(job.id, client=client)
    assert isinstance(forecast, models.Forecast), forecast
    assert [(row.period, round(row.point, 6)) for row in forecast.forecast] == [("2022-01", 340), ("2022-02", 350)]

    job = create_analysis.sync(client=client, body=models.AnalysisRequest(series="arrivals-nz"), wait=60)
    assert isinstance(job, models.AnalysisJob) and isinstance(job.result, models.AnalysisResult), job
    backtest = models.BacktestRequest.from_dict({"series": "arrivals-nz", "models": [{"type": "drift"}]})
    job = create_backtest.sync(client=client, body=backtest, wait=60)
    assert isinstance(job, models.BacktestJob) and isinstance(job.result, models.BacktestResult), job
    imported = import_file.sync(client=client, body=File(io.BytesIO(b"year,Bali\n2015,4001835\n2016,4927937\n")))
    assert isinstance(imported, models.Import) and imported.series[0].count == 2, imported
    problem = get_series.sync("absent", client=client)
    assert isinstance(problem, models.Problem) and problem.code == "series_not_found", problem
    print("stored a series and read its forecast")


if __name__ == "__main__":
    main()
