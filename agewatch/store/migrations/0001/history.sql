CREATE TABLE event (
    id INTEGER PRIMARY KEY,
    time_ms INTEGER NOT NULL,
    oven TEXT,
    study TEXT,
    kind TEXT NOT NULL,
    text TEXT NOT NULL
) STRICT;
CREATE INDEX event_by_time ON event (time_ms);
CREATE INDEX event_by_oven ON event (oven, time_ms);

CREATE TABLE audit (
    id INTEGER PRIMARY KEY,
    time_ms INTEGER NOT NULL,
    who TEXT NOT NULL,
    subject TEXT NOT NULL,
    text TEXT NOT NULL
) STRICT;
CREATE INDEX audit_by_subject ON audit (subject);

CREATE TABLE target (
    id INTEGER PRIMARY KEY,
    oven TEXT NOT NULL,
    from_ms INTEGER NOT NULL,
    target_c REAL NOT NULL,
    idle INTEGER NOT NULL,
    who TEXT NOT NULL
) STRICT;
CREATE INDEX target_by_oven ON target (oven, from_ms);

CREATE TABLE clock_step (
    id INTEGER PRIMARY KEY,
    time_ms INTEGER NOT NULL,
    step_ms INTEGER NOT NULL
) STRICT;
