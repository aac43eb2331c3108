-- Studies, batches, results and fits. A change is a newer row; the older one stays.

CREATE TABLE study (
    name TEXT PRIMARY KEY,
    created_ms INTEGER NOT NULL,
    changes INTEGER NOT NULL DEFAULT 0  -- rises whenever an input of its fits may have changed
) STRICT;

CREATE TABLE study_revision (
    id INTEGER PRIMARY KEY,
    study TEXT NOT NULL REFERENCES study (name),
    time_ms INTEGER NOT NULL,
    actor TEXT NOT NULL,
    definition TEXT NOT NULL  -- JSON
) STRICT;
CREATE INDEX study_revision_by_study ON study_revision (study, id);

CREATE TABLE result (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    study TEXT NOT NULL REFERENCES study (name),
    recorded_ms INTEGER NOT NULL,
    actor TEXT NOT NULL,
    reason TEXT NOT NULL,
    key TEXT NOT NULL,
    property TEXT NOT NULL,
    temperature_c REAL NOT NULL,
    time_h REAL NOT NULL,
    value REAL NOT NULL,
    specimen TEXT NOT NULL,
    batch TEXT,  -- by name, since results may arrive before their batch is entered
    pull INTEGER,
    tested_ms INTEGER,
    source TEXT NOT NULL,
    source_sha256 TEXT NOT NULL,
    excluded INTEGER NOT NULL
) STRICT;
CREATE INDEX result_by_specimen ON result (study, property, key, id);

CREATE TABLE batch (
    id INTEGER PRIMARY KEY,
    study TEXT REFERENCES study (name),  -- NULL for a routine batch
    name TEXT NOT NULL
) STRICT;
CREATE UNIQUE INDEX batch_by_name ON batch (ifnull(study, ''), name);

CREATE TABLE batch_revision (
    id INTEGER PRIMARY KEY,
    batch_id INTEGER NOT NULL REFERENCES batch (id),
    time_ms INTEGER NOT NULL,
    actor TEXT NOT NULL,
    reason TEXT NOT NULL,
    definition TEXT NOT NULL  -- JSON
) STRICT;
CREATE INDEX batch_revision_by_batch ON batch_revision (batch_id, id);

-- The stays of each batch's newest revision, for finding what an oven holds.
CREATE TABLE stay (
    batch_id INTEGER NOT NULL REFERENCES batch (id),
    oven TEXT NOT NULL,
    loaded_ms INTEGER NOT NULL,
    pulled_ms INTEGER
) STRICT;
CREATE INDEX stay_by_batch ON stay (batch_id);
CREATE INDEX stay_by_oven ON stay (oven, pulled_ms);

CREATE TABLE routine_measurement (
    id INTEGER PRIMARY KEY,
    batch_id INTEGER NOT NULL REFERENCES batch (id),
    time_ms INTEGER NOT NULL,
    actor TEXT NOT NULL,
    property TEXT NOT NULL,
    stage TEXT NOT NULL CHECK (stage IN ('before', 'after')),
    measured TEXT NOT NULL  -- JSON list, one number per specimen
) STRICT;
CREATE INDEX routine_measurement_by_batch ON routine_measurement (batch_id, id);

CREATE TABLE gap_note (
    id INTEGER PRIMARY KEY,
    time_ms INTEGER NOT NULL,
    actor TEXT NOT NULL,
    oven TEXT NOT NULL,
    from_ms INTEGER NOT NULL,
    to_ms INTEGER NOT NULL,
    state TEXT NOT NULL CHECK (state IN ('running', 'off', 'unknown')),
    temperature_c REAL,
    text TEXT NOT NULL
) STRICT;
CREATE INDEX gap_note_by_oven ON gap_note (oven, to_ms);

CREATE TABLE fit (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    study TEXT NOT NULL REFERENCES study (name),
    property TEXT NOT NULL,
    time_ms INTEGER NOT NULL,
    version TEXT NOT NULL,
    inputs_sha256 TEXT NOT NULL,
    measurement_count INTEGER NOT NULL,
    status TEXT NOT NULL CHECK (status IN ('pass', 'warn', 'fail', 'waiting', 'error')),
    error TEXT,
    life_h REAL,
    lower_h REAL,
    upper_h REAL,
    max_temperature_c REAL,
    activation_energy_kj_mol REAL,
    result TEXT NOT NULL,  -- JSON
    details TEXT NOT NULL  -- JSON; last, so that reading a summary does not page through it
) STRICT;
CREATE INDEX fit_by_property ON fit (study, property, id);
