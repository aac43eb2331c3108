-- How far the copy in InfluxDB has got. No row means that everything is still to be sent.
CREATE TABLE mirror_progress (
    id INTEGER PRIMARY KEY CHECK (id = 1),
    destination TEXT NOT NULL,
    block_id INTEGER NOT NULL,
    reading_seq INTEGER NOT NULL,
    event_id INTEGER NOT NULL,
    result_id INTEGER NOT NULL,
    fit_id INTEGER NOT NULL,
    complete_ms INTEGER,
    problem TEXT,
    witness TEXT,
    answers_queries INTEGER NOT NULL
) STRICT;

CREATE TABLE mirror_rejected (
    id INTEGER PRIMARY KEY,
    time_ms INTEGER NOT NULL,
    line TEXT NOT NULL UNIQUE,
    reason TEXT NOT NULL
) STRICT;
