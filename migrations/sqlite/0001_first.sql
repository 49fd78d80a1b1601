-- Times are microseconds since 1970. docs/storage.md explains the tables and the packed columns.

-- A deleted series keeps its row and versions for as long as a job refers to them.
CREATE TABLE series (
    pk           INTEGER PRIMARY KEY AUTOINCREMENT,
    id           TEXT    NOT NULL,
    deleted      INTEGER NOT NULL,
    version      INTEGER NOT NULL,
    data_version INTEGER NOT NULL, -- the last version that changed what a fit reads
    kind         TEXT    NOT NULL,
    words        TEXT    NOT NULL, -- id and name in lower case, for searching
    created_at   INTEGER NOT NULL
) STRICT;
CREATE UNIQUE INDEX series_by_id ON series (id) WHERE deleted = 0;
CREATE INDEX series_by_kind ON series (kind, id) WHERE deleted = 0;

CREATE TABLE series_tags (
    tag TEXT NOT NULL,
    id  TEXT NOT NULL,
    PRIMARY KEY (tag, id)
) STRICT, WITHOUT ROWID;
CREATE INDEX series_tags_by_id ON series_tags (id);

-- A version's values are the cells of versions base..=version, applied in order.
CREATE TABLE series_versions (
    series       INTEGER NOT NULL,
    version      INTEGER NOT NULL,
    base         INTEGER NOT NULL,
    stored_at    INTEGER NOT NULL,
    metadata     TEXT    NOT NULL,
    frequency    TEXT    NOT NULL,
    weekday      INTEGER NOT NULL,
    first_period INTEGER NOT NULL,
    last_period  INTEGER NOT NULL,
    observed     INTEGER NOT NULL,
    cells        BLOB    NOT NULL,
    PRIMARY KEY (series, version)
) STRICT;

CREATE TABLE jobs (
    pk              INTEGER PRIMARY KEY AUTOINCREMENT,
    id              TEXT    NOT NULL UNIQUE,
    kind            TEXT    NOT NULL,
    status          TEXT    NOT NULL,
    idempotency_key TEXT,
    total           INTEGER NOT NULL,
    done            INTEGER NOT NULL,
    failed          INTEGER NOT NULL,
    spent           INTEGER NOT NULL, -- working time so far
    time_limit      INTEGER NOT NULL,
    created_at      INTEGER NOT NULL,
    started_at      INTEGER,
    finished_at     INTEGER,
    error           TEXT
) STRICT;
CREATE UNIQUE INDEX jobs_by_idempotency_key ON jobs (idempotency_key) WHERE idempotency_key IS NOT NULL;
CREATE INDEX jobs_by_status ON jobs (status, pk);
CREATE INDEX jobs_by_kind ON jobs (kind, pk);

-- Apart from jobs, whose rows are rewritten at every step.
CREATE TABLE requests (
    job        INTEGER PRIMARY KEY,
    plan       TEXT,                 -- a batch's request without its list of series
    dictionary BLOB,                 -- one of a batch's results, against which the others are compressed
    body       TEXT NOT NULL
) STRICT;

-- The series versions that a job reads. Task -1 stands for every task.
CREATE TABLE inputs (
    job     INTEGER NOT NULL,
    task    INTEGER NOT NULL,
    series  INTEGER NOT NULL REFERENCES series (pk),
    version INTEGER NOT NULL,
    target  INTEGER NOT NULL, -- 1 when the task forecasts this series
    PRIMARY KEY (job, task, series)
) STRICT, WITHOUT ROWID;
CREATE INDEX inputs_by_series ON inputs (series, target, job);

-- Ranges of tasks still to do: waiting while token is null, else leased to a worker.
CREATE TABLE queue (
    job        INTEGER NOT NULL,
    first_task INTEGER NOT NULL,
    tasks      INTEGER NOT NULL,
    tries      INTEGER NOT NULL, -- earlier tries whose worker was lost
    due_at     INTEGER NOT NULL, -- the place in line, or the end of the lease
    token      TEXT,
    PRIMARY KEY (job, first_task)
) STRICT, WITHOUT ROWID;
CREATE INDEX queue_waiting ON queue (due_at, job) WHERE token IS NULL;
CREATE UNIQUE INDEX queue_leased ON queue (token) WHERE token IS NOT NULL;

-- One row for each finished task.
CREATE TABLE outputs (
    job         INTEGER NOT NULL,
    task        INTEGER NOT NULL,
    made_at     INTEGER NOT NULL,
    reaches_end INTEGER NOT NULL,
    error       TEXT,
    forecast    BLOB,
    document    BLOB,
    PRIMARY KEY (job, task)
) STRICT;
