-- Result files: their original bytes, what became of them, and what each last said.

CREATE TABLE file_content (
    sha256 TEXT PRIMARY KEY,
    deflated BLOB NOT NULL  -- the original bytes, through zlib
) STRICT;

CREATE TABLE file (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL,  -- the path within the inbox, or the name of an upload
    from_inbox INTEGER NOT NULL,
    sha256 TEXT REFERENCES file_content (sha256),  -- NULL if it could not be fetched
    size INTEGER NOT NULL,
    received_ms INTEGER NOT NULL,
    actor TEXT NOT NULL,
    state TEXT NOT NULL,
    study TEXT,
    batch TEXT,
    reason TEXT NOT NULL,
    warnings TEXT NOT NULL,  -- JSON list
    added INTEGER NOT NULL,
    corrected INTEGER NOT NULL,
    assignment TEXT NOT NULL,  -- JSON: what a person said about it
    context TEXT NOT NULL  -- a hash of the study as it was read for, to tell when to read it again
) STRICT;
CREATE INDEX file_by_name ON file (name, id);
CREATE INDEX file_by_content ON file (sha256);

-- Compared with a file's next version. The results themselves may since have been corrected.
CREATE TABLE file_row (
    owner TEXT NOT NULL,  -- study/NAME or batch/NAME
    file_name TEXT NOT NULL,
    key TEXT NOT NULL,
    property TEXT NOT NULL,
    temperature_c REAL NOT NULL,
    time_h REAL NOT NULL,
    batch TEXT,
    pull INTEGER,
    specimen TEXT NOT NULL,
    value REAL NOT NULL,
    UNIQUE (owner, file_name, key)
) STRICT;

-- So that a restart does not fetch the whole inbox again.
CREATE TABLE inbox_entry (
    name TEXT PRIMARY KEY,
    signature TEXT NOT NULL
) STRICT;
