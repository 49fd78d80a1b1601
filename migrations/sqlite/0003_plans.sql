-- A selection has no prefix, kind or tag where it does not ask for one.
CREATE TABLE plans (
    id          TEXT    PRIMARY KEY,
    kind        TEXT    NOT NULL,
    on_change   INTEGER NOT NULL,
    selects     INTEGER NOT NULL,
    prefix      TEXT,
    series_kind TEXT,
    tag         TEXT,
    time_limit  INTEGER NOT NULL,
    created_at  INTEGER NOT NULL,
    updated_at  INTEGER NOT NULL,
    request     TEXT    NOT NULL
) STRICT;

-- The ids that a plan names: those that it forecasts (target = 1), and its regressors.
CREATE TABLE plan_series (
    plan   TEXT    NOT NULL,
    series TEXT    NOT NULL,
    target INTEGER NOT NULL,
    PRIMARY KEY (plan, series)
) STRICT, WITHOUT ROWID;
CREATE INDEX plan_series_by_series ON plan_series (series, target, plan);

-- The plans whose inputs have been written since their last run began.
CREATE TABLE plan_changes (
    plan     TEXT    PRIMARY KEY,
    writes   INTEGER NOT NULL,
    first_at INTEGER NOT NULL,
    last_at  INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

ALTER TABLE jobs ADD COLUMN publish INTEGER NOT NULL DEFAULT 1;
-- For a plan's run: its plan, a digest of all that its fits share, and how many series it covered and left alone.
ALTER TABLE jobs ADD COLUMN plan TEXT;
ALTER TABLE jobs ADD COLUMN digest INTEGER NOT NULL DEFAULT 0;
ALTER TABLE jobs ADD COLUMN covered INTEGER NOT NULL DEFAULT 0;
ALTER TABLE jobs ADD COLUMN unchanged INTEGER NOT NULL DEFAULT 0;
CREATE INDEX jobs_by_plan ON jobs (plan, pk) WHERE plan IS NOT NULL;

-- Every forecast that may be, or may have been, a series' latest.
CREATE TABLE published (
    series  INTEGER NOT NULL,
    job     INTEGER NOT NULL,
    task    INTEGER NOT NULL,
    version INTEGER NOT NULL,
    plan    TEXT    NOT NULL, -- empty outside a plan
    digest  INTEGER NOT NULL,
    shown   INTEGER NOT NULL, -- 0 if another plan owned the series at the time
    PRIMARY KEY (series, job)
) STRICT, WITHOUT ROWID;
INSERT INTO published (series, job, task, version, plan, digest, shown)
SELECT i.series, i.job, i.task, i.version, '', 0, 1 FROM inputs i CROSS JOIN outputs o
WHERE i.target = 1 AND o.job = i.job AND o.task = i.task AND o.error IS NULL AND o.reaches_end = 1;

CREATE TABLE alerts (
    pk        INTEGER PRIMARY KEY AUTOINCREMENT,
    raised_at INTEGER NOT NULL,
    code      TEXT    NOT NULL,
    series    TEXT,
    period    TEXT,
    message   TEXT    NOT NULL,
    cause     TEXT    NOT NULL UNIQUE -- the same for an alert that would be raised again
) STRICT;
CREATE INDEX alerts_by_series ON alerts (series, pk);

-- One row, once a server with a webhook has run: when it last did.
CREATE TABLE webhook (
    pk      INTEGER PRIMARY KEY,
    seen_at INTEGER NOT NULL
) STRICT;

-- The messages that the webhook has not yet taken.
CREATE TABLE outbox (
    id         TEXT    PRIMARY KEY,
    created_at INTEGER NOT NULL,
    due_at     INTEGER NOT NULL,
    tries      INTEGER NOT NULL,
    body       TEXT    NOT NULL
) STRICT;
CREATE INDEX outbox_by_due ON outbox (due_at);
