-- Readings arrive in fresh_reading and are packed into one block per channel and UTC hour.
-- Values are whole thousandths; blocks.py has the encoding.

CREATE TABLE channel (
    id INTEGER PRIMARY KEY,
    kind TEXT NOT NULL,
    name TEXT NOT NULL,
    UNIQUE (kind, name)
) STRICT;

CREATE TABLE fresh_reading (
    seq INTEGER PRIMARY KEY AUTOINCREMENT,
    channel_id INTEGER NOT NULL,
    time_ms INTEGER NOT NULL,
    status INTEGER NOT NULL,
    interval_ms INTEGER NOT NULL,
    value INTEGER NOT NULL,
    setpoint INTEGER NOT NULL,
    raw INTEGER NOT NULL
) STRICT;
-- By channel within each run of 2,048 rows. By channel alone, every commit would dirty all its pages.
CREATE INDEX fresh_reading_by_run ON fresh_reading (seq >> 11, channel_id);

-- A block that gains readings gets a new id, which is how the mirror finds it.
CREATE TABLE block (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    channel_id INTEGER NOT NULL,
    last_seq INTEGER NOT NULL,
    data BLOB NOT NULL
) STRICT;

-- What charts and doses need of a block without opening it. From `low` on, good readings only.
CREATE TABLE block_summary (
    channel_id INTEGER NOT NULL,
    hour INTEGER NOT NULL,
    block_id INTEGER NOT NULL,
    count INTEGER NOT NULL,
    good INTEGER NOT NULL,
    low INTEGER NOT NULL,
    high INTEGER NOT NULL,
    total INTEGER NOT NULL,
    first_ms INTEGER NOT NULL,
    first_interval_ms INTEGER NOT NULL,
    first_value INTEGER NOT NULL,
    last_ms INTEGER NOT NULL,
    last_interval_ms INTEGER NOT NULL,
    last_value INTEGER NOT NULL,
    histogram BLOB NOT NULL,
    gaps BLOB NOT NULL,
    PRIMARY KEY (channel_id, hour)
) STRICT, WITHOUT ROWID;
