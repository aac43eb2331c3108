-- The present state of each alarm. Its history is in the events and the audit trail.
CREATE TABLE alarms (
    id INTEGER PRIMARY KEY,
    kind TEXT NOT NULL,
    subject TEXT NOT NULL,
    oven TEXT,
    finding TEXT NOT NULL,
    since_ms INTEGER NOT NULL,
    raised_ms INTEGER NOT NULL,
    unheeded_ms INTEGER NOT NULL,
    consequence TEXT NOT NULL,
    state TEXT NOT NULL CHECK (state IN ('raised', 'acknowledged', 'shelved', 'cleared')),
    cleared_ms INTEGER,
    outcome TEXT NOT NULL,
    actor TEXT NOT NULL,
    comment TEXT NOT NULL,
    shelved_until_ms INTEGER,
    told_ms INTEGER,
    owed INTEGER NOT NULL,
    escalated INTEGER NOT NULL
) STRICT;
CREATE INDEX alarms_by_clearing ON alarms (cleared_ms);

CREATE TABLE outbox (
    id INTEGER PRIMARY KEY,
    key TEXT NOT NULL UNIQUE,
    title TEXT NOT NULL,
    body TEXT NOT NULL,
    queued_ms INTEGER NOT NULL,
    tone TEXT NOT NULL,
    escalated INTEGER NOT NULL,
    finished_ms INTEGER
) STRICT;
CREATE INDEX outbox_waiting ON outbox (id) WHERE finished_ms IS NULL;

-- A channel is known by a hash of its URL, which holds credentials.
CREATE TABLE deliveries (
    key TEXT NOT NULL,
    channel TEXT NOT NULL,
    delivered_ms INTEGER NOT NULL,
    PRIMARY KEY (key, channel)
) STRICT, WITHOUT ROWID;
