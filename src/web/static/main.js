// Starts the console: which view answers which address.

import { offerKeyChange } from "./lib/key.js";
import { go, start } from "./lib/router.js";
import { acceptDrops } from "./parts/drop.js";
import { activityView } from "./views/activity.js";
import { compareView } from "./views/compare.js";
import { fitView } from "./views/fit.js";
import { forecastView } from "./views/forecast.js";
import { importView } from "./views/import.js";
import { importedView } from "./views/imported.js";
import { jobView } from "./views/job.js";
import { overviewView } from "./views/overview.js";
import { planView } from "./views/plan.js";
import { seriesView } from "./views/series.js";

acceptDrops();
offerKeyChange(() => go(location.hash));
start({
  "": { section: "series", view: overviewView },
  "series/*": { section: "series", view: seriesView },
  "plans/*": { section: "series", view: planView },
  forecast: { section: "series", view: forecastView },
  compare: { section: "series", view: compareView },
  import: { section: "import", view: importView },
  imported: { section: "import", view: importedView },
  jobs: { section: "jobs", view: activityView },
  "jobs/*": { section: "jobs", view: jobView },
  "fits/*": { section: "jobs", view: fitView },
});
