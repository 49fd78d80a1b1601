// A backtest's result: the ranking, and the errors by steps ahead.

import { TRANSFORMS, modelName, takesRegressors } from "../form/models.js";
import { describeSeries } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, fixed, percent, sameDigits, seriesName, span, when } from "../lib/format.js";
import { links } from "../lib/router.js";
import { rowsButton } from "../parts/download.js";
import { card, pageHead, tiles } from "../parts/layout.js";
import { notice, warningList } from "../parts/notice.js";
import { figure, measure, percentages, table, text } from "../parts/table.js";

/** Each model's name in the result, with its label and the fit request that would use it. */
function candidates({ request, result }) {
  const { models, model, windows, step, actual_regressors, ...common } = request;
  const specs = models?.length ? models : [model ?? { type: "auto" }];
  // `by_horizon` keeps the request's order, and the yardstick is added at its end.
  const names = [...new Set(result.by_horizon.map((row) => row.model))];
  const candidate = (key, index) => {
    const {
      name,
      transform = common.transform,
      regressors,
      related,
      ...spec
    } = specs[index] ?? { type: key, transform: null };
    const inherited = takesRegressors(spec.type) ? common.regressors : undefined;
    const series = spec.type === "gstar" ? common.series : [common.series].flat()[0];
    const scale = TRANSFORMS.find(([value]) => value && value === transform)?.[1];
    const label =
      name ?? modelName(spec.type) + key.slice(spec.type.length).replace("_", " ") + (scale ? ` (${scale})` : "");
    const fit = {
      ...common,
      series,
      model: spec,
      transform: transform ?? undefined,
      regressors: regressors ?? inherited,
      related: related ?? common.related,
    };
    return [key, { label, fit }];
  };
  return new Map(names.map(candidate));
}

/** No normal times give a MAPE like this: the tests have met a collapse, or values near zero. */
const MEANINGLESS_MAPE = 50;

function caveat({ mape }) {
  const advice = "The tests probably reach into a collapse or values near zero, so do not choose a model by them.";
  return mape > MEANINGLESS_MAPE && notice("warn", `Even the best model was off by ${percent(mape, 0)}. ${advice}`);
}

const errorOf = (row) => row.mase ?? row.mae;

function rankingCard({ ranking }, models, name) {
  const worst = Math.max(...ranking.map(errorOf));
  const bar = (row) =>
    h("meter", { value: worst > 0 ? errorOf(row) / worst : 0, "aria-label": "Error against the worst" });
  const use = ({ model }) =>
    h("a", { href: links.forecast(models.get(model).fit), "aria-label": `Use ${models.get(model).label}` }, "Use");
  const columns = [
    text("Model", (row) => `${row.rank}. ${models.get(row.model).label}`),
    text("Error", bar, { wide: true }),
    figure("MASE", (row) => fixed(row.mase), { strong: true }),
    percentages("MAPE", ranking, "mape"),
    measure("RMSE", ranking, "rmse", { wide: true }),
    ...ranking[0].intervals.map(({ level }, index) =>
      figure(`Within ${level}%`, (row) => percent(row.intervals[index].coverage, 0)),
    ),
    figure("Forecast", use),
  ];
  const flat = ({ intervals, ...row }) => ({
    ...row,
    ...Object.fromEntries(intervals.map(({ level, coverage }) => [`coverage_${level}`, coverage])),
  });
  const about = "Lower errors are better. An 80% interval should hold about 80% of the actuals.";
  return card(
    "Ranking",
    { about, actions: rowsButton(`${name}-comparison`, ranking.map(flat)) },
    table("Ranking", columns, ranking),
  );
}

function horizonCard({ ranking, by_horizon }, models) {
  const field = ranking[0].mape == null ? "mae" : "mape";
  const format = field === "mape" ? percent : sameDigits(by_horizon.map((row) => row.mae));
  const steps = [];
  for (const row of by_horizon)
    (steps[row.horizon - 1] ??= { ahead: row.horizon, errors: new Map() }).errors.set(row.model, row[field]);
  const column = ({ model }) =>
    figure(models.get(model).label, ({ errors }) => {
      const least = Math.min(...[...errors.values()].filter((error) => error != null));
      return h(errors.get(model) === least ? "mark" : "span", null, format(errors.get(model)));
    });
  const columns = [text("Periods ahead", (step) => step.ahead), ...ranking.map(column)];
  return card(
    "Error by periods ahead",
    { about: `${field.toUpperCase()}; the lowest in each row is marked.` },
    table("Error by periods ahead", columns, steps, 12),
  );
}

export async function backtestResult(job, signal) {
  const { request, result, finished_at } = job;
  const [models, [best], [id, ...others]] = [candidates(job), result.ranking, [request.series].flat()];
  const series = await describeSeries(id, signal);
  const yardstick = result.ranking.find((row) => row.model === "seasonal_naive");
  const gain = yardstick !== best && errorOf(yardstick) > 0 && 100 * (1 - errorOf(best) / errorOf(yardstick));
  const actions = series && [
    h("a.button.primary", { href: links.forecast(models.get(best.model).fit) }, "Forecast with the best"),
    h("a.button", { href: links.compare(request) }, "Change the comparison"),
  ];
  const periods = result.forecasts.map((row) => row.period).sort();
  const stretch = ({ from, to }) => span(from ?? "the start", to ?? "the end");
  const facts = [
    others.length > 0 && `${others.length + 1} locations`,
    `${count(best.windows, "test")} from ${span(periods[0], periods.at(-1))}`,
    request.exclude?.length > 0 && `Without ${request.exclude.map(stretch).join(", ")}`,
    `Made ${when(finished_at)}`,
  ];
  return [
    pageHead("Model comparison", {
      back: series ? [links.series(id), seriesName(series)] : ["#/jobs", "Activity"],
      facts,
      actions,
    }),
    caveat(best),
    tiles([
      ["Best model", models.get(best.model).label, `Of ${result.ranking.length} compared`],
      best.mape != null && ["Its average error", percent(best.mape), `Over ${count(best.count, "forecast")}`],
      gain > 0 && ["Error saved", percent(gain, 0), "Against seasonal naive"],
    ]),
    warningList(result.warnings),
    rankingCard(result, models, id),
    horizonCard(result, models),
  ];
}
