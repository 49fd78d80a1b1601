CREATE TABLE scenarios (
    id         TEXT COLLATE "C" PRIMARY KEY,
    name       TEXT,
    version    BIGINT NOT NULL,
    digest     BIGINT NOT NULL, -- of the body
    created_at BIGINT NOT NULL,
    updated_at BIGINT NOT NULL,
    body       TEXT NOT NULL
);

ALTER TABLE plans ADD COLUMN scenario TEXT COLLATE "C";

-- The version of its plan's scenario that a run had. Runs share its text as they do their requests'.
ALTER TABLE requests ADD COLUMN scenario BIGINT REFERENCES plan_requests (digest);
CREATE INDEX requests_by_scenario ON requests (scenario) WHERE scenario IS NOT NULL;
