CREATE TABLE scenarios (
    id         TEXT PRIMARY KEY,
    name       TEXT,
    version    INTEGER NOT NULL,
    digest     INTEGER NOT NULL, -- of the body
    created_at INTEGER NOT NULL,
    updated_at INTEGER NOT NULL,
    body       TEXT NOT NULL
) STRICT;

ALTER TABLE plans ADD COLUMN scenario TEXT;

-- The version of its plan's scenario that a run had. Runs share its text as they do their requests'.
ALTER TABLE requests ADD COLUMN scenario INTEGER REFERENCES plan_requests (digest);
CREATE INDEX requests_by_scenario ON requests (scenario) WHERE scenario IS NOT NULL;
