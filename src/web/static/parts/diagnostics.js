// Each statistical test as a question, a verdict and the reason.

import { h } from "../lib/dom.js";
import { number, pValue, words } from "../lib/format.js";
import { card } from "./layout.js";
import { badge } from "./notice.js";

const TESTS = {
  durbin_watson: ["Is each error unrelated to the one before?", "Durbin-Watson"],
  ljung_box: ["Are the errors free of patterns over time?", "Ljung-Box"],
  jarque_bera: ["Are the errors even-sided, with few extremes?", "Jarque-Bera"],
  kolmogorov_smirnov: ["Do the errors follow a bell curve?", "Kolmogorov-Smirnov"],
  arch_lm: ["Is the size of the errors steady?", "ARCH LM"],
  pearson: ["Are its changes unrelated to the measurement errors?", "Pearson"],
  white_noise_aic: ["Are the errors of all locations together free of patterns?", "White noise by AIC"],
  adf: ["Does the series return to a level?", "Augmented Dickey-Fuller"],
  kpss: ["Is the series' level stable?", "KPSS"],
};
const VERDICTS = { pass: ["good", "Pass"], fail: ["bad", "Fail"], inconclusive: ["plain", "Unclear"] };

/** The tests that speak of the fit as a whole, and not of one of TVP's equations. */
export const isMain = (row) => ["residuals", "series"].includes(row.target);

function item(row) {
  const [question, test] = TESTS[row.test] ?? [words(row.test), words(row.test)];
  const figures = [
    row.statistic != null && number(row.statistic),
    row.p_value != null && `p ${pValue(row.p_value).replace(/^\d/, "= $&")}`,
  ];
  const detail = h("p.muted.small", null, [test, ...figures].filter(Boolean).join(" · "));
  return h(
    "li",
    null,
    badge(...VERDICTS[row.verdict]),
    h(
      "div",
      null,
      h("h3", null, row.target === "series" ? question.replace("error", "value") : question),
      h("p", null, row.explanation),
      detail,
    ),
  );
}

export const passed = (rows) => `${rows.filter((row) => row.verdict === "pass").length} of ${rows.length}`;

function groupName(row) {
  if (isMain(row)) return row.series === "(all)" ? "All locations" : row.series;
  return row.target === "measurement" ? "Measurement errors" : row.target.replace("transition.", "Changes in ");
}

export function diagnosticsCard(rows, about) {
  const groups = new Map();
  for (const row of rows) groups.set(groupName(row), [...(groups.get(groupName(row)) ?? []), row]);
  const isPanel = rows.some((row) => row.series !== rows[0].series);
  const group = ([name, members]) => {
    const list = h("ul.verdicts", null, members.map(item));
    if (isPanel ? members[0].series === "(all)" : isMain(members[0])) return list;
    return h("details", null, h("summary", null, name, h("span.muted", null, ` · ${passed(members)} pass`)), list);
  };
  return card("Checks", { about }, [...groups].map(group));
}
