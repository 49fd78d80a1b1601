// Compiles only while a job's kind tells the type of its result.
import type { components } from "./ramal.js";

export function firstNumber(job: components["schemas"]["Job"]): number | undefined {
  if (job.result === null) return undefined;
  if (job.kind === "fit" || job.kind === "hierarchy") return job.result.forecast[0].point;
  if (job.kind === "plan_run") return job.result.unchanged;
  // @ts-expect-error: a batch's result has counts, and no forecast.
  if (job.kind === "batch") return job.result.forecast;
  return undefined;
}
