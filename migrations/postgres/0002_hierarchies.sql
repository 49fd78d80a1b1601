-- A hierarchy's members and groups.
ALTER TABLE requests ADD COLUMN layout TEXT;

-- The request of a hierarchy's base fit, which a fallback or a late member makes its own.
ALTER TABLE outputs ADD COLUMN request TEXT;

-- What reconciling needs of each base forecast.
CREATE TABLE bases (
    job    BIGINT  NOT NULL,
    task   BIGINT  NOT NULL,
    packed BYTEA   NOT NULL,
    PRIMARY KEY (job, task)
);
ALTER TABLE bases ALTER packed SET STORAGE EXTERNAL;
