-- The labels in files that a user has pointed at a series. A label is written as the id that it would get.
CREATE TABLE series_labels (
    series     INTEGER NOT NULL REFERENCES series (pk) ON DELETE CASCADE,
    label      TEXT    NOT NULL,
    pointed_at INTEGER NOT NULL,
    PRIMARY KEY (series, label)
) STRICT, WITHOUT ROWID;
CREATE INDEX series_labels_by_label ON series_labels (label);
