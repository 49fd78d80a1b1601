-- What a plan's forecasts should now be made from, as a digest; null once one of its shared inputs has changed.
-- Apart from plans, whose rows can be large.
CREATE TABLE plan_state (
    plan     TEXT PRIMARY KEY,
    digest   INTEGER,
    last_run INTEGER
) STRICT, WITHOUT ROWID;
INSERT INTO plan_state (plan, digest, last_run)
SELECT id,
    (SELECT j.digest FROM jobs j WHERE j.plan = plans.id AND j.total > 0
     AND (j.status = 'succeeded' OR (j.kind = 'batch' AND j.done > j.failed)) ORDER BY j.pk DESC LIMIT 1),
    (SELECT max(j.pk) FROM jobs j WHERE j.plan = plans.id)
FROM plans;

-- 1 if every forecast of the plan depends on this series.
ALTER TABLE plan_series ADD COLUMN shared INTEGER NOT NULL DEFAULT 0;
UPDATE plan_series SET shared = 1
WHERE target = 0 OR plan IN (SELECT id FROM plans WHERE kind <> 'batch') OR (plan, series) IN (
    SELECT t.plan, s.id FROM plan_state t CROSS JOIN inputs i CROSS JOIN series s
    WHERE i.job = t.last_run AND i.task = -1 AND s.pk = i.series
);

-- A request that several runs share. Their own `body` is empty.
CREATE TABLE plan_requests (
    digest INTEGER PRIMARY KEY,
    body   TEXT NOT NULL
) STRICT;
ALTER TABLE requests ADD COLUMN shared INTEGER REFERENCES plan_requests (digest);
CREATE INDEX requests_by_shared ON requests (shared) WHERE shared IS NOT NULL;

-- The ids that a batch plan named and that were no series when it ran, numbered on from the run's tasks.
CREATE TABLE absent (
    job    INTEGER NOT NULL,
    task   INTEGER NOT NULL,
    series TEXT NOT NULL,
    PRIMARY KEY (job, task)
) STRICT, WITHOUT ROWID;

ALTER TABLE alerts ADD COLUMN resolved_at INTEGER;
ALTER TABLE alerts ADD COLUMN dismissed INTEGER NOT NULL DEFAULT 0;
-- What the alert is about, for as long as its cause holds.
ALTER TABLE alerts ADD COLUMN subject TEXT;
-- The plan and the last job that met the cause.
ALTER TABLE alerts ADD COLUMN plan TEXT;
ALTER TABLE alerts ADD COLUMN job INTEGER NOT NULL DEFAULT 0;
-- The interval that an actual lay outside, as JSON.
ALTER TABLE alerts ADD COLUMN bounds TEXT;

-- The cause of a plan's failure began 'fit_failed Plan ID '.
UPDATE alerts SET plan = (
    SELECT id FROM plans WHERE substr(alerts.cause, 1, length(id) + 17) = 'fit_failed Plan ' || id || ' '
) WHERE series IS NULL;
UPDATE alerts SET subject = code || ' ' || coalesce(series, 'plan:' || plan, 'alert:' || pk) || coalesce(' ' || period, '');

-- An earlier alert has ended if another took its place, or if it tells of a failure and a forecast was made since.
CREATE INDEX alerts_by_subject ON alerts (subject, pk);
UPDATE alerts SET resolved_at = coalesce(
    (SELECT min(later.raised_at) FROM alerts later WHERE later.subject = alerts.subject AND later.pk > alerts.pk),
    (SELECT min(j.finished_at) FROM jobs j
     WHERE j.plan = alerts.plan AND j.status = 'succeeded' AND j.created_at > alerts.raised_at),
    (SELECT min(o.made_at) FROM series s CROSS JOIN published p CROSS JOIN outputs o
     WHERE alerts.code = 'fit_failed' AND s.id = alerts.series AND s.deleted = 0 AND p.series = s.pk AND p.shown = 1
     AND o.job = p.job AND o.task = p.task AND o.made_at > alerts.raised_at)
);
DROP INDEX alerts_by_subject;
UPDATE alerts SET subject = NULL WHERE resolved_at IS NOT NULL;
CREATE UNIQUE INDEX standing_alerts ON alerts (subject) WHERE subject IS NOT NULL;
CREATE INDEX standing_alerts_by_series ON alerts (series) WHERE subject IS NOT NULL;
CREATE INDEX standing_alerts_by_plan ON alerts (plan) WHERE subject IS NOT NULL;

-- Messages that have been tried least go first.
DROP INDEX outbox_by_due;
CREATE INDEX outbox_in_line ON outbox (tries, due_at);
